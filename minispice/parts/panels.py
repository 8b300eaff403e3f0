"""A graph of a datasheet, as numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from minispice.parts.rig import Floats, Unmeasurable
from minispice.units import engineering

_COLD, _ROOM, _HOT = -55.0, 25.0, 125.0


class Axis(NamedTuple):
    label: str
    unit: str
    log: bool = False
    #: Curves are cut off at these values.
    least: float | None = None
    most: float | None = None


class Curve(NamedTuple):
    label: str
    x: Floats
    y: Floats


class Panel(NamedTuple):
    """`trace` does the simulating, so that a table alone costs no curves."""

    title: str
    x: Axis
    y: Axis
    trace: Callable[[], Iterable[Curve]]


def temperatures(temp: float) -> dict[str, float]:
    """Three, by label, of which one is the table's."""
    chosen = sorted({_COLD, _HOT, _ROOM if temp in (_COLD, _HOT) else temp})
    return {engineering(each, "°C"): each for each in chosen}


def point_by_point(label: str, x: Floats, measure: Callable[[float], float]) -> Curve:
    """Leaves a gap where there is no figure, and gives the reason if there is none at all."""
    y, reasons = np.full(len(x), np.nan), []
    for at, value in enumerate(x):
        try:
            y[at] = measure(float(value))
        except Unmeasurable as reason:
            reasons.append(reason)
    if len(reasons) == len(x):
        raise reasons[0]
    return Curve(label, x, y)
