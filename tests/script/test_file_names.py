"""A script's files are judged as Windows and macOS would read their names, on every system."""

import os
from pathlib import Path

import pytest

from minispice.errors import NetlistError
from minispice.script.budget import Budget
from minispice.script.sandbox import Sandbox

REFUSED = {
    "programs": "a.bat|a.CMD|a.ps1|a.exe|a.vbs|a.lnk|a.msi|a.command|a.dylib|a.txt.com|b.py."
    "|b.py |b.bat. .|b.p\u200cy|b.pſ1|sub\\a.bat",
    "a colon": "log.txt:hidden|b.bat::$DATA|sub:stream/a.txt",
    "a colon|only below": "q:a.txt|Q:\\a.txt",
    "a device": "NUL|con|Aux.txt|nul .tar.gz|COM1|lpt9.|com¹|CONOUT$|sub\\prn",
    "short name": "GIT~1/config|DECKCI~1.SNA|ab12cd~2.txt.",
    "hidden": "sub\\.profile|\u200c.git/config",
    "tested against": "deck.cir.SNAPSHOT.",
    "one of the inputs": "DECK.CIR|deck.cir.|deck.cir ",
    "compiled code": "COMPILED/entry|compiled./entry",
    "only below": "..\\a.txt|..",
}


@pytest.fixture
def sandbox(write, folder, monkeypatch):
    monkeypatch.setenv("MINISPICE_CACHE", str(folder / "compiled"))
    (folder / "sub").mkdir()
    return Sandbox([Path(write("title")).resolve()], Budget())


@pytest.mark.parametrize("reason", REFUSED)
def test_names_that_are_refused(sandbox, reason):
    for name in REFUSED[reason].split("|"):
        with pytest.raises(NetlistError, match=reason):
            sandbox.path(name)


def test_data_is_still_written(sandbox, folder):
    names = "a.wav a.raw a.ps a.mat a.bat.txt bat console.txt com10 a~b vin_of_1~2.txt sub\\a.csv"
    for name in [*names.split(), str(folder / "whole.txt")]:
        sandbox.write(name, [b"data"])
        assert Path(name.replace("\\", "/")).read_bytes() == b"data"


@pytest.mark.parametrize("name", ["NUL", "\\\\?\\a.txt"])
def test_a_device_or_a_share_is_refused_before_it_is_opened(sandbox, name, monkeypatch):
    followed, realpath = [], os.path.realpath
    monkeypatch.setattr(os.path, "realpath", lambda path: followed.append(path) or realpath(path))
    with pytest.raises(NetlistError):
        sandbox.path(name)
    assert followed == [os.getcwd()]


def test_a_program_of_macos_is_known_by_its_first_bytes(sandbox):
    Path("tool").write_bytes(bytes.fromhex("cffaedfe0c000001"))
    Path("tool").chmod(0o755)
    with pytest.raises(NetlistError, match="programs"):
        sandbox.path("tool")
