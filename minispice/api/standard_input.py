"""A netlist that comes on standard input."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from minispice import arguments, limits
from minispice.api.circuit import Circuit, circuit_of
from minispice.errors import NetlistError
from minispice.netlist import dialects, reader
from minispice.netlist.encoding import decode

if TYPE_CHECKING:
    from minispice.tracing.device import Device

NAME = "<stdin>"


def text() -> str:
    """All of it, decoded as a file would be."""
    data = sys.stdin.buffer.read(int(limits.INPUT_BYTES.most) + 1) if sys.stdin else b""
    limits.INPUT_BYTES.enforce(len(data))
    if not data:
        raise NetlistError("there is no netlist on standard input")
    return decode(data, NAME)


def files() -> list[Path]:
    """The file after the shell's `<`, if there is one. No output may replace it."""
    return [Path("/dev/stdin").resolve()] if os.path.isfile("/dev/stdin") else []


def load(
    include: Iterable[Path] = (), devices: Iterable[type[Device]] = (), dialect: str | None = None
) -> Circuit:
    """As `minispice.load`. Included files are sought from the working folder."""
    deck = reader.read_text(text(), arguments.folders(include), NAME, dialects.named(dialect))
    deck.paths += files()
    return circuit_of(deck, devices)
