"""A swept result at other places along its axis, by interpolation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from minispice.arrays import Floats
from minispice.errors import NetlistError
from minispice.expressions import numeric
from minispice.netlist.syntax import Probe
from minispice.results.dataset import Columns, Dataset, is_geometric
from minispice.results.store import RowStore
from minispice.units import engineering

#: The share of a sweep by which rounding may miss its end.
_ROUNDING = 1e-9


class Interpolation:
    """Along straight lines: over frequency, those of a Bode plot or of a plot of noise."""

    def __init__(self, result: Dataset, places: Floats) -> None:
        assert result.axis
        x = result[result.axis][: result.family.points_each if result.family else None]
        self._order = np.argsort(x, kind="stable")
        self._x, self._places, self._is_noise = x[self._order], places, result.kind == "noise"
        if result.axis == "frequency" and is_geometric(self._x):
            self._x, self._places = np.log(self._x), np.log(places)

    def __call__(self, values: Any) -> Any:
        """Of each whole curve in turn, if the sweep is nested."""
        each = len(self._x)
        curves = values[: len(values) // each * each].reshape(-1, each)
        return np.concatenate([self._of_curve(curve[self._order]) for curve in curves])

    def _of_curve(self, y: Any) -> Any:
        if np.iscomplexobj(y):
            phase = self._linear(numeric.continuous_phase(y))
            return self._logarithmic(np.abs(y)) * np.exp(1j * phase)
        return self._logarithmic(y) if self._is_noise else self._linear(y)

    def _linear(self, y: Floats) -> Floats:
        return np.interp(self._places, self._x, y)

    def _logarithmic(self, y: Floats) -> Floats:
        return np.exp(self._linear(np.log(y))) if y.min() > 0 else self._linear(y)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resampled(Dataset):
    """What the original did not store is still found, through it."""

    original: Dataset
    interpolated: Interpolation

    def lookup(self, item: str | Probe) -> Any:
        if (value := self.stored(str(item))) is not None:
            return value
        value = self.original.lookup(item)
        return self.interpolated(value) if np.ndim(value) else value


def resampled(result: Dataset, places: Floats, keeps_axis: bool = True) -> Dataset:
    """Without `keeps_axis` there is one place, and only a nested sweep has an axis left."""
    check_within(result, places)
    family, axis, interpolated = result.family, result.axis, Interpolation(result, places)
    vectors = {name: interpolated(result[name]) for name in result}
    assert axis
    vectors[axis] = np.resize(places, len(vectors[axis]))
    units = result.columns.units
    if family and not keeps_axis:
        vectors = {family.name: family.values[: len(vectors[axis])], **vectors}
        units = {family.name: family.unit, **units}
    return Resampled(
        result.kind,
        Columns(units, keeps_axis or bool(family), filter(None, result.columns.real)),
        RowStore.of(np.column_stack(list(vectors.values()))),
        partial=result.partial,
        family=family._replace(points_each=len(places)) if family and keeps_axis else None,
        original=result,
        interpolated=interpolated,
    )


def check_within(result: Dataset, places: Floats) -> None:
    """Refuses to extrapolate."""
    if result.axis is None or not result.store.length:
        raise NetlistError(f"this {result.kind} result has no sweep to read along")
    x, unit = result[result.axis], result.unit(result.axis)
    low, high = x.min(), x.max()
    below = _ROUNDING * (low if is_geometric(x) else high - low)
    outside = places[(places < low - below) | (places > high + _ROUNDING * (high - low))]
    if len(outside):
        place, first, last = (engineering(value, unit, 10) for value in (outside[0], low, high))
        raise NetlistError(f"{place} is outside the result, which goes from {first} to {last}")
