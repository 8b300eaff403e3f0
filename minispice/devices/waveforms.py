"""The waveforms of independent sources: PULSE, SIN, EXP, SFFM, AM and PWL.

Each is reduced to one of four forms, which solver/loops/waveforms.py evaluates.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from minispice.arrays import Floats
from minispice.codegen.graph import Value, apply
from minispice.codegen.maths import clamp, exp, maximum, sin, where

_DEGREE = math.pi / 180
_INSTANT = 1e-30  # seconds; the least that a duration is taken to be as a divisor
#: In seconds. A larger fifth value of AM is surely a carrier frequency, not ngspice 39's delay.
_LONGEST_DELAY = 100.0
_SFFM_DELAY = "the sixth value of SFFM is a delay; in ngspice 39 it was the carrier's phase"
_AM_ORDER = "this is read as AM(VO VMO VMA FM FC TD); in ngspice 39 it was AM(VA VO FM FC TD)"


class Form(IntEnum):
    """The forms that the solver evaluates, each with the layout of its numbers."""

    #: delay, start of the repeating part, period (0 for none), cycles, then (time, value) pairs
    PWL = 0
    #: offset, amplitude, ω, delay, damping, phase, end
    SINE = 1
    #: start, target, first delay, first time constant, second delay, second time constant
    EXPONENTIAL = 2
    #: offset, amplitude, carrier ω and phase, FM index, signal ω and phase, level, AM depth, delay,
    #: and the time up to which the value is 0
    MODULATED = 3


#: The fewest and the most arguments of each SPICE form.
ARGUMENTS = {
    "pulse": (2, 8),
    "sin": (2, 7),
    "exp": (2, 6),
    "sffm": (2, 8),
    "am": (2, 8),
    "pwl": (2, math.inf),
}


class Waveform(NamedTuple):
    """A waveform as the netlist gives it. The arguments may depend on parameters."""

    name: str
    #: The points of a sound, or from a program, stay in an array.
    arguments: Sequence[Value] | Floats
    #: For PWL only: TD=, and R=, the time from which it repeats.
    delay: Value = 0.0
    repeat: Value | None = None

    def first(self, count: int) -> list[Any]:
        """The first `count` arguments, with 0 for those that are left out."""
        return [*self.arguments[:count], *[0.0] * (count - len(self.arguments))]

    def error(self) -> str | None:
        """What is wrong with a waveform of plain numbers, if anything is."""
        a: Any = self.arguments
        if not np.isfinite(np.array([*a, self.delay, self.repeat or 0.0], float)).all():
            return f"a value of {self.name.upper()} is not a finite number"
        # PULSE's TR, TF, PW, PER and NP; EXP's TAU1 and TAU2; and SIN's number of cycles.
        times = {"pulse": a[3:8], "exp": a[3:6:2], "sin": a[6:]}.get(self.name, [])
        if any(time < 0 for time in times):
            return f"a time in {self.name.upper()} is negative"
        if self.name == "pwl" and (np.diff(a[::2]) < 0).any():
            return "the times of PWL go backwards"
        if self.repeat is not None and not self.repeat < a[-2]:
            return "R= must be before the last time of PWL"
        return None

    def warning(self) -> tuple[str, str] | None:
        """A warning and its help, if ngspice reads this waveform of plain numbers differently."""
        count = len(self.arguments)
        if self.name == "pulse":
            *_, fall, width, period = self.first(7)
            if count >= 6 and width == 0 and (fall or period):
                message = "a pulse width of 0 means none; in ngspice 39 it meant the whole run"
                return message, "give a very short width for a triangle, or a long one for a step"
        elif self.name == "sffm":
            _, _, fc, index, fm, delay, phase = self.first(7)
            if count < 8 and (delay or phase):
                return _SFFM_DELAY, "write all eight: SFFM(VO VA FC MDI FM TD PHASEM PHASEC)"
            if count >= 5 and fc and not 0 <= index * fm <= fc:
                message = "the index of SFFM is used as given; ngspice keeps it between 0 and FC/FM"
                return message, "the order is SFFM(VO VA FC MDI FM), with the carrier first"
        elif self.name == "am":
            *_, fm, fc = self.first(5)
            if count < 8 and not fc > max(fm, _LONGEST_DELAY):
                help = "write all eight values; the old form is AM(0 {VA*VO} VA FM FC TD 0 0)"
                return _AM_ORDER, help
        return None

    def initial_value(self) -> Value:
        """The value at time zero, which stands in for a missing DC value.

        A negative delay means that the waveform has been running since before then.
        """
        if self.name == "pwl":
            return _interpolate(self.arguments, -self.delay)
        if self.name == "sin":
            offset, amplitude, frequency, delay, damping, phase = self.first(6)
            t = maximum(-delay, 0.0)
            return offset + amplitude * exp(-damping * t) * _sine(frequency * t, phase * _DEGREE)
        if self.name == "sffm":
            offset, amplitude, fc, index, fm, delay, phase_m, phase_c = self.first(8)
            t = maximum(-delay, 0.0)
            phase = phase_c * _DEGREE + index * _sine(fm * t, phase_m * _DEGREE)
            return where(delay > 0, 0.0, offset + amplitude * _sine(fc * t, phase))
        if self.name == "am":
            offset, level, depth, fm, fc, delay, phase_m, phase_c = self.first(8)
            t = maximum(-delay, 0.0)
            envelope = level + depth * _sine(fm * t, phase_m * _DEGREE)
            return where(delay < 0, offset + envelope * _sine(fc * t, phase_c * _DEGREE), 0.0)
        if self.name == "exp":
            v1, v2, td1, tau1, td2, tau2 = self.first(6)
            rise = maximum(-td1, 0.0) / maximum(tau1, _INSTANT)
            fall = maximum(-td2, 0.0) / maximum(tau2, _INSTANT)
            return v1 + (v2 - v1) * (exp(-fall) - exp(-rise))
        v1, v2, delay, rise, fall, _, period = self.first(7)
        t = maximum(-delay, 0.0)
        # The period may be a symbol, so `period > 0` is a factor of 0 or 1 rather than an `if`.
        t -= period * apply("floor", t / maximum(period, _INSTANT)) * (period > 0)
        return _interpolate(_pulse_corners(v1, v2, rise, self.width(1 / _INSTANT), fall), t)

    def width(self, endless: float) -> Value:
        """A PULSE's width. It is `endless` if PW is left out, or if TF, PW and PER are all 0."""
        *_, fall, width, period = self.first(7)
        is_given = len(self.arguments) >= 6
        return where(fall + width + period > 0, width, endless) if is_given else endless


