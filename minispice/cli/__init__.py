"""The command line. It imports nothing heavy until a command runs."""

from __future__ import annotations

import importlib
import os

import click

import minispice

#: Each is a module here with a click command called `command`.
COMMANDS = ("run", "test", "part")


class _Commands(click.Group):
    def list_commands(self, _context: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, _context: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            return None
        return importlib.import_module(f"minispice.cli.{name}").command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(minispice.__version__, prog_name="minispice")
def commands() -> None:
    """A SPICE circuit simulator. Start with: minispice run circuit.cir"""


def main() -> None:
    # Nothing here uses BLAS, and starting its threads is a good part of importing NumPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    commands(prog_name="minispice")
