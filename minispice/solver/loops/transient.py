"""Step control: as long a step as the error allows, stopping at every corner and every event."""

from __future__ import annotations

import math

from minispice.devices.sheet import Mode
from minispice.solver.loops import delays, events, homotopy, integration, waveforms
from minispice.solver.loops.bridge import loop, unit
from minispice.solver.loops.newton import MODE, POSITION, TIME, copy, iterate, set_drives
from minispice.solver.loops.sweep import record
from minispice.solver.records import HISTORY_FULL, OK, System, Transient

_NORMAL, _LAGGING = float(Mode.NORMAL), float(Mode.LAGGING)
_SLACK = 1 + 1e-9
#: Steps aim at an error of 1. To do one again for less than this costs more than it gains.
_WORST_ERROR = 3.0
_MORE_PATIENCE = 5
_REFUSALS_BEFORE_RESTART = 4
#: Bounds on the shortest step, as shares of the longest.
_FINEST_EVER, _COARSEST_FLOOR = 1e-12, 0.01
_STEPS_IN_AN_EDGE = 300
#: A very fast edge also takes some jumps near the coarsest floor, and is no cause for a warning.
_JUMPS_OF_ONE_EDGE = 20
#: A point at DC is solved to a tenth of `reltol`, and one in time to `reltol`: the square of this.
_LOOSER_THAN_DC = 3.0


@loop
def _set_time(s: System, t: Transient, now: float) -> None:
    s.inputs[TIME] = s.inputs[POSITION] = now
    waveforms.drive(s, t, now)


@loop
def _find_breakpoint(t: Transient) -> None:
    soon = t.time + 1e-13 * (t.time + t.longest)  # corners closer than this are one
    t.breakpoint = min(waveforms.next_corner(t, soon), t.start if t.start > soon else t.stop)
    if t.breakpoint > t.stop * (1 - 1e-13):
        t.breakpoint = t.stop
    # An edge that is tiny beside the run still gets steps of its own.
    needed = (t.breakpoint - t.time) / _STEPS_IN_AN_EDGE
    if _FINEST_EVER * t.longest < needed < t.finest:
        t.floor = t.finest = needed


@loop
def _restart(t: Transient, step: float) -> None:
    """Forgets the past, which says nothing about the far side of a discontinuity."""
    t.known, t.ringing, t.refusals = 1, 0, 0
    t.step = max(min(step, (t.breakpoint - t.time) / 10), t.floor)


@loop
def _publish(s: System, t: Transient) -> None:
    if len(s.delay_input):
        delays.remember(s, t)
    if t.time >= t.start * (1 - 1e-12):
        record(s.x, t.time, t.saved, t.output, t.written)
        t.written += 1


@loop
def _solve_at_any_cost(s: System, t: Transient) -> int:
    """For a step that cannot be shortened, in which the circuit jumps to another state."""
    status, method = OK, s.method
    for attempt in range(4):
        copy(t.x1, s.x)
        copy(s.kept, s.state)
        s.inputs[MODE] = _LAGGING if attempt % 2 else _NORMAL
        if attempt < 2:
            status = iterate(s, s.iteration_limit)
        elif attempt == 2:
            status = homotopy.pseudo_transient(s)
        else:
            status = homotopy.find(s, 1)
        if not homotopy.failed(status):
            break
    s.inputs[MODE], s.method = _NORMAL, method
    return status


@loop
def drive_at_zero(s: System, t: Transient) -> int:
    waveforms.drive(s, t, 0.0)
    for drive in t.source_drive:
        s.inputs[s.drive_inputs[drive - s.size - 1]] = s.x[drive]
    set_drives(s, 1.0)
    return OK


@unit
def begin(s: System, t: Transient) -> int:
    """Takes the present x and charges as the point at time zero.

    If they were given and not solved for, very short `settling` steps find the voltages and
    currents that go with the charges; the first takes up any impulse.
    """
    copy(s.x, t.x1)
    s.linear_step *= _LOOSER_THAN_DC
    if t.settling > 0 and len(s.delay_input):
        delays.begin_at_rest(s, t)
    while t.settling > 0:
        t.known = 1
        integration.predict(s, t, t.finest)
        status = _solve_at_any_cost(s, t)
        if status != OK:
            return status
        integration.accept(s, t, t.finest)
        t.settling -= 1
    for k in range(s.size):
        t.x2[k] = t.x3[k] = s.x[k]
        t.peak[k] = abs(s.x[k])
    _find_breakpoint(t)
    _restart(t, t.longest / 100)
    _publish(s, t)
    return OK


