"""Step control: as long a step as the error allows, stopping at every corner and every event.

`propose` names the end of the next step, and `reject` or `plan` is told how it went. The rule for
the length is the elementary controller of Hairer, Nørsett and Wanner (Solving Ordinary Differential
Equations I, section II.4).
"""

from __future__ import annotations

import math

from minispice.solver.loops import delays, integration, truncation, waveforms
from minispice.solver.loops.bridge import loop
from minispice.solver.records import System, Transient

#: Steps aim at an error of 1. To do one again for less than this costs more than it gains.
WORST_ERROR = 3.0
_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.9, 2.0, 0.1
_SLACK = 1 + 1e-9
_REJECTIONS_BEFORE_RESTART = 4
#: The shortest step is never raised above this share of the longest.
_COARSEST_FLOOR = 0.01
_STEPS_IN_AN_EDGE, _LOWERING = 300, 30
#: A shorter step, as a share of the time, would hardly move the clock.
_LAST_DIGITS = 1e-14
#: The resolution, as a share of the longest step or of the way to the next corner.
_RESOLUTION = 0.003
#: It is finer where the circuit shows a shorter time scale, but by no more than this.
_OF_SCALE, _DEEPEST = 0.01, 1e-4
#: The usual step is an average over about this many of its own length.
_MEMORY = 20
#: A very fast edge also takes some jumps near the coarsest floor, and is no cause for a warning.
_JUMPS_OF_ONE_EDGE = 20
#: A course is left if the slope grows by this factor; and no start from zero takes so many steps.
_STEEPER, _STUMBLES = 10.0, 100


@loop
def _just_after(t: Transient) -> float:
    """Corners that are closer than this are one."""
    return t.time + 1e-13 * (t.time + t.control.longest)


@loop
def _find_resolution(t: Transient) -> None:
    c = t.control
    span = min(c.longest, c.between_corners)
    c.resolution = _RESOLUTION * min(span, max(3 * c.usual, _RESOLUTION * span))


@loop
def _find_corner(t: Transient) -> None:
    c, soon = t.control, _just_after(t)
    c.corner = min(waveforms.next_corner(t, soon), t.start if t.start > soon else t.stop)
    if c.corner > t.stop * (1 - 1e-13):
        c.corner = t.stop
    gap = c.between_corners = c.corner - t.time
    _find_resolution(t)
    # An edge that is tiny beside the run still gets steps of its own.
    if c.lowest < gap / _STEPS_IN_AN_EDGE < c.finest:
        c.floor = c.finest = gap / _STEPS_IN_AN_EDGE


@loop
def _a_source_jumps(s: System, t: Transient) -> bool:
    """At the present corner, as does a PULSE that its period cuts short."""
    for k in range(len(t.source_drive)):
        t.source_before[k] = s.x[t.source_drive[k]]
    waveforms.drive(s, t, _just_after(t))
    jumps = False
    for k in range(len(t.source_drive)):
        before, after = t.source_before[k], s.x[t.source_drive[k]]
        jumps |= abs(after - before) > s.reltol * abs(before) + s.vntol
    return jumps


@loop
def _restart(t: Transient, step: float) -> None:
    c = t.control
    integration.restart(t)
    c.step = max(min(step, (c.corner - t.time) / 10, c.ceiling, c.first), c.floor)


@loop
def _pass_corner(s: System, t: Transient, step: float) -> None:
    _find_corner(t)
    _restart(t, step)
    t.control.corners += 1
    t.control.disturbed_at = t.time
    t.control.folds_since_corner = 0
    if _a_source_jumps(s, t):
        t.control.step, t.control.interrupted = t.control.floor, 10 * step


@loop
def begin(s: System, t: Transient) -> None:
    # A guard can be judged only once it has a past.
    _pass_corner(s, t, t.control.longest / (12345 if len(t.guards.at) else 100))