def _sine(cycles: Value, phase: Value) -> Value:
    return sin(math.tau * cycles + phase)


def _pulse_corners(v1: Value, v2: Value, rise: Value, width: Value, fall: Value) -> list[Value]:
    """One pulse as (time, value) pairs."""
    return [0.0, v1, rise, v2, rise + width, v2, rise + width + fall, v1]


def _interpolate(pairs: Sequence[Value] | Floats, time: Value) -> Value:
    """The value on straight lines through (time, value) pairs."""
    value = pairs[1]
    for k in range(2, len(pairs), 2):
        passed = time - pairs[k - 2]
        if isinstance(passed, float | int) and passed <= 0:
            break
        share = clamp(passed / maximum(pairs[k] - pairs[k - 2], _INSTANT), 0.0, 1.0)
        value += share * (pairs[k + 1] - pairs[k - 1])
    return value


def canonical_form(wave: Waveform, step: float, stop: float) -> tuple[Form, Floats]:
    """A waveform of plain numbers, with SPICE's defaults taken from the transient's times."""
    given: Any = wave.arguments
    if wave.name == "pwl":
        period = 0.0 if wave.repeat is None else given[-2] - wave.repeat
        head = [wave.delay, wave.repeat or 0.0, period, math.inf]
        return Form.PWL, np.concatenate([np.array(head), given])
    if wave.name == "pulse":
        v1, v2, delay, rise, fall, _, period, cycles = wave.first(8)
        corners = _pulse_corners(v1, v2, rise or step, wave.width(stop + abs(delay)), fall or step)
        return Form.PWL, np.array([delay, 0.0, period, cycles or math.inf, *corners])
    if wave.name == "sin":
        offset, amplitude, frequency, delay, damping, phase, cycles = wave.first(7)
        frequency = frequency or 1 / stop
        end = cycles / abs(frequency) if cycles else math.inf
        numbers = [offset, amplitude, math.tau * frequency, delay, damping, phase * _DEGREE, end]
        return Form.SINE, np.array(numbers)
    if wave.name == "exp":
        v1, v2, td1, tau1, td2, tau2 = wave.first(6)
        td1, tau1, tau2 = td1 or step, tau1 or step, tau2 or step
        return Form.EXPONENTIAL, np.array([v1, v2, td1, tau1, td2 or td1 + step, tau2])
    if wave.name == "sffm":
        offset, amplitude, fc, index, fm, delay, phase_m, phase_c = wave.first(8)
        fc, fm = fc or 1 / stop, fm or 1 / stop
        level, depth, start = 1.0, 0.0, delay or -math.inf
    else:
        defaults = [0, 0, 1, 5 / stop, 500 / stop, 0, 0, 0]
        arguments = [*given, *defaults[len(given) :]]
        offset, level, depth, fm, fc, delay, phase_m, phase_c = arguments
        amplitude, index, start = 1.0, 0.0, delay
    carrier = [offset, amplitude, math.tau * fc, phase_c * _DEGREE]
    modulation = [index, math.tau * fm, phase_m * _DEGREE, level, depth]
    return Form.MODULATED, np.array([*carrier, *modulation, delay, start], float)


def shortest_cycle(form: Form, numbers: Floats) -> float:
    """The period of the highest frequency in a sine, plain or modulated; else infinite."""
    _, amplitude, omega, *rest = np.abs(numbers[:9]).tolist()
    if form not in (Form.SINE, Form.MODULATED) or not amplitude:
        return math.inf
    if form == Form.MODULATED:  # add the peak deviation of FM, or the upper sideband of AM
        _, index, signal_omega, _, _, depth = rest
        omega += signal_omega * (index + 1 if depth > 0 else index)
    return math.tau / omega if omega else math.inf