@loop
def _refuse(s: System, t: Transient, step: float) -> None:
    copy(s.kept, s.state)
    t.rejected += 1
    t.refusals += 1
    t.step = max(step, t.floor)
    if t.refusals >= _REFUSALS_BEFORE_RESTART:  # the fault is in the past, not in the step
        t.known = 1


@loop
def _growth(t: Transient, error: float) -> float:
    """The factor on the step that would bring the error to just under its limit."""
    if t.known > 2:
        return 2.0 if error < 0.09 else 0.9 / error ** (1 / 3)
    return min(0.9 / math.sqrt(error), 2.0) if t.known == 2 else min(0.9 / error, 2.0)


@loop
def _plan_next_step(s: System, t: Transient, h: float, growth: float, jumped: bool) -> None:
    t.refusals = 0
    at_corner = t.time >= t.breakpoint
    if at_corner:
        _find_breakpoint(t)
    t.chatter_floor *= 1 - h / t.longest / 2
    finest = max(t.finest, 1e-14 * t.time, t.chatter_floor)
    if jumped:
        # One jump after another is chatter, which only longer steps can get through.
        t.floor = min(max(2 * t.floor, finest), _COARSEST_FLOOR * t.longest)
        t.jumps = t.jumps + 1 if t.floor > _COARSEST_FLOOR * t.longest / 10 else 0
        if max(t.jumps, t.chatters) > _JUMPS_OF_ONE_EDGE and t.coarse_since < 0:
            t.coarse_since = t.time
        _restart(t, max(t.step / 10, t.longest / 1000))
        return
    t.floor = max(0.8 * t.floor, finest)
    if at_corner:
        _restart(t, t.step / 10)
    elif s.steady and 1 <= growth < 2:
        t.step = h  # an unchanged step needs no new factors
    else:
        t.step = max(min(growth * h, t.longest), t.floor)


@loop
def _attempt(s: System, t: Transient) -> int:
    """Tries one step, and either accepts it or chooses a shorter one."""
    target = t.breakpoint
    if len(s.delay_input):
        target = delays.next_arrival(s, t, min(target, t.time + 2 * t.step))
    h, gap = t.step, target - t.time
    now = t.time + h
    if gap <= h * _SLACK:
        h, now = gap, target
    elif gap * _SLACK < 2 * h:
        h, now = gap / 2, t.time + gap / 2
    shortest = h <= t.floor * _SLACK

    _set_time(s, t, now)
    delays.look_back(s, t, now)
    if shortest:
        t.known = min(t.known, 1)
    integration.predict(s, t, h)
    # A node that stores nothing jumps as far in a short step, and only iterations get it there.
    is_short = t.refusals > 0 or h < integration.PICTURE_STEP * t.longest
    status = iterate(s, t.iteration_limit * (_MORE_PATIENCE if is_short else 1))
    if homotopy.failed(status):
        if not shortest:
            _refuse(s, t, h / 8)
            return OK
        status = _solve_at_any_cost(s, t)
        if homotopy.failed(status) and t.floor < _COARSEST_FLOOR * t.longest:
            t.floor *= 10  # in very short steps, rounding itself can be what will not settle
            _refuse(s, t, h)
            return OK
    if status != OK:
        copy(s.kept, s.state)
        return status

    error, share = integration.error_ratio(s, t, h), events.share_before_event(s, t)
    growth = _growth(t, error)
    if share <= 1 and not shortest:
        t.refusals = 0
        _refuse(s, t, min(share, 0.99) * h - t.floor / 2)
    elif error > _WORST_ERROR and not shortest:
        _refuse(s, t, h * max(growth, 0.1))
    elif t.surprise > _WORST_ERROR and t.known > 1:
        t.known = 1  # across a jump, any formula but backward Euler overshoots
        _refuse(s, t, h)
    else:
        if share <= 1 and events.undoes_itself(s, t, now):  # and will for ever, a step at a time
            t.chatter_floor = min(2 * max(t.chatter_floor, t.finest), _COARSEST_FLOOR * t.longest)
            t.chatters += 1
        integration.accept(s, t, h)
        t.time = now
        t.accepted += 1
        _publish(s, t)
        if t.surprise > _WORST_ERROR:  # nor may the jump be extrapolated
            t.known = 1
        _plan_next_step(s, t, h, growth, error > _WORST_ERROR or share <= 1)
    return OK


@unit
def advance(s: System, t: Transient) -> int:
    """Steps on until the end, or until the output block or the budget of attempts is used up."""
    capacity = len(t.output) // (len(t.saved) + 1)
    while t.time < t.stop and t.written < capacity and t.budget > 0:
        if len(s.delay_input) and delays.trail_is_full(s, t):
            return HISTORY_FULL
        status = _attempt(s, t)
        if status != OK:
            return status
        t.budget -= 1
    return OK
