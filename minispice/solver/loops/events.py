"""Guards: values that a device keeps, whose change of sign marks a jump in its equations."""

from __future__ import annotations

from minispice.solver.loops.bridge import loop
from minispice.solver.records import System, Transient

#: In shortest steps.
_AT_ONCE = 8


@loop
def share_before_event(s: System, t: Transient) -> float:
    """How much of the step passed before the first guard changed sign; above 1 if none did."""
    share = 2.0
    for at in t.guards:
        before, after = s.kept[at], s.state[at]
        if (before > 0) != (after > 0):
            share = min(share, before / (before - after))
    return share


@loop
def undoes_itself(s: System, t: Transient, now: float) -> bool:
    """Notes the guards that change sign in this step. True if one did so only just before."""
    again = False
    for k in range(len(t.guards)):
        if (s.kept[t.guards[k]] > 0) != (s.state[t.guards[k]] > 0):
            again |= now - t.guard_times[k] < _AT_ONCE * t.floor
            t.guard_times[k] = now
    return again
