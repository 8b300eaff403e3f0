"""Summaries of a result's vectors: their ranges, and which to show when none were asked for."""

from __future__ import annotations

from typing import Any

import numpy as np

from minispice.results.dataset import Dataset

#: The rows of what `extremes` returns.
FIRST, LAST, LEAST, GREATEST = range(4)


def extremes(result: Dataset, start: int = 0) -> Any:
    """Each vector's first, last, least and greatest value from row `start`, as four rows.

    Complex values count by their magnitudes. The store is read a chunk at a time.
    """
    found = None
    for whole in result.store.chunks():
        chunk, start = whole[start:], max(start - len(whole), 0)
        if not len(chunk):
            continue
        rows = np.abs(chunk) if chunk.dtype.kind == "c" else chunk
        first, least, greatest = rows[0], rows.min(axis=0), rows.max(axis=0)
        if found is not None:
            first = found[FIRST]
            least, greatest = np.fmin(found[LEAST], least), np.fmax(found[GREATEST], greatest)
        found = np.array([first, rows[-1], least, greatest])
    return np.full((4, len(result)), np.nan) if found is None else found


def normalised_sensitivities(result: Dataset) -> dict[str, float]:
    """The change in the output for 1% more of each parameter, the largest first."""
    slopes = extremes(result)[GREATEST] if result.axis else result.store.rows()[0]
    found = {
        name: float(slope * result.nominal[name][0] / 100) + 0.0
        for name, slope in zip(result, slopes, strict=True)
        if name in result.nominal and name != result.axis
    }
    # Those of a card's further outputs, such as v(b):r1, follow in groups.
    return dict(sorted(found.items(), key=lambda x: (x[0].rpartition("):")[0], -abs(x[1]))))


def default_vectors(result: Dataset) -> list[str]:
    """The vectors to show, outputs first. Constants and those inside subcircuits are left out."""
    names = [name for name in result if name != result.axis]
    if result.kind == "noise":
        return [name for name in names if name.endswith("_spectrum")] or names
    if result.kind == "pz":  # the dominant ones first
        return sorted(names, key=lambda name: abs(result[name]))
    if result.kind == "four":
        return ["magnitude"]
    if result.nominal:
        return list(normalised_sensitivities(result))
    if result.axis and result.store.length:
        names = _changing(result) or names
        if result.kind == "ac" or (result.kind == "tran" and len(result) > 4):
            names = [name for name in names if result.unit(name) == "V"] or names
    names = [name for name in names if "." not in name] or names
    return sorted(names, key=lambda name: "out" not in name)


def _changing(result: Dataset) -> list[str]:
    """The vectors that are neither constant along the axis nor a copy of it."""
    store, family = result.store, result.family
    # The last curve of a family stands for them all.
    start = (store.length - 1) // family.points_each * family.points_each if family else 0
    ranges = extremes(result, start)
    if store.is_complex:
        matters = ranges[GREATEST] > 0
    else:
        # The axis is the first column.
        is_copy = np.isclose(ranges, ranges[:, :1], 1e-9, 0).all(axis=0)
        matters = ~is_copy & ~np.isclose(ranges[LEAST], ranges[GREATEST], 1e-9, 0)
    return [name for name, ok in zip(result, matters, strict=True) if ok and name != result.axis]
