"""Runs a deck at all its points, here or on an executor."""

from __future__ import annotations

import contextlib
import signal
from collections.abc import Iterator
from typing import TYPE_CHECKING

from minispice.analyses import registry
from minispice.errors import Error, Warnings
from minispice.results.runs import Run, Runs
from minispice.study.plan import Plan
from minispice.study.points import Points
from minispice.study.runner import Runner, Settings

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: Enough to keep many workers evenly busy, and few enough that sending them costs little.
_TASKS, _LARGEST_TASK = 64, 500
_MOST_WARNINGS_OF_RUNS = 50


def run_points(points: Points, settings: Settings, jobs: int, executor: Executor | None) -> Runs:
    """A lone run's failure is raised. Among many it is recorded, and the others go on."""
    case = points.case
    plan = Plan.of(case.origin)
    for card in plan.analyses:  # a bad card should not wait for its turn
        registry.read(card, points.at(0)[0])
    runs: list[Run] = []
    try:
        if points.count == 1 or (executor is None and jobs == 1):
            _run_here(points, range(points.count), settings, runs)
        else:
            with contextlib.nullcontext(executor) if executor else _pool(points, jobs) as workers:
                _run_on(workers, points, settings, runs)
        if points.count == 1 and runs[0].error:
            raise runs[0].error
    except (Error, KeyboardInterrupt) as problem:
        problem.runs = _gathered(points, runs)  # type: ignore[union-attr]
        raise
    return _gathered(points, runs)


def _gathered(points: Points, runs: list[Run]) -> Runs:
    flat = points.case.flat
    warnings = Warnings([*flat.warnings, *Plan.of(points.case.origin).warnings])
    if points.samples and not flat.scope.shared.draws.knobs:
        help = "give a value as {mc(1k, 0.05)}, or a model's parameter a DEV or LOT tolerance"
        warnings.add("nothing in the deck is random, so all the samples are alike", None, help)
    of_runs = list(Warnings(text for run in runs for text in run.warnings))
    shown = len(of_runs) if len(runs) == 1 else _MOST_WARNINGS_OF_RUNS
    warnings.extend(of_runs[:shown])
    if len(of_runs) > shown:
        warnings.note(f"there are {len(of_runs) - shown:,} more warnings, in single runs")
    return Runs(flat.deck.title, runs, list(warnings))


def _run_here(points: Points, indices: range, settings: Settings, runs: list[Run]) -> list[Run]:
    progress = settings.progress if points.count > 1 else None
    if progress:
        settings = settings._replace(progress=None)
    for index in indices:
        runner = Runner(*points.at(index), settings)
        runs.append(runner.run)
        runner.execute()
        if progress:
            progress("runs", (index + 1) / points.count)
    return runs


def _task(points: Points, indices: range, settings: Settings) -> list[Run]:
    return _run_here(points, indices, settings, [])


def _run_on(executor: Executor, points: Points, settings: Settings, runs: list[Run]) -> None:
    from concurrent.futures import BrokenExecutor, CancelledError

    size = min(-(-points.count // _TASKS), _LARGEST_TASK)
    shares = [range(k, min(k + size, points.count)) for k in range(0, points.count, size)]
    remote = settings._replace(spool=None, progress=None)
    futures = [executor.submit(_task, points, share, remote) for share in shares]
    try:
        for future in futures:
            runs += future.result()
            if settings.progress:
                settings.progress("runs", len(runs) / points.count)
    except (BrokenExecutor, CancelledError) as problem:
        raise Error(f"the workers stopped before the runs were done: {problem}") from None
    finally:
        for future in futures:
            future.cancel()


@contextlib.contextmanager
def _pool(points: Points, jobs: int) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor

    with contextlib.suppress(Error):  # compile once, and not once for each worker
        points.at(0)[0].bench()[0].warm_up()
    ignore_interrupt = signal.SIGINT, signal.SIG_IGN
    pool = ProcessPoolExecutor(min(jobs, points.count), None, signal.signal, ignore_interrupt)
    try:
        yield pool
    except BaseException:
        for worker in list(pool._processes.values()):  # they may be deep in a long run
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
