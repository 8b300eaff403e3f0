"""One step of d/dt q(x) + f(x) = 0: the formulas, the predictor and the error estimate.

Every formula is dq/dt = rate·(q − charge) + history, where `charge` is q at the last point:
backward Euler just after a discontinuity, and otherwise the trapezoidal rule or Gear 2.
"""

from __future__ import annotations

import math

from minispice.solver.loops.bridge import loop
from minispice.solver.loops.newton import copy
from minispice.solver.records import ROW, System, Transient
from minispice.solver.struct import Indices

#: Before a signal has a peak of its own, a first step is measured against this many tolerances.
_FIRST_STEP_FLOOR = 3e3
PICTURE_STEP = 0.01


@loop
def uses_gear(t: Transient) -> bool:
    return t.gear != 0 or t.damped_steps > 0


@loop
def predict(s: System, t: Transient, h: float) -> None:
    """Sets the formula, and x on the polynomial through the points since the last discontinuity."""
    h1, h2 = t.last_step, t.step_before
    by_rate = by_gain = newer = older = 0.0
    if t.known == 1:
        s.rate = 1 / h
    else:
        newer = ratio = h / h1
        if uses_gear(t):
            s.rate, by_gain = (h1 + 2 * h) / (h * (h1 + h)), -ratio / (h1 + h)
        else:
            s.rate, by_rate = 2 / h, -1.0
    if t.known > 2:
        bend = h * (h + h1) / (h1 + h2)
        newer, older = newer + bend / h1, -bend / h2
    for k in range(s.size):
        s.history[k] = by_rate * t.charge_rate[k] + by_gain * t.charge_gain[k]
    for k in range(s.size):
        guess = t.x1[k] + newer * (t.x1[k] - t.x2[k]) + older * (t.x2[k] - t.x3[k])
        s.x[k] = t.prediction[k] = guess


@loop
def error_ratio(s: System, t: Transient, h: float) -> float:
    """The local error over what is allowed, from corrector minus predictor."""
    h1, h2 = t.last_step, t.step_before
    relative, absolute = s.reltol, 1.0
    if t.known == 1:  # nothing predicts the slope, but the error is about the square of the change
        share, relative, absolute = 1.0, math.sqrt(s.reltol), _FIRST_STEP_FLOOR
    elif t.known == 2:
        share = 0.1 / t.trtol
    elif uses_gear(t):
        share = max(h * (h + h1) / ((2 * h + h1) * (h + h1 + h2)), 1 / 9) / t.trtol
    else:
        share = max(h * h / (2 * (h + h1) * (h + h1 + h2)), 1 / 24) / t.trtol
    storing = _worst_miss(s, t, t.storing, relative, absolute)
    # A node that stores nothing has no error to carry on. It is followed for the picture's sake,
    # and not down to steps so short that rounding takes over.
    t.surprise = share * _worst_miss(s, t, t.following, relative, absolute)
    return max(share * storing, min(t.surprise, (h / (PICTURE_STEP * t.longest)) ** 2 / 2))


@loop
def _worst_miss(s: System, t: Transient, among: Indices, relative: float, absolute: float) -> float:
    worst = 0.0
    for k in among:
        if k < s.nodes or t.known > 1:  # a current's first change shows in the voltages
            allowed = relative * max(t.peak[k], abs(s.x[k])) + absolute * t.tolerance[k]
            miss = abs(s.x[k] - t.prediction[k])
            if miss > worst * allowed:
                worst = miss / allowed
    return worst


@loop
def _watch_for_ringing(s: System, t: Transient) -> None:
    """A stiff mode makes the trapezoidal rule miss on alternate sides. Gear's formula damps it."""
    alternates = False
    reltol = s.reltol
    for k in range(s.nodes_and_branches):
        miss = s.x[k] - t.prediction[k]
        # One huge spike must not hide all the ringing that comes after it.
        size = min(t.peak[k], max(10 * abs(s.x[k]), 1e-4 * t.peak[k]))
        noticeable = reltol * size + t.tolerance[k]
        alternates |= miss * t.last_miss[k] < -noticeable * noticeable
        t.last_miss[k] = miss
    t.ringing = t.ringing + 1 if alternates and t.known > 2 else 0
    t.damped_steps = max(t.damped_steps - 1, 0)
    if t.ringing >= 3:
        t.ringing, t.damped_steps = 0, 3


@loop
def accept(s: System, t: Transient, h: float) -> None:
    """Makes x the latest point."""
    rows, rate, f = s.rows, s.rate, s.factors
    # The devices were evaluated one update ago, so the charges move along with it.
    for entry in t.reactive:
        rows[ROW * f.row[entry] + 1] -= s.matrix[2 * entry + 1] * s.update[f.column[entry]]
    for k in range(s.size):
        t.charge_gain[k] = gain = rows[ROW * k + 1] - s.charge[k]
        t.charge_rate[k] = rate * gain + s.history[k]
        s.charge[k] = rows[ROW * k + 1]
    if not t.gear:
        _watch_for_ringing(s, t)
    for k in range(s.size):
        t.x3[k], t.x2[k], t.x1[k] = t.x2[k], t.x1[k], s.x[k]
        t.peak[k] = max(t.peak[k], abs(s.x[k]))
    copy(s.state, s.kept)
    t.step_before, t.last_step = t.last_step, h
    t.known += 1
