"""Text from bytes, however an editor, a vendor or a PDF left them."""

from __future__ import annotations

import codecs
import re

from minispice.errors import NetlistError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOK_ALIKES = {
    **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " "),
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u201c\u201d", '"'),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\u00ad", ""),
    "\u2217": "*",
    "\u03bc": "\u00b5",  # Greek mu and the micro sign
    "\u2126": "\u03a9",  # the ohm sign and Greek omega
}
_CONTROL_CODES = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(data: bytes, name: str) -> str:
    text = _decoded(data).rstrip("\0")
    sample = text[:4096]
    if "\0" in sample or len(_CONTROL_CODES.findall(sample)) > 2 + len(sample) // 50:
        raise NetlistError(f"{name} is a binary file, not a netlist")
    return text


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes) and len(head) > 3:
            return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Line by line, since files are pasted together from several sources.
        return "".join(map(_decoded_line, data.splitlines(keepends=True)))


def _decoded_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def normalised(text: str) -> str:
    """One kind of line end, and ASCII for the characters that only look like it."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "")
    if text.isascii():
        return text
    for lookalike, plain in _LOOK_ALIKES.items():
        text = text.replace(lookalike, plain)
    return text.replace("Âµ", "µ")
