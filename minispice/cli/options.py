"""Options and arguments that several commands take."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import minispice
from minispice.errors import NetlistError

if TYPE_CHECKING:
    from minispice.tracing.device import Device

#: In place of a netlist's name.
STANDARD_INPUT = Path("-")

path = click.Path(path_type=Path, readable=False)
#: Kinds of option: a file to write, a whole number above zero, and two that may be repeated.
output = partial(click.option, type=path)
count = partial(click.option, type=click.IntRange(min=1))
repeated = partial(click.option, multiple=True)
inputs = partial(repeated, type=path)

as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
)
settings = repeated(
    "--set",
    "settings",
    metavar="NAME=VALUE",
    help="Change a .param, an element's value, MODEL.PARAMETER or temp.",
)
seed = click.option("--seed", default=0, metavar="S", help="Choose the samples. [default: 0]")
include = inputs("-I", "include", metavar="DIR", help="Look for included files here too.")
dialect = click.option(
    "--dialect", metavar="NAME", help="Read every file as ngspice, ltspice, pspice or hspice would."
)
devices = inputs("--devices", metavar="FILE.py", help="Load devices of your own.")


def load(file: Path, **how: Any) -> minispice.Circuit:
    """As `minispice.load`, which takes the same keywords; but the file may be `-`."""
    if file != STANDARD_INPUT:
        return minispice.load(file, **how)
    from minispice.api import standard_input

    return standard_input.load(**how)


def own_devices(files: tuple[Path, ...]) -> list[type[Device]]:
    if not files:
        return []
    from minispice.modelling import devices_in

    return [device for file in files for device in devices_in(file)]


def values(settings: tuple[str, ...], usage: str) -> dict[str, str]:
    """Parses NAME=VALUE words. `usage` begins the message for a word of another form."""
    found = {}
    for setting in settings:
        name, _, value = setting.partition("=")
        if not (name and value):
            raise NetlistError(f"{usage}, not '{setting}'")
        found[name.strip()] = value
    return found
