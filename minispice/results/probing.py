"""Runs, cut down to the signals that someone asked for."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from minispice.results.dataset import Dataset
from minispice.results.runs import Chart, Listing, ResultAtPoint, RunSet


def vectors_among(runs: RunSet, names: Sequence[str]) -> list[str]:
    """The names that are no measurement's. Any run may have one: an .alter has its own nodes."""
    measured = runs.measure_names()
    vectors = [name for name in names if name.lower() not in measured]
    results = [result for run in runs for result in run.results]
    for name in vectors:
        if results and not any(result.gives(name) for result in results):
            results[-1][name]  # raises the error that says why
    return vectors


def showing_only(runs: RunSet, names: Sequence[str]) -> RunSet:
    """With these vectors in place of the curves and tables that the deck asks for."""
    changed = []
    for run in runs:
        shown = [x for x in run.shown if isinstance(x, str) or not _is_swept(x.result)]
        for result in run.results:
            if not result.partial and (own := tuple(filter(result.gives, names))):
                shown.append((Chart if result.axis else Listing)(result, own))
        changed.append(dataclasses.replace(run, shown=shown))
    return RunSet(runs.title, changed, runs.warnings, runs.dialects)


def _is_swept(result: Dataset) -> bool:
    return result.axis is not None and result.kind != "four"


def holding_only(runs: RunSet, names: Sequence[str], spool: Path | None) -> list[ResultAtPoint]:
    """Each result that has any of the vectors, with just those and its axis."""
    found = []
    for result, point in runs.labelled():
        own = [*filter(result.gives, names)]
        if own and result.kind == "pz":  # its vectors are not all of one length
            found.append(ResultAtPoint(result, point))
        elif own:
            others = (name for name in own if name not in result.axes)
            vectors = {name: (np.atleast_1d(result[name]), result.unit(name)) for name in others}
            found.append(ResultAtPoint(result.with_only([], vectors, spool), point))
    return found
