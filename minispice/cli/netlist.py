"""`minispice netlist`: what a schematic becomes."""

from __future__ import annotations

from pathlib import Path

import click

from minispice.cli import options, terminal


@click.command("netlist")
@click.argument("schematic", type=options.path)
@options.include
@terminal.exits
def command(schematic: Path, include: tuple[Path, ...]) -> int:
    """Print the netlist of an LTspice schematic. For standard input, give -.

    Exit status: 0 done, 2 a bad schematic or bad usage, 130 interrupted.
    """
    from minispice import arguments
    from minispice.errors import NetlistError
    from minispice.netlist.files import Files
    from minispice.netlist.schematic import as_netlist

    files = Files(arguments.folders(include))
    if schematic == options.STANDARD_INPUT:
        from minispice.api import standard_input

        source = files.from_text(standard_input.text(), standard_input.NAME)
    else:
        source = files.read(schematic)
    netlist = as_netlist(source, files)
    if not netlist.origins:
        raise NetlistError(f"{source.name} is not an LTspice schematic")
    for warning in files.warnings:
        terminal.say(warning)
    terminal.show(netlist.lines)
    return terminal.DONE
