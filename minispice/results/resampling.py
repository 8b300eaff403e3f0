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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resampled(Dataset):
    """What the original did not store is still found, through it."""

    original: Dataset
    places: Floats

    def lookup(self, item: str | Probe) -> Any:
        if (value := self.stored(str(item))) is not None:
            return value
        value = self.original.lookup(item)
        return _interpolated(self.original, value, self.places) if np.ndim(value) else value


def resampled(result: Dataset, places: Floats, keeps_axis: bool = True) -> Dataset:
    """Without `keeps_axis` there is one place, and only a nested sweep has an axis left."""
    check_within(result, places)
    family, axis = result.family, result.axis
    vectors = {name: _interpolated(result, result[name], places) for name in result}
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
        places=places,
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


def _interpolated(result: Dataset, values: Any, places: Floats) -> Any:
    """Along straight lines: over frequency, those of a Bode plot or of a plot of noise."""
    assert result.axis
    each = min(result.family.points_each, len(values)) if result.family else len(values)
    order = np.argsort(x := result[result.axis][:each], kind="stable")
    x = x[order]
    if result.axis == "frequency" and is_geometric(x):
        x, places = np.log(x), np.log(places)

    def along(y: Any) -> Any:
        if np.iscomplexobj(y):
            phase = np.interp(places, x, numeric.continuous_phase(y))
            return logarithmically(np.abs(y)) * np.exp(1j * phase)
        return logarithmically(y) if result.kind == "noise" else np.interp(places, x, y)

    def logarithmically(y: Floats) -> Floats:
        return np.exp(np.interp(places, x, np.log(y))) if y.min() > 0 else np.interp(places, x, y)

    curves = values[: len(values) // each * each].reshape(-1, each)
    return np.concatenate([along(curve[order]) for curve in curves])
