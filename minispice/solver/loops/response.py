"""The small-signal solution at many frequencies, a bundle of them at a time."""

from __future__ import annotations

import math

from minispice.solver.loops import lu
from minispice.solver.loops.bridge import loop, unit
from minispice.solver.loops.bundle import lane_of, repeated, with_lane
from minispice.solver.loops.pivots import choose_pivots
from minispice.solver.records import (
    OK,
    SINGULAR,
    SMALL_SIGNAL_GROWTH_LIMIT,
    STOPPED,
    Response,
    System,
)
from minispice.solver.struct import BUNDLE


@loop
def _factor(s: System, r: Response, count: int) -> bool:
    """For the next `count` frequencies; the last is repeated to fill the bundle."""
    for lane in range(BUNDLE):
        omega = r.omegas[r.done + min(lane, count - 1)]
        r.special[0] = with_lane(r.special[0], lane, complex(0.0, omega))
        for k in range(len(s.delay_time)):
            angle = omega * s.coefficients[s.delay_time[k]]
            entry = complex(-math.cos(angle), math.sin(angle))
            r.special[k + 1] = with_lane(r.special[k + 1], lane, entry)
    return r.factors.ordered != 0 and lu.factor(
        r.factors, s.matrix, r.special[0], r.special, r.lu, r.work, SMALL_SIGNAL_GROWTH_LIMIT
    )


@loop
def _choose_pivots(s: System, r: Response) -> int:
    f, omega = r.factors, r.omegas[r.done]
    for entry in range(1, f.entries):
        f.value[entry] = complex(s.matrix[2 * entry], omega * s.matrix[2 * entry + 1])
    for entry in range(1, len(r.special)):
        f.value[entry] = lane_of(r.special[entry], 0)
    return choose_pivots(f)


@unit
def advance(s: System, r: Response) -> int:
    width = len(r.saved)
    for k in range(s.size):
        r.right[k] = repeated(r.stimulus[k])
    while r.done < len(r.omegas):
        if r.factors.stop:
            return STOPPED
        count = min(BUNDLE, len(r.omegas) - r.done)
        if not _factor(s, r, count):
            status = _choose_pivots(s, r)
            if status != OK:
                return status
            while not _factor(s, r, count):  # the frequencies are too far apart to share pivots
                if count == 1:
                    return SINGULAR
                count >>= 1
        lu.solve(r.factors, r.lu, r.right, r.work, r.solution)
        for k in range(width):
            for lane in range(count):
                r.output[(r.done + lane) * width + k] = lane_of(r.solution[r.saved[k]], lane)
        r.done += count
    return OK
