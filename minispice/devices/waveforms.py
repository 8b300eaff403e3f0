"""What a source does in time. Each SPICE form is reduced to one of four that the solver knows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minispice.codegen.graph import Value, apply
from minispice.codegen.maths import clamp, exp, maximum, sin, where

_DEGREE = math.pi / 180
_INSTANT = 1e-30
#: Seconds. A fifth value of AM beyond this was never meant as a delay.
_LONGEST_DELAY = 100.0


class Form(IntEnum):
    #: delay, start of the repeating part, period (0 for none), cycles, then (time, value) pairs
    LINES = 0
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
    name: str
    arguments: Sequence[Value]
    #: For PWL only: TD=, and R=, the time from which it repeats.
    delay: Value = 0.0
    repeat: Value | None = None

    def fault(self) -> str | None:
        """What is wrong with a waveform of plain numbers, if anything is."""
        a: Any = self.arguments
        if not np.isfinite(np.array([*a, self.delay, self.repeat or 0.0], float)).all():
            return f"a value of {self.name.upper()} is not a finite number"
        times = {"pulse": a[3:8], "exp": a[3:6:2], "sin": a[6:]}.get(self.name, [])
        if any(time < 0 for time in times):
            return f"a time in {self.name.upper()} is negative"
        if self.name == "pwl" and (np.diff(a[::2]) < 0).any():
            return "the times of PWL go backwards"
        if self.repeat is not None and not self.repeat < a[-2]:
            return "R= must be before the last time of PWL"
        return None

    def doubt(self) -> tuple[str, str] | None:
        """A warning and its help, if a waveform of plain numbers meant another thing elsewhere."""
        a: Any = self.arguments
        if self.name == "pulse" and a[5:6] == [0] and any(a[4:7]):
            return (
                "a pulse width of 0 means none; in ngspice 39 it meant the whole run",
                "give a very short width for a triangle, or a long one for a step",
            )
        if self.name == "sffm" and len(a) < 8 and any(a[5:]):
            return (
                "the sixth value of SFFM is a delay; in ngspice 39 it was the carrier's phase",
                "write all eight: SFFM(VO VA FC MDI FM TD PHASEM PHASEC)",
            )
        if self.name == "sffm" and len(a) > 4 and a[2] and not 0 <= a[3] * a[4] <= a[2]:
            return (
                "the index of SFFM is used as given; ngspice keeps it between 0 and FC/FM",
                "the order is SFFM(VO VA FC MDI FM), with the carrier first",
            )
        if self.name == "am" and len(a) < 8 and not (a[4:] and a[4] > max(a[3], _LONGEST_DELAY)):
            return (
                "this is read as AM(VO VMO VMA FM FC TD); in ngspice 39 it was AM(VA VO FM FC TD)",
                "write all eight values; the old form is AM(0 {VA*VO} VA FM FC TD 0 0)",
            )
        return None

    def initial(self) -> Value:
        """The value at time zero, which stands in for a missing DC value."""
        if self.name == "pwl":
            return _along(self.arguments, -self.delay)
        a = [*self.arguments, *[0.0] * 8]
        # With a negative delay, it has been running for some time.
        since = maximum(-a[{"sin": 3, "sffm": 5, "am": 5}.get(self.name, 2)], 0.0)
        if self.name == "sin":
            return a[0] + a[1] * exp(-a[4] * since) * _sine(a[2] * since, a[5] * _DEGREE)
        if self.name == "sffm":
            phase = a[7] * _DEGREE + a[3] * _sine(a[4] * since, a[6] * _DEGREE)
            return where(a[5] > 0, 0.0, a[0] + a[1] * _sine(a[2] * since, phase))
        if self.name == "am":
            envelope = a[1] + a[2] * _sine(a[3] * since, a[6] * _DEGREE)
            return where(a[5] < 0, a[0] + envelope * _sine(a[4] * since, a[7] * _DEGREE), 0.0)
        if self.name == "exp":
            rise, fall = (
                since / maximum(a[3], _INSTANT),
                maximum(-a[4], 0.0) / maximum(a[5], _INSTANT),
            )
            return a[0] + (a[1] - a[0]) * (exp(-fall) - exp(-rise))
        since -= a[6] * apply("floor", since / maximum(a[6], _INSTANT)) * (a[6] > 0)
        top_ends = a[3] + self.width(1 / _INSTANT)
        return _along([0.0, a[0], a[3], a[1], top_ends, a[1], top_ends + a[4], a[0]], since)

    def width(self, endless: float) -> Value:
        """Of a PULSE. A 0 with neither a fall time nor a period only stands in for no value."""
        if len(self.arguments) < 6:
            return endless
        fall, width, period = [*self.arguments, 0.0][4:7]
        return where(fall + width + period > 0, width, endless)


def _sine(cycles: Value, phase: Value) -> Value:
    return sin(math.tau * cycles + phase)


def _along(pairs: Sequence[Value], time: Value) -> Value:
    """The value on straight lines through (time, value) pairs."""
    value = pairs[1]
    for k in range(2, len(pairs), 2):
        passed = time - pairs[k - 2]
        if isinstance(passed, float | int) and passed <= 0:
            break
        share = clamp(passed / maximum(pairs[k] - pairs[k - 2], _INSTANT), 0.0, 1.0)
        value += share * (pairs[k + 1] - pairs[k - 1])
    return value


def reduced(wave: Waveform, step: float, stop: float) -> tuple[Form, NDArray[np.float64]]:
    """A waveform of plain numbers, with SPICE's defaults taken from the transient's times."""
    given: Any = wave.arguments
    if wave.name == "pwl":
        period = 0.0 if wave.repeat is None else given[-2] - wave.repeat
        head = [wave.delay, wave.repeat or 0.0, period, math.inf]
        return Form.LINES, np.concatenate([np.array(head), given])
    a = [*given, *[0.0] * 8]
    if wave.name == "pulse":
        low, high, delay = a[:3]
        rise, fall, width, period = a[3] or step, a[4] or step, wave.width(stop + abs(delay)), a[6]
        corners = [0, low, rise, high, rise + width, high, rise + width + fall, low]
        return Form.LINES, np.array([delay, 0.0, period, a[7] or math.inf, *corners])
    if wave.name == "sin":
        frequency = a[2] or 1 / stop
        end = a[6] / abs(frequency) if a[6] else math.inf
        return Form.SINE, np.array([*a[:2], math.tau * frequency, *a[3:5], a[5] * _DEGREE, end])
    if wave.name == "exp":
        rise_at = a[2] or step
        fall_at = a[4] or rise_at + step
        return Form.EXPONENTIAL, np.array([*a[:2], rise_at, a[3] or step, fall_at, a[5] or step])
    delay, signal_phase, carrier_phase = a[5], a[6] * _DEGREE, a[7] * _DEGREE
    if wave.name == "sffm":
        carrier, signal = (math.tau * (frequency or 1 / stop) for frequency in (a[2], a[4]))
        amplitude, index, level, depth = a[1], a[3], 1.0, 0.0
        starts = delay or -math.inf
    else:
        level, depth, *frequencies = [*given, *[0, 0, 1, 5 / stop, 500 / stop][len(given) :]][1:5]
        signal, carrier = (math.tau * frequency for frequency in frequencies)
        amplitude, index, starts = 1.0, 0.0, delay
    numbers = [a[0], amplitude, carrier, carrier_phase, index, signal, signal_phase]
    numbers += [level, depth, delay, starts]
    return Form.MODULATED, np.array(numbers, float)


def shortest_cycle(form: Form, numbers: NDArray[np.float64]) -> float:
    """The period of the highest frequency in a sine, plain or modulated; else infinite."""
    a = np.abs(numbers[:9]).tolist()
    omega = a[2] if form in (Form.SINE, Form.MODULATED) and a[1] else 0.0
    if form == Form.MODULATED and a[1]:
        omega += a[5] * (a[4] + (a[8] > 0))  # the peak deviation of FM, or the sideband of AM
    return math.tau / omega if omega else math.inf
