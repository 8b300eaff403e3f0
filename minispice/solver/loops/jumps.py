"""A step that cannot be shortened, in which the circuit jumps to another state."""

from __future__ import annotations

from minispice.devices.sheet import Mode
from minispice.solver.loops import determinant, events, homotopy
from minispice.solver.loops.bridge import loop, unit
from minispice.solver.loops.newton import MODE, clear, copy, iterate, load
from minispice.solver.records import DIVERGED, OK, ROW, System, Transient
from minispice.solver.struct import Floats

_NORMAL, _LAGGING = float(Mode.NORMAL), float(Mode.LAGGING)
#: Another solution is sought from this far off an unstable one, in volts, and then from farther.
_NEAREST, _FARTHER, _DISTANCES = 0.01, 4.0, 10
#: Newton's method has stayed by its start if it needs no more iterations.
_FEW_ITERATIONS = 4
#: For sliding: conductances in siemens, counts, and the largest move as a share of the voltages.
_FIRST_DAMPING, _MOST_DAMPING, _LEAST_DAMPING = 1.0, 1e7, 1e-12
#: The same for the circuit's own charges, as a multiple of what the step gives them.
_LEAST_CHARGE_DAMPING = 1e-2
_MOST_MOVES, _ITERATIONS_A_MOVE, _LARGEST_MOVE = 400, 20, 0.2


@unit
def solve(s: System, t: Transient) -> int:
    """Tries ever slower methods, each from the last point."""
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
def _largest_voltage(s: System, x: Floats) -> float:
    largest = 1.0
    for k in range(s.nodes):
        largest = max(largest, abs(x[k]))
    return largest


@loop
def _is_wild(s: System, t: Transient) -> bool:
    return _largest_voltage(s, s.x) > 3 * _largest_voltage(s, t.peak)


@loop
def _damp(s: System, damping: float, by_charges: bool, rate: float) -> None:
    """Holds the circuit near the present x: by stray capacitance, or by its own C and L."""
    copy(s.x, s.anchor)
    if not by_charges:
        s.damping = damping
        return
    load(s, False)
    s.rate = rate * (1 + damping)
    for k in range(s.size):
        s.history[k] = rate * damping * (s.charge[k] - s.rows[ROW * k + 1])


@unit
def _slide(s: System, t: Transient, by_charges: int) -> int:
    """Goes from the last point in small moves, as in a time too short for the clock to show."""
    copy(t.x1, s.x)
    copy(s.kept, s.state)
    damping, status, rate = _FIRST_DAMPING, DIVERGED, s.rate
    least = _LEAST_CHARGE_DAMPING if by_charges else _LEAST_DAMPING
    for _ in range(_MOST_MOVES):
        homotopy.save(s)
        _damp(s, damping if damping > least else 0.0, by_charges != 0, rate)
        status = iterate(s, _ITERATIONS_A_MOVE)
        move = 0.0
        for k in range(s.nodes):
            move = max(move, abs(s.x[k] - s.anchor[k]))
        move /= _LARGEST_MOVE * _largest_voltage(s, s.anchor)
        is_forced = damping > _MOST_DAMPING  # no capacitance slows a controlled voltage
        if status == OK and not is_forced and (move > 1 or determinant.find_latch(s) >= 0):
            status = DIVERGED
        if status == OK and damping > least:
            damping, status = damping / (10 if move < 1e-4 else 2), DIVERGED
        elif homotopy.failed(status) and not is_forced:
            homotopy.restore(s)
            damping *= 8
        else:
            break
    s.damping, s.rate = 0.0, rate
    clear(s.history)  # as backward Euler has it
    return status


@loop
def note_stuck(t: Transient, block: int) -> None:
    if t.stuck_since < 0:
        t.stuck_since, t.stuck_block = t.time, block


@loop
def _leave(s: System, t: Transient, block: int) -> int:
    """Looks for a solution at which the block is stable, first on the side that it came from."""
    homotopy.save(s)
    way_out, side = s.anchor, 0.0
    copy(s.update, way_out)
    for k in range(s.nodes):
        side += way_out[k] * (t.x1[k] - s.x[k]) if s.blocks.block[k] == block else 0.0
    for attempt in range(2 * _DISTANCES):
        distance = _NEAREST * _FARTHER ** (attempt % _DISTANCES)
        if (side < 0) != (attempt >= _DISTANCES):
            distance = -distance
        for k in range(s.size):
            s.x[k] += distance * way_out[k]
        status = iterate(s, s.iteration_limit)
        if not (homotopy.failed(status) or (status == OK and determinant.is_unstable(s, block))):
            return status
        homotopy.restore(s)
    s.blocks.excused[block] = 1
    note_stuck(t, block)
    return iterate(s, s.iteration_limit)


@unit
def land(s: System, t: Transient, status: int, iterations: int) -> int:
    """Finishes a shortest step, in which Newton's method has come to this."""
    if homotopy.failed(status):
        status = solve(s, t)
    # It may have found a solution that has no connection with the last point.
    if status == OK and iterations > _FEW_ITERATIONS:
        if _is_wild(s, t) or not events.any_jump(s, t):
            t.slides += 1
            status = _slide(s, t, 0)
            if homotopy.failed(status):
                status = _slide(s, t, 1)
            if homotopy.failed(status):
                status = solve(s, t)
                status = DIVERGED if status == OK and _is_wild(s, t) else status
    for _ in range(s.size if t.leaves_unstable else 0):
        block = determinant.find_latch(s) if status == OK else determinant.NONE
        if block == determinant.NONE:
            break
        status = _leave(s, t, block)
    return status
