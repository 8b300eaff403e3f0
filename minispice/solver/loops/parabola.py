"""A value within a step: before + (after − before)·u + bend·u·(u − 1), for u from 0 to 1."""

from __future__ import annotations

import math

from minispice.solver.loops.bridge import loop
from minispice.solver.records import Transient

NOWHERE = 2.0


@loop
def bend(t: Transient, h: float, earlier: float, before: float, after: float) -> float:
    """Of the parabola that also passes through the value at the point before the step's start."""
    h1 = t.last_step
    return (after - before - (before - earlier) * h / h1) * h / (h + h1) if t.points > 1 else 0.0


@loop
def root(before: float, after: float, bend: float) -> float:
    """The first u > 0 where it is 0, or NOWHERE."""
    slope = after - before - bend
    discriminant = slope * slope - 4 * bend * before
    if before == 0 or discriminant < 0:
        return 0.0 if before == 0 else NOWHERE
    below = math.copysign(math.sqrt(discriminant), before) - slope
    return 2 * before / below if before * below > 0 else NOWHERE


@loop
def turning_point(before: float, after: float, bend: float) -> tuple[float, float]:
    """Its u and its value."""
    turn = 0.5 - (after - before) / (2 * bend)
    return turn, before - bend * turn * turn
