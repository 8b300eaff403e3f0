"""What Windows or macOS would take a file's name to mean. No disk is read.

The answers are the same on every system, since a folder may be shared with any other.
"""

from __future__ import annotations

import re
import unicodedata
from pathlib import PurePath

#: Files that something runs, loads or installs, unasked or at a double click.
_PROGRAMS = {
    "Python": "py pyc pyo pyw pyz pyzw pyd pth _pth ipy",
    "machine code": "exe com scr pif cpl dll ocx sys drv xll wll so dylib",
    "Windows scripts": "bat cmd btm vb vbs vbe js jse ws wsc wsf wsh sct hta chm hlp msc",
    "PowerShell": "ps1 ps2 psm1 psd1 psc1 psc2 ps1xml ps2xml pssc cdxml",
    "installers": "msi msp mst msu msix msixbundle appx appxbundle appinstaller application vsto",
    "Windows settings": "reg inf job gadget diagcab theme themepack rdp wsb xbap",
    "shortcuts": "lnk url scf shb shs website appref-ms library-ms search-ms settingcontent-ms",
    "macOS": "app command terminal tool scpt applescript workflow plist webloc inetloc fileloc",
    "other interpreters": "sh bash zsh csh ksh desktop jar jnlp pl rb tcl ahk au3",
}
_EXTENSIONS = tuple(f".{word}" for words in _PROGRAMS.values() for word in words.split())
#: These are devices in any folder, and with any extension.
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|com\d|lpt\d) *(\..*)?")
#: An 8.3 name, such as GIT~1 for .git.
_SHORT = re.compile(r"(?=[^.]{3,8}(\.|$))[^.]+~\d+(\.[^.]{1,3})?")


def folded(path: PurePath) -> PurePath:
    """One spelling for all the paths that some system takes for the same file."""
    return PurePath(*map(_folded, path.parts))


def _folded(name: str) -> str:
    """Both ignore case. Windows drops final dots and spaces, and HFS+ invisible characters."""
    visible = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return unicodedata.normalize("NFKC", visible).casefold().rstrip(". ")


def objection(relative: PurePath) -> str | None:
    """Why a script may not write this path below its working folder, by the names alone."""
    parts, name = [_folded(part) for part in relative.parts], _folded(relative.name)
    if any(part.startswith(".") for part in (*relative.parts, *parts)):
        return "a script may not write hidden files"
    if any(":" in part for part in relative.parts):
        return "on Windows, a colon names a drive or a stream of another file"
    if any(map(_SHORT.fullmatch, parts)):
        return "on Windows, this may be the short name of another file"
    if _DEVICE.fullmatch(name):
        return "on Windows, this is the name of a device"
    if name.endswith(_EXTENSIONS):
        return "a script may not write programs"
    if name.endswith(".snapshot"):
        return "a script may not write what its deck is tested against"
    return None
