"""What `minispice run` prints."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from minispice import OperatingPoint, Result, Run, Runs
from minispice.cli import terminal
from minispice.results import text
from minispice.results.runs import Chart, Table

#: With -o, a longer table stays off the terminal.
_LONG_TABLE = 30
_MOST_RUNS_IN_FULL = 12
_MOST_FAILURES = 10


def warnings(runs: Runs) -> None:
    for warning in runs.warnings:
        terminal.say(warning)


def document(runs: Runs) -> None:
    import json

    sys.stdout.write(json.dumps(runs.to_dict(), indent=1 if len(runs) < 100 else None) + "\n")


def results(runs: Runs, summarised: bool, out: Path | None, plot: Path | None) -> Iterator[str]:
    yield from filter(None, [runs.title])
    has_measures = any(run.measures for run in runs)
    if not summarised and (len(runs) <= _MOST_RUNS_IN_FULL or not (has_measures or out)):
        for run in runs:
            yield from ("", f"== {text.point_text(run.point)} ==") if len(runs) > 1 else ()
            yield from _run(run, out is not None, plot is not None)
    if len(runs) > 1 and not summarised and has_measures:
        yield from ("", "Measurements", *_measures_by_run(runs))
    if len(runs) > 1:
        yield from _summary(runs.summary(), summarised)
    yield from ("", *(f"Wrote {path}" for path in (out, plot) if path)) if out or plot else ()


def _is_long(result: Result) -> bool:
    return (result._store.length if result.axis else len(result) / 4) > _LONG_TABLE


def _run(run: Run, to_file: bool, to_image: bool) -> Iterator[str]:
    asked_for = {item.result.kind for item in run._shown if not isinstance(item, str)}
    for result in (result for result in run.results if not result.partial):
        yield ""
        if isinstance(result, OperatingPoint) and not (to_file and _is_long(result)):
            yield from text.operating_point(result)
            continue
        yield text.heading(result) + f": {result._store.length:,} points" * bool(result.axis)
        if result.kind not in asked_for and not (to_file and _is_long(result)):
            yield from text.overview(result)
        if result.totals:
            yield from ("", *text.totals(result))
    was_text = False
    for item in run._shown:
        lines: Any = ()
        if isinstance(item, str):
            lines = [*[""] * (not was_text), *item.split("\n")]
        elif isinstance(item, Table) and not (
            to_file and item.result.axis and _is_long(item.result)
        ):
            yield ""
            lines = text.table(*item)
        elif isinstance(item, Chart) and not to_image:
            from minispice.results.text_plot import draw

            lines = ["", *draw(item)]
        yield from lines
        was_text = isinstance(item, str)
    if run.measures:
        yield from ("", "Measurements")
        yield from text.aligned([[name, _measured(value)] for name, value in run.measures.items()])
    if run.verdicts:
        yield from ("", "Expectations")
        yield from (
            f"  {'ok  ' if v.holds else 'FAIL'}  {v.expectation}  ({v.found})" for v in run.verdicts
        )


def _measured(value: float | None) -> str:
    return "not found" if value is None else f"{value:.6g}"


def _measures_by_run(runs: Runs) -> Iterator[str]:
    names = list(dict.fromkeys(name for run in runs for name in run.measures))
    rows = [
        [
            *(f"{value:.6g}" for value in run.point.values()),
            *(_measured(run.measures.get(n)) for n in names),
        ]
        for run in runs
    ]
    return text.aligned([[*runs[0].point, *names], *rows], text_first=False)


def _summary(summary: dict[str, Any], with_spread: bool) -> Iterator[str]:
    yield from (
        "",
        f"{summary['runs']:,} runs" + f", {summary['failed']:,} failed" * bool(summary["failed"]),
    )
    if with_spread and summary["measures"]:
        columns = ["mean", "deviation", "min", "max"]
        columns += ["missing"] * any(figures["missing"] for figures in summary["measures"].values())
        rows = [
            [name, *(_measured(figures[c]) for c in columns)]
            for name, figures in summary["measures"].items()
        ]
        yield from text.aligned([["", *columns], *rows])
    if summary["yield"] is not None:
        yield from ("", f"Yield: {summary['yield']:.1%}")
        yield from text.aligned(
            [[claim, f"{share:.1%}"] for claim, share in summary["expectations"].items()]
        )


def failures(runs: Runs) -> None:
    found = []
    for run in runs:
        where = f" in the run with {text.point_text(run.point)}" * (len(runs) > 1)
        if run.error:
            found.append(f"{run.error}\nnote: that was{where}")
        for verdict in (verdict for verdict in run.verdicts if not verdict.holds):
            found.append(
                f"{verdict.where}: error: expected {verdict.expectation}, but {verdict.found}{where}"
            )
    for message in found[:_MOST_FAILURES]:
        terminal.say(message)
    if len(found) > _MOST_FAILURES:
        terminal.say(f"note: there are {len(found) - _MOST_FAILURES:,} more; --json lists them all")


def statistics(runs: Runs, clock: list[float]) -> None:
    phases = ("import", "read", "simulate", "write")
    times = [
        [name, f"{end - start:.3f} s"]
        for name, start, end in zip(phases, clock, clock[1:], strict=False)
    ]
    totals: dict[str, dict[str, Any]] = {}
    for result in (result for run in runs for result in run.results if result.statistics):
        total = totals.setdefault(result.kind, {})
        for name, value in result.statistics.items():
            is_size = name in ("unknowns", "entries", "fill", "method")
            total[name] = value if is_size else total.get(name, 0) + value
    names = dict.fromkeys(name for total in totals.values() for name in total)

    def shown(value: Any) -> str:
        return (
            f"{value:.3f} s"
            if isinstance(value, float)
            else f"{value:,}"
            if isinstance(value, int)
            else value
        )

    rows = [[name, *(shown(total.get(name, "-")) for total in totals.values())] for name in names]
    terminal.say(
        "\n".join(
            ["", "Time by phase", *text.aligned(times), "", *text.aligned([["", *totals], *rows])]
        )
    )
