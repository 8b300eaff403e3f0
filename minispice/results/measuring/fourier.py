"""The Fourier series of a transient's last period: cₙ = (2/T)·∫ y(t)·exp(−jnωt) dt.

The integral is exact for a parabola over each time step, so no grid is laid over the waveform:
there is no aliasing, and a sharp edge keeps its place.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from minispice.errors import NetlistError, Warnings
from minispice.results.measuring.curves import Floats
from minispice.results.measuring.gauge import Warn
from minispice.results.result import Result
from minispice.units import engineering

MOST_HARMONICS = 1000
#: Below this share of the waveform's size, a harmonic is only rounding, and has no phase.
_ROUNDING = 1e-12
_MEANINGLESS_THD = 1e4


def fourier(result: Result, name: str, frequency: float, harmonics: int = 9) -> Result:
    """Harmonics 0 to `harmonics` of a vector."""
    if result.kind != "tran":
        raise NetlistError("a Fourier series needs a transient")
    warnings = Warnings()

    def warn(remark: str, help: str | None) -> None:
        warnings.add(remark, None, help)

    found = series(result["time"], result[name], result.unit(name), warn, frequency, harmonics)
    found.warnings = tuple(warnings)
    return found


def series(
    time: Floats,
    y: Floats,
    unit: str,
    warn: Warn,
    frequency: float,
    harmonics: float = 9,
    periods: float = 1,
) -> Result:
    """Over the last `periods`, or as many as there are if that is −1.

    Phases are in degrees, of sines that begin with those periods, as in ngspice.
    """
    if not 0 < frequency < math.inf:
        raise NetlistError("the fundamental frequency must be above 0")
    if not (1 <= harmonics <= MOST_HARMONICS and harmonics == int(harmonics)):
        raise NetlistError(f"the harmonics must be a whole number from 1 to {MOST_HARMONICS}")
    available = (time[-1] - time[0]) * frequency * (1 + 1e-9)
    periods = max(math.floor(available), 1) if periods == -1 else periods
    if not (periods >= 1 and float(periods).is_integer()):
        raise NetlistError("the periods must be a whole number, or -1 for all")
    length = periods / frequency
    if periods > available:
        lasts, needed = (engineering(x, "s") for x in (time[-1] - time[0], length))
        raise NetlistError(f"the transient lasts {lasts}, and {needed} is needed")

    start = max(time[-1] - length, time[0])
    if not start < time[-1]:
        raise NetlistError("the fundamental frequency is too high for the transient")
    numbers = np.arange(int(harmonics) + 1)
    with np.errstate(all="ignore"):
        steps = _parabolas(time, y, start)
        terms = np.array([_integral(steps, math.tau * frequency * n) for n in numbers]) / length
    if not np.isfinite(terms).all():
        raise NetlistError("the waveform is not finite")
    magnitudes = np.concatenate([[terms[0].real], 2 * np.abs(terms[1:])])
    is_there = np.abs(magnitudes) > _ROUNDING * np.abs(steps[2]).max()
    has_phase = is_there & (numbers > 0)
    phases = np.where(has_phase, np.angle(1j * terms, deg=True), 0.0)
    shares = magnitudes / magnitudes[1] if is_there[1] else np.full(len(numbers), math.nan)
    columns = {
        "frequency": (numbers * frequency, "Hz"),
        "harmonic": (numbers, ""),
        "magnitude": (magnitudes, unit),
        "phase": (phases, "°"),
        "relative_magnitude": (shares, ""),
        "relative_phase": (np.where(has_phase, phases - phases[1], 0.0), "°"),
    }
    result = Result._of("four", columns, has_axis=True)
    result.totals = {"thd": 100 * math.hypot(*shares[2:]) if is_there[1] else math.nan}
    if result.totals["thd"] > _MEANINGLESS_THD:
        remark = f"there is hardly anything at {engineering(frequency, 'Hz')}"
        warn(f"{remark}, so the THD means little", None)
    longest = 2 * steps[1].max()
    if longest * frequency * harmonics > 0.5 * (1 + 1e-9):
        step, needed = (engineering(x, "s", 2) for x in (longest, 0.1 / frequency / harmonics))
        remark = f"time steps of {step} are too long for harmonic {harmonics:g}"
        warn(remark, f"give .tran a step of about {needed}")
    return result


def _parabolas(time: Floats, y: Floats, start: float) -> tuple[Floats, ...]:
    """Each step from `start` as level + slope·u + bend·(u² − half²), for u within ±half."""
    first = max(int(time.searchsorted(start, "right")) - 2, 0)
    time, y = time[first:], y[first:]
    distinct = np.concatenate([[True], time[1:] > time[:-1]])
    time, y = time[distinct], y[distinct]
    slope = np.diff(y) / np.diff(time)
    bend = np.zeros(len(slope))
    if len(slope) > 1:
        at_points = np.pad(np.diff(slope) / (time[2:] - time[:-2]), 1, "edge")
        left, right = at_points[:-1], at_points[1:]
        # The mean of the bends at a step's two ends, held back so that no corner is rounded.
        size = np.minimum(np.abs(left + right) / 2, 2 * np.minimum(np.abs(left), np.abs(right)))
        bend = np.where(left * right > 0, np.sign(left) * size, 0.0)
        bend[-1] *= len(slope) > 2 and bool(at_points[-3] * at_points[-2] > 0)

    begins, ends = np.maximum(time[:-1], start), time[1:]
    cut = begins - time[:-1]
    slope = slope + bend * cut
    half = (ends - begins) / 2
    parts = begins + half - start, half, y[1:] - slope * half, slope, bend
    return tuple(part[half > 0] for part in parts)


def _integral(steps: tuple[Floats, ...], omega: float) -> Any:
    middle, half, level, slope, bend = steps
    angle = omega * half
    # (sin a − a·cos a) / a³, whose two terms cancel for a small angle
    shape = np.where(
        angle < 0.03,
        1 / 3 - angle**2 / 30 + angle**4 / 840,
        (np.sin(angle) - angle * np.cos(angle)) / angle**3,
    )
    mean = level * np.sinc(angle / math.pi) - (1j * slope * angle + 2 * bend * half) * half * shape
    return np.sum(2 * half * mean * np.exp(-1j * omega * middle))
