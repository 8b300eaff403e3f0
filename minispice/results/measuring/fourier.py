"""The Fourier series of a transient's last period: cₙ = (2/T)·∫ y(t)·exp(−jnωt) dt.

The integral is exact for a parabola over each time step, so no grid is laid over the waveform:
there is no aliasing, and a sharp edge keeps its place.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from minispice.arrays import Floats
from minispice.errors import NetlistError
from minispice.results.dataset import Dataset, Diagnostics, tabulated
from minispice.results.measuring import piecewise
from minispice.results.measuring.evaluation import Warn
from minispice.units import engineering

MOST_HARMONICS = 1000
#: Below this share of the waveform's size, a harmonic is only rounding, and has no phase.
_ROUNDING = 1e-12
#: In percent. Above it, the fundamental is all but missing.
_MEANINGLESS_THD = 1e4


def series(
    time: Floats,
    y: Floats,
    unit: str,
    warn: Warn,
    frequency: float,
    harmonics: float = 9,
    periods: float = 1,
) -> Dataset:
    """The harmonics and THD of the last `periods`, or of all whole periods if that is −1.

    As in ngspice, phases are in degrees, relative to a sine that starts with those periods.
    """
    if not 0 < frequency < math.inf:
        raise NetlistError("the fundamental frequency must be above 0")
    if not (1 <= harmonics <= MOST_HARMONICS and harmonics == int(harmonics)):
        raise NetlistError(f"the harmonics must be a whole number from 1 to {MOST_HARMONICS}")
    start, length = _window(time, frequency, periods)
    numbers = np.arange(int(harmonics) + 1)
    with np.errstate(all="ignore"):
        steps = piecewise.parabolas(time, y, start)
        terms = np.array([_integral(steps, math.tau * frequency * n) for n in numbers]) / length
    if not np.isfinite(terms).all():
        raise NetlistError("the waveform is not finite")
    magnitudes = np.concatenate([[terms[0].real], 2 * np.abs(terms[1:])])
    is_present = np.abs(magnitudes) > _ROUNDING * np.abs(steps.level).max()
    has_phase = is_present & (numbers > 0)
    phases = np.where(has_phase, np.angle(1j * terms, deg=True), 0.0)
    shares = magnitudes / magnitudes[1] if is_present[1] else np.full(len(numbers), math.nan)
    columns = {
        "frequency": (numbers * frequency, "Hz"),
        "harmonic": (numbers, ""),
        "magnitude": (magnitudes, unit),
        "phase": (phases, "°"),
        "relative_magnitude": (shares, ""),
        "relative_phase": (np.where(has_phase, phases - phases[1], 0.0), "°"),
    }
    thd = 100 * math.hypot(*shares[2:]) if is_present[1] else math.nan
    if thd > _MEANINGLESS_THD:
        doubt = f"there is hardly anything at {engineering(frequency, 'Hz')}"
        warn(f"{doubt}, so the THD means little", None)
    longest = 2 * steps.half.max()
    if longest * frequency * harmonics > 0.5 * (1 + 1e-9):
        step, needed = (engineering(x, "s", 2) for x in (longest, 0.1 / frequency / harmonics))
        doubt = f"time steps of {step} are too long for harmonic {harmonics:g}"
        warn(doubt, f"give .tran a step of about {needed}")
    window = Diagnostics(
        statistics={"steps": len(steps.half), "periods": round(length * frequency)}
    )
    return Dataset("four", *tabulated(columns, has_axis=True), window, totals={"thd": thd})


def _window(time: Floats, frequency: float, periods: float) -> tuple[float, float]:
    """The start and the length of the last `periods`."""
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
    return start, length


def _integral(steps: piecewise.Parabolas, omega: float) -> Any:
    """∫ y·exp(−jωt) dt in closed form over each parabola, as in Filon's method."""
    middle, half, level, slope, bend = steps
    angle = omega * half
    # (sin a − a·cos a) / a³, by its Taylor series where the two terms would cancel
    shape = np.where(
        angle < 0.03,
        1 / 3 - angle**2 / 30 + angle**4 / 840,
        (np.sin(angle) - angle * np.cos(angle)) / angle**3,
    )
    mean = level * np.sinc(angle / math.pi) - (1j * slope * angle + 2 * bend * half) * half * shape
    return np.sum(2 * half * mean * np.exp(-1j * omega * middle))