@loop
def propose(s: System, t: Transient) -> float:
    """The length of the step to try. It ends on the breakpoint, or leaves no sliver before it."""
    c = t.control
    h, c.breakpoint = max(min(c.step, c.ceiling), c.floor), c.corner
    if len(s.delay_input):
        c.breakpoint = delays.next_arrival(s, t, min(c.corner, t.time + 3 * h))
    gap = c.breakpoint - t.time
    if gap <= h * _SLACK:
        return gap
    return gap / 2 if gap * _SLACK < 2 * h else h


@loop
def is_shortest(t: Transient, h: float) -> bool:
    return h <= t.control.floor * _SLACK


@loop
def error_ratio(t: Transient, h: float) -> float:
    """An algebraic unknown carries no error forward, and is followed only down to the resolution.

    Shorter steps would not end at a true jump, and would let rounding take over.
    """
    c, error = t.control, t.algebraic_error
    # What a corner or a jump sets going is as fast as it is recent; and a resonance must not be
    # damped by steps that take its fast parts for jumps.
    scale = min(t.time - c.disturbed_at, c.first)
    resolution = min(max(_OF_SCALE * scale, _DEEPEST * c.resolution), c.resolution)
    if 2 * error * resolution**2 > h**2:
        error = (h / resolution) ** 2 / 2
    return max(t.truncation_error, error)


@loop
def _growth(t: Transient, error: float) -> float:
    """The factor on the step that would bring the error to just under its limit."""
    if t.points > 2:
        if error < (_SAFETY / _MOST_GROWTH) ** 3:
            return _MOST_GROWTH
        return _SAFETY / error ** (1 / 3)
    return min(_SAFETY / (math.sqrt(error) if t.points == 2 else error), _MOST_GROWTH)


@loop
def reject(t: Transient, step: float) -> None:
    c = t.control
    c.step = max(step, c.floor)
    c.rejections += 1
    if c.rejections >= _REJECTIONS_BEFORE_RESTART:  # the fault is in the past, not in the step
        integration.restart(t)


@loop
def raise_floor(t: Transient) -> bool:
    """In very short steps, rounding itself can be what will not settle. False at the limit."""
    c = t.control
    if c.floor >= _COARSEST_FLOOR * c.longest:
        return False
    c.floor *= 10
    reject(t, c.floor)
    return True


@loop
def _lower_floor(t: Transient, h: float) -> bool:
    """To follow a spike, as when a switch closes on a capacitor. False if that cannot help."""
    c = t.control
    if c.floor > 2 * c.finest or c.impulse_time >= 0:
        return False
    lowest = max(c.lowest, 2 * _LAST_DIGITS * t.time)
    if c.finest > lowest * 2:
        c.before_lowering = max(c.before_lowering, c.finest)
        c.floor = c.finest = max(c.finest / _LOWERING, lowest)
        c.step = h
        return True
    c.impulse_time, c.impulse_unknown = t.time, t.impulse
    c.finest = max(c.finest, c.before_lowering)
    return False


@loop
def accepts(t: Transient, h: float, share_before_event: float) -> bool:
    """Judges a step that was solved. If it will not do, a better one is chosen."""
    c, error = t.control, error_ratio(t, h)
    if is_shortest(t, h):
        return t.impulse < 0 or not _lower_floor(t, h)
    if share_before_event < 1:
        c.interrupted = max(c.interrupted, h)
        c.step, c.rejections = max(share_before_event * h, c.floor), 0
    elif error > WORST_ERROR:
        reject(t, h * max(_growth(t, error), _MOST_SHRINKING))
    elif t.algebraic_error > WORST_ERROR and t.order > 1:
        integration.restart(t)  # across a jump, any formula but backward Euler overshoots
        reject(t, h)
    else:
        return True
    return False


