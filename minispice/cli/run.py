"""minispice run"""

from __future__ import annotations

import contextlib
import gc
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import minispice
from minispice.cli import options, terminal
from minispice.errors import Error

if TYPE_CHECKING:
    from concurrent.futures import Executor

_count = click.IntRange(min=1)


@click.command("run")
@click.argument("file", type=options.path)
@click.option(
    "-o", "out", type=options.path, metavar="OUT", help="Write a .raw, .csv or .npz file."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a .param, an element's value, MODEL.PARAMETER or temp.",
)
@options.include
@click.option(
    "--plot", type=options.path, metavar="IMAGE", help="Draw into a PNG, SVG or PDF file."
)
@click.option("--monte-carlo", type=_count, metavar="N", help="Run N random samples.")
@click.option("--seed", type=int, default=0, metavar="S", help="Choose the samples. [default: 0]")
@click.option("--sample", type=click.IntRange(min=0), metavar="K", help="Run sample K alone.")
@click.option("--jobs", type=_count, default=1, metavar="J", help="Share many runs among J cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Send many runs to a Dask cluster.")
@options.devices
@click.option("--stats", is_flag=True, help="Report times, steps, iterations and matrix size.")
@terminal.exits
def command(
    file: Path,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    settings: tuple[str, ...],
    include: tuple[Path, ...],
    devices: tuple[Path, ...],
    scheduler: str | None,
    stats: bool,
    **many: Any,
) -> int:
    """Run the analyses of a netlist.

    Exit status: 0 done, 1 an expectation failed, 2 bad input, 3 no solution, 130 interrupted.
    """
    clock = [time.perf_counter()]
    with _without_collections():
        from minispice.cli import report

        clock.append(time.perf_counter())
        circuit = minispice.load(file, include=include, devices=options.own_devices(devices))
    circuit = circuit.with_values(options.values(settings))
    _check_outputs(out, plot, [*circuit.files, *devices])
    clock.append(time.perf_counter())

    is_summarised = many["monte_carlo"] and many["sample"] is None
    keep = bool(out or plot or as_json or stats) or not is_summarised
    try:
        with terminal.progress_bar() as progress, _cluster(scheduler) as executor:
            runs = circuit.run(
                **many, executor=executor, keep=keep, spool=_spool(out), progress=progress
            )
    except (Error, KeyboardInterrupt) as problem:
        if stopped := getattr(problem, "runs", None):
            report.warnings(stopped)
            if terminal.status_of(problem) != terminal.BAD_INPUT:
                _keep_partial(stopped, out)
                if as_json and isinstance(problem, Error):
                    report.document(stopped)
        raise
    clock.append(time.perf_counter())

    report.warnings(runs)
    failed = [run for run in runs if run.error]
    if out and len(failed) < len(runs):
        runs.save(out)
    if failed:
        _keep_partial(runs, out)
    if plot and len(failed) < len(runs):
        runs.plot(to=plot)
    with contextlib.suppress(BrokenPipeError):  # the reader has had enough; the status still counts
        if as_json:
            report.document(runs)
        else:
            terminal.show(report.results(runs, bool(is_summarised), out, plot))
    report.failures(runs)
    if stats:
        report.statistics(runs, [*clock, time.perf_counter()])
    if failed:
        return max(terminal.status_of(run.error) for run in failed if run.error)
    return terminal.DONE if runs.passed else terminal.EXPECTATION_FAILED


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Importing and reading make many objects and no garbage, so looking for some is wasted."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _check_outputs(out: Path | None, plot: Path | None, inputs: list[Path]) -> None:
    from minispice.output import check_writable
    from minispice.results.files import writer_for

    for path in filter(None, (out, plot)):
        check_writable(path, inputs)
    if out:
        writer_for(out)
    if plot:
        from minispice.results.plots import image_format

        image_format(plot)


def _spool(out: Path | None) -> Path | None:
    from minispice.output import is_special

    if out and is_special(out):
        import tempfile

        return Path(tempfile.gettempdir())
    return out and out.resolve().parent


def _keep_partial(runs: minispice.Runs, out: Path | None) -> None:
    """In a file of their own, so that the output is never anything but complete."""
    from minispice.output import is_special

    if out is None or not any(run.results for run in runs):
        return
    path = out.with_name(f"{out.stem}.partial{out.suffix}")
    path = Path(f"{out.stem}.partial.raw") if is_special(out) else path
    try:
        runs.save(path, partial=True)
        terminal.say(f"note: the points computed so far are in {path}")
    except Error as problem:
        terminal.say(problem)


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise Error("--scheduler needs Dask", help="pip install 'minispice[dask]'") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as problem:
        raise Error(f"cannot reach the scheduler at {address}: {problem}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as problem:
            raise Error(f"the cluster gave up on some runs: {problem}") from None
