"""The outer loop: runs a deck at every step and Monte Carlo sample, and merges the warnings."""

from __future__ import annotations

from typing import TYPE_CHECKING

from minispice.errors import Error, NetlistError, RankedWarning, Warnings
from minispice.presentation.text import point_text
from minispice.results.runs import RunRecord, RunSet
from minispice.study.dot_commands import DotCommands
from minispice.study.runner import RunSettings
from minispice.study.series import RunPoints
from minispice.study.steps import StepSeries
from minispice.study.warning_log import log_once, without_figures
from minispice.study.workers import pool, run_here, run_on

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_WARNINGS_OF_RUNS = 50


def run_points(
    points: RunPoints, settings: RunSettings, jobs: int, executor: Executor | None
) -> RunSet:
    """The failure of a single run is raised. Among many runs it is recorded, and the rest go on."""
    check_cards(points)
    runs: list[RunRecord] = []
    try:
        if points.count == 1 or (executor is None and jobs == 1):
            run_here(points, range(points.count), settings, runs)
        elif executor is not None:
            run_on(executor, points, settings, runs)
        else:
            with pool(points, jobs) as processes:
                run_on(processes, points, settings, runs)
        if points.count == 1 and runs[0].error:
            raise runs[0].error
    except (Error, KeyboardInterrupt) as problem:
        problem.runs = gathered(points, runs)  # type: ignore[union-attr]
        raise
    return gathered(points, runs)


def check_cards(points: RunPoints) -> None:
    for series in points.series.values():
        _check_series(series)


def _check_series(series: StepSeries) -> None:
    """Raises at once if the analysis cards are wrong at the first, middle and last point alike."""
    commands, problems = DotCommands.of(series.variant.elaborated), []
    for index in (0, series.count // 2, series.count - 1):
        try:
            commands.analyses_of(series.at(index).variant, series.sweep)
            return
        except NetlistError as problem:
            problems.append(problem)
    raise problems[0]


def gathered(points: RunPoints, runs: list[RunRecord]) -> RunSet:
    flat, warnings = points.variant.flat, points.warnings()
    of_runs = runs[0].warnings if len(runs) == 1 else _merged(runs)
    shown = len(of_runs) if len(runs) == 1 else _MOST_WARNINGS_OF_RUNS
    warnings.extend(of_runs[:shown])
    if len(of_runs) > shown:
        warnings.note(f"there are {len(of_runs) - shown:,} more warnings, in single runs")
    log_once(points.variant.elaborated, warnings)
    dialects = {
        name: {"dialect": dialect.name, "reason": reason}
        for name, (dialect, reason) in flat.deck.files.dialects.items()
    }
    return RunSet(flat.deck.title, runs, list(warnings), dialects)


def _merged(runs: list[RunRecord]) -> list[str]:
    """Keeps the first of the warnings that differ only in their figures, and names its run."""
    kinds: dict[str, str] = {}
    alike: dict[str, tuple[str, list[RunRecord]]] = {}
    for run in runs:
        for text in run.warnings:
            if text not in kinds:
                kinds[text] = text if isinstance(text, RankedWarning) else without_figures(text)
            sources = alike.setdefault(kinds[text], (text, []))[1]
            if not sources or sources[-1] is not run:
                sources.append(run)
    merged = Warnings()
    for text, sources in alike.values():
        if len(sources) < len(runs) and not isinstance(text, RankedWarning):
            more = f", and in {len(sources) - 1:,} more" if len(sources) > 1 else ""
            text += f"\nnote: that was in the run with {point_text(sources[0].point)}{more}"
        merged.extend([text])
    return list(merged)
