"""Notices a transient whose step has collapsed. It reads no clock, so that runs repeat."""

from __future__ import annotations

from typing import NamedTuple

from minispice.solver.engine import Engine
from minispice.solver.records import Transient

#: Work is in the units of `Engine.step_cost`. Progress is judged after about each second of it.
_STRETCH = 1.5e9
#: To choose pivots afresh costs about this many iterations, and a struggling step does it often.
_PIVOTING = 5
#: A step has collapsed if it is this much shorter than the user or the sources call for,
_SHORTER = 30
#: and at that pace the rest of the run is this much work: about half a minute.
_CRAWL = 4e10
#: After so many such stretches in a row there is no hope, if the circuit keeps jumping or if the
#: rest is about an hour's work.
_STRETCHES, _JUMPS, _ENDLESS = 4, 10, 5e12


class Collapse(NamedTuple):
    """When it was seen, the mean step and time between jumps, and what limited the step."""

    time: float
    step: float
    between_jumps: float | None
    unknown: int
    is_hopeless: bool


class Pace:
    def __init__(self, engine: Engine, t: Transient) -> None:
        self.engine, self.t = engine, t
        self._work = self._time = 0.0
        self._steps = self._folds = self._corners = self._stretches = 0

    def check(self, other_work: float) -> Collapse | None:
        t, c = self.t, self.t.control
        iterations = self.engine.s.iterations + _PIVOTING * self.engine.s.factors.choices
        total = other_work + iterations * self.engine.step_cost()
        work, span, steps = total - self._work, t.time - self._time, t.accepted - self._steps
        if work < _STRETCH or span <= 0:
            return None
        step, folds, corners = span / steps, c.folds - self._folds, c.corners - self._corners
        self._work, self._time = total, t.time
        self._steps, self._folds, self._corners = t.accepted, c.folds, c.corners
        rest = work * (t.stop - t.time) / span
        if rest < _CRAWL or _SHORTER * step > c.longest or steps < _SHORTER**2 * corners:
            self._stretches = 0
            return None
        self._stretches += 1
        jumps = folds > _JUMPS
        is_hopeless = self._stretches >= _STRETCHES and (jumps or rest > _ENDLESS)
        return Collapse(t.time, step, span / folds if jumps else None, c.culprit, is_hopeless)