@loop
def is_jump(s: System, t: Transient, h: float) -> bool:
    """Of a step that is about to be accepted. One jump after another raises the shortest step.

    What grows from zero also changes by all its size in a step, but it keeps to its course.
    """
    c, k = t.control, t.control.culprit
    if h > 10 * c.floor:
        c.stumbles = 0
    if t.guards.has_jump or error_ratio(t, h) <= WORST_ERROR:
        return t.guards.has_jump != 0
    c.stumbles += 1
    slope, before = (s.x[k] - t.x1[k]) * t.last_step, (t.x1[k] - t.x2[k]) * h
    return slope * before <= 0 or abs(slope) > _STEEPER * abs(before) or c.stumbles > _STUMBLES


@loop
def note_chatter(t: Transient) -> None:
    """A jump has undone itself, and will for ever. Only longer steps can get through."""
    c = t.control
    c.chatter_floor = min(2 * max(c.chatter_floor, c.finest), _COARSEST_FLOOR * c.longest)
    c.chatters += c.chatter_floor > _COARSEST_FLOOR * c.longest / 100


@loop
def note_fold(t: Transient) -> None:
    """The solution came to an end, and the circuit jumped to another."""
    c = t.control
    c.folds_since_corner += 1
    c.folds += c.folds_since_corner > _JUMPS_OF_ONE_EDGE


@loop
def next_length(s: System, t: Transient, h: float, bound: float) -> float:
    """For the step after one that is about to be accepted."""
    growth = _growth(t, error_ratio(t, h))
    if growth * h > bound:
        growth = min(growth, max(bound / h, 0.5))
    if s.steady and 1 <= growth < _MOST_GROWTH:  # an unchanged step needs no new factors
        return h
    return min(growth * h, t.control.longest)


@loop
def plan(s: System, t: Transient, h: float, length: float, has_jumped: bool) -> None:
    """After an accepted step of length h, which would be followed by `length` if all is smooth."""
    c = t.control
    # Just past a fold, points that are no solution still pass Newton's test, but only near by.
    is_cornered = c.rejections > 0 and is_shortest(t, h) and t.impulse < 0
    c.rejections = 0
    if t.time > c.ceiling_until:
        c.ceiling = math.inf
    if c.chatter_floor > 0:
        c.chatter_floor *= 1 - h / c.longest / 2
    finest = max(c.finest, _LAST_DIGITS * t.time, c.chatter_floor)
    c.usual += (h - c.usual) * min(h / (_MEMORY * c.usual), 1.0)
    _find_resolution(t)
    planned = max(c.step, c.interrupted)
    c.impulses = c.impulses + 1 if t.impulse >= 0 else 0
    if c.impulses == 1:  # it ends in as long a step as it began in, so that its area is right
        c.floor = h
    elif has_jumped:  # one jump after another is chatter too
        c.floor = min(max(2 * c.floor, finest), _COARSEST_FLOOR * c.longest)
        c.jumps = c.jumps + 1 if c.floor > _COARSEST_FLOOR * c.longest / 10 else 0
        if max(c.jumps, c.chatters) > _JUMPS_OF_ONE_EDGE and c.coarse_since < 0:
            c.coarse_since = t.time
        planned, c.disturbed_at = max(planned, 10 * c.resolution), t.time
    elif is_cornered:
        c.floor = max(min(2 * c.floor, c.resolution), finest)
    else:
        c.floor = max(0.8 * c.floor, finest)
    if t.time >= c.corner:
        c.interrupted = 0.0
        _pass_corner(s, t, planned / 10)
    elif t.impulse >= 0:
        _restart(t, c.floor)
    elif has_jumped or t.time >= c.breakpoint:
        c.interrupted = 0.0
        _restart(t, min(planned / 10, truncation.first_step(s, t) if has_jumped else math.inf))
    else:
        c.step = max(length, c.floor)
        if c.step >= c.interrupted:
            c.interrupted = 0.0
        if t.algebraic_error > WORST_ERROR:  # a jump must not be extrapolated
            integration.restart(t)
