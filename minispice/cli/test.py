"""`minispice test`: decks as regression tests."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from minispice.cli import options, terminal

if TYPE_CHECKING:
    from minispice.testing import Outcome


def _percentage(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    try:
        return None if text is None else float(text.removesuffix("%"))
    except ValueError:
        raise click.BadParameter(f"'{text}' is not a percentage") from None


_percent_option = partial(click.option, callback=_percentage, metavar="PERCENT")


@click.command("test")
@click.argument("paths", nargs=-1, required=True, type=options.path, metavar="PATH...")
@click.option("--record", is_flag=True, help="Store each deck's waveforms beside it.")
@_percent_option(
    "--tolerance",
    help="With --record: how far later waveforms may differ. [default: as before, or 1]",
)
@options.settings
@options.as_json
@options.output("--junit", metavar="FILE", help="Write a JUnit XML report.")
@options.output("--plot", metavar="IMAGE", help="Draw the signals that left their snapshots.")
@options.count("--monte-carlo", metavar="N", help="Test N random samples as well.")
@options.seed
@_percent_option("--min-yield", help="How many of the samples must pass. [default: 100]")
@options.count("--jobs", default=1, metavar="J", help="Share many runs among J cores.")
@options.include
@options.dialect
@options.devices
@terminal.exits
def command(
    paths: tuple[Path, ...],
    junit: Path | None,
    plot: Path | None,
    as_json: bool,
    settings: tuple[str, ...],
    devices: tuple[Path, ...],
    **how: Any,
) -> int:
    """Check netlists against their expectations and snapshots.

    A PATH is a deck, a schematic, or a folder of them. An expectation is a comment:

    \b
        *expect: v(out) = 5 +- 1%

    Exit status: 0 all passed, 1 any failed, 2 bad usage, 130 interrupted.
    """
    from minispice.testing import check
    from minispice.testing.report import has_differences, tally

    _check_outputs(junit, plot, [*paths, *devices], as_json)
    values = options.values(settings, "--set takes NAME=VALUE")
    own, progress = options.own_devices(devices), _warn if as_json else _show
    report = check(*paths, values=values, devices=own, progress=progress, **how)
    lines = ["", tally(report)]
    if junit:
        report.save_junit(junit)
    if plot and has_differences(report):
        report.plot(to=plot)
        lines.append(f"Wrote {plot}")
    elif plot and not report.passed:
        terminal.say("note: no signal differs from its snapshot, so nothing is plotted")
    if as_json:
        terminal.show_json(report.to_dict())
    else:
        terminal.show(lines)
    return terminal.DONE if report.passed else terminal.EXPECTATION_FAILED


def _warn(outcome: Outcome) -> None:
    for warning in outcome.warnings:
        terminal.say(warning)


def _show(outcome: Outcome) -> None:
    _warn(outcome)
    terminal.show([str(outcome)])


def _check_outputs(
    junit: Path | None, plot: Path | None, inputs: list[Path], as_json: bool
) -> None:
    from minispice.errors import NetlistError
    from minispice.output import check_writable
    from minispice.testing.discovery import EXTENSIONS

    # As in `--junit *.cir`, where the shell has put a deck in the place of the report's name.
    if junit and junit.name.lower().endswith((*EXTENSIONS, ".asc", ".snapshot", ".lib", ".inc")):
        message = f"cannot write {junit}: it is named like an input"
        raise NetlistError(message, help="end it in .xml")
    for path in filter(None, (junit, plot)):
        check_writable(path, inputs)
        if as_json and terminal.is_standard_output(path):
            raise NetlistError(f"cannot write {path}: standard output is already in use")
    if plot:
        from minispice.presentation.plotting.images import image_format

        image_format(plot)
