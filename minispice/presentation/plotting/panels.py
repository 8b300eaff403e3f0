"""The contents of a plot (axes, curves, panels), whether matplotlib or the terminal draws it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from minispice.units import engineering, prefixed

#: For decimation: more columns than any figure is pixels wide.
_COLUMNS = 2500
#: The most points of a curve that doubles back in x, such as a Lissajous figure.
_MOST_TRACED = 200_000
#: Beyond these sizes the arithmetic of an axis overflows or underflows.
_TINY, _HUGE = 1e-120, 1e120


class Axis(NamedTuple):
    label: str
    unit: str = ""
    log: bool = False
    #: Fixed ends. None leaves an end to be chosen from the curves.
    least: float | None = None
    most: float | None = None
    #: A range that is chosen from the curves goes no lower.
    floor: float = -math.inf

    @property
    def limits(self) -> tuple[float, float] | None:
        return None if self.least is None or self.most is None else (self.least, self.most)

    def label_and_multiplier(self, low: float, high: float) -> tuple[str, float]:
        """Such as ("Time (ms)", 1e-3): the label for a range, and its SI prefix's value."""
        unit, multiplier = self.unit, 1.0
        if not self.log and (largest := max(abs(low), abs(high))):
            power = 1000.0 ** math.floor(math.log10(largest * 1.2) / 3)
            number, _, prefixed_unit = engineering(power, unit).partition(" ")
            if number == "1":
                unit, multiplier = prefixed_unit, power
        return (f"{self.label} ({unit})" if unit else self.label), multiplier

    def tick(self, value: float, multiplier: float) -> str:
        is_large = not self.unit and abs(value) >= 1000
        return prefixed(value, 9) if self.log or is_large else f"{value / multiplier + 0.0:.10g}"


class Curve(NamedTuple):
    #: Curves with one label have one colour.
    label: str
    x: Any
    y: Any


class Mark(NamedTuple):
    """A captioned vertical line at `x`, from `level` to a curve's `y`, such as a phase margin."""

    x: float
    level: float
    y: float
    caption: str


Style = Literal["lines", "family", "points", "stems", "bars", "histogram", "roots", "fitted"]


class Panel(NamedTuple):
    """One pair of axes."""

    x: Axis
    y: Axis
    curves: Sequence[Curve]
    title: str = ""
    #: A "family" is lines whose colours run in order. "bars" have names for x, and a "histogram"
    #: has only values of x. The labels of "roots" begin with "poles" or "zeros". "fitted" has
    #: pairs of curves: data as points, and then a model as a line.
    style: Style = "lines"
    marks: Sequence[Mark] = ()


def drawable(values: Any, axis: Axis) -> Any:
    """The values, with NaN (a gap in the curve) for those that the axis cannot show."""
    values = np.asarray(values, float)
    values = np.where(np.abs(values) < _TINY, 0.0, values)
    return np.where((np.abs(values) < _HUGE) & ((values > 0) | (not axis.log)), values, np.nan)


def axis_range(arrays: Sequence[Any], axis: Axis) -> tuple[float, float]:
    """The range to show. A constant is not magnified until its rounding errors fill the plot."""
    if axis.limits and np.isfinite(drawable(axis.limits, axis)).all():
        arrays = [axis.limits]
    values = drawable(np.concatenate([[], *arrays]), axis)
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    if low < axis.floor < high and not axis.limits:
        low = axis.floor
    if high - low > 1e-8 * max(abs(low), abs(high)):
        return low, high
    margin = 1.0 if (axis.unit in ("dB", "°") and not axis.log) or not low else abs(low) / 10
    return low - margin, high + margin


def decimated(curve: Curve, axis: Axis, columns: int = _COLUMNS) -> Curve:
    """A few thousand points that look the same as the whole curve.

    Each column keeps its first, least, greatest and last value (M4; Jugel et al., 2014).
    """
    label, x, y = curve
    if len(x) <= 4 * columns:
        return curve
    if x[0] > x[-1]:
        x, y = x[::-1], y[::-1]
    if not (x[1:] >= x[:-1]).all():
        stride = math.ceil(len(x) / _MOST_TRACED)
        return Curve(label, x[::stride].copy(), y[::stride].copy())
    ends = axis_range([x[[0, -1]]], axis._replace(log=False))
    edges = (np.geomspace if axis.log and ends[0] > 0 else np.linspace)(*ends, columns)
    first = np.unique([0, *np.minimum(np.searchsorted(x, edges), len(x) - 1)])
    last = np.append(first[1:], len(x)) - 1
    extremes = np.fmin.reduceat(y, first), np.fmax.reduceat(y, first)
    return Curve(
        label,
        np.column_stack([x[first], x[first], x[last], x[last]]).ravel(),
        np.column_stack([y[first], *extremes, y[last]]).ravel(),
    )
