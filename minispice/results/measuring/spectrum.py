"""The spectrum of a transient, by the FFT."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from minispice import limits
from minispice.arrays import Floats
from minispice.errors import NetlistError, listed
from minispice.netlist.syntax import Probe
from minispice.results.dataset import Dataset, tabulated
from minispice.results.measuring import piecewise
from minispice.results.resampling import check_within

#: The weights of 1, −cos x, cos 2x and so on, where x goes from 0 to 2π.
_COSINE_WINDOWS = {
    **dict.fromkeys(("none", "rectangular"), (1.0,)),
    **dict.fromkeys(("hanning", "hann", "cosine"), (0.5, 0.5)),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "flattop": (1.0, 1.93, 1.29, 0.388, 0.032),
}
_TRIANGLES = ("bartlet", "bartlett", "triangle")
#: Samples taken for each one that is asked for, to keep aliases out of the frequencies returned.
_OVERSAMPLING = 4
_FEWEST_POINTS = 1024


def window_weights(name: str, count: int, order: int = 2) -> Floats:
    """Scaled so that a sine transforms to its amplitude. `order` is for the Gaussian window."""
    x = np.arange(count) / count
    if name in _COSINE_WINDOWS:
        terms = enumerate(_COSINE_WINDOWS[name])
        window: Any = sum((-1) ** k * weight * np.cos(2 * np.pi * k * x) for k, weight in terms)
    elif name in _TRIANGLES:
        window = 1 - np.abs(2 * x - 1)
    elif name == "gaussian":
        window = np.exp(-((order * (2 * x - 1)) ** 2) / 2)
    else:
        help = f"there are {listed([*_COSINE_WINDOWS, 'bartlett', 'gaussian'], 12)}"
        raise NetlistError(f"there is no window '{name}'", None, help)
    if not np.sum(window) > 0:
        raise NetlistError("there are too few points for a spectrum")
    return 2 * window / np.sum(window)


def spectra(
    result: Dataset,
    names: Sequence[str],
    start: float | None,
    stop: float | None,
    window: str,
    points: int | None,
) -> Dataset:
    """By default, of every vector over the whole transient, with a point or two for each step."""
    if result.axis != "time" or len(result) < 2 or (np.diff(time := result["time"]) < 0).any():
        raise NetlistError("a spectrum needs a transient")
    check_within(result, np.array([end for end in (start, stop) if end is not None]))
    start = time[0] if start is None else max(start, time[0])
    stop = time[-1] if stop is None else min(stop, time[-1])
    if not start < stop:
        raise NetlistError("a spectrum needs a start that is before its stop")
    steps = int(time.searchsorted(stop) - time.searchsorted(start))
    points = points or max(1 << (steps - 1).bit_length(), _FEWEST_POINTS)
    names = names or [*result][1:]
    if points * max(len(names), 16 * _OVERSAMPLING) > limits.STORED_VALUES.most:
        raise limits.STORED_VALUES.refusal(help="ask for fewer points, or fewer vectors")
    transform = functools.partial(_spectrum, result, start, stop, window, points)
    found = {}
    for name in names:
        frequencies, phasors = transform(name)
        found[name.lower().strip()] = phasors, result.unit(name)
    columns = tabulated({"frequency": (frequencies, "Hz"), **found}, has_axis=True)
    return Dataset("fft", *columns, recompute=transform)


def _spectrum(
    result: Dataset, start: float, stop: float, window: str, points: int, name: str | Probe
) -> tuple[Floats, Any]:
    """The first `points`/2 multiples of 1/duration, with the mean and the phasors of cosines.

    Each sample is the waveform's mean over its cell, so a pulse between two samples still counts.
    """
    time, y = result["time"], np.real(result[str(name) if isinstance(name, Probe) else name])
    count = _OVERSAMPLING * points
    edges = np.linspace(0, stop - start, count + 1)
    means = np.diff(_integral(piecewise.parabolas(time, y, start), edges)) / edges[1]
    weights = window_weights(window, count)
    # The mean is taken out first, since the window would spread it over the lowest frequencies.
    mean = means @ weights / 2
    phasors = np.fft.rfft((means - mean) * weights)[: points // 2 + 1]
    # Averaging over a cell is a filter with a sinc response, and an advance of half a cell.
    cycles = np.arange(len(phasors)) / count
    phasors /= np.sinc(cycles) * np.exp(1j * np.pi * cycles)
    phasors[0] = mean
    return np.arange(len(phasors)) / (stop - start), phasors


def _integral(steps: piecewise.Parabolas, places: Floats) -> Floats:
    """∫ y dt from the beginning of the first step to each place."""
    whole = 2 * steps.half * (steps.level - 2 / 3 * steps.bend * steps.half**2)
    k = np.minimum(np.searchsorted(steps.middle + steps.half, places), len(whole) - 1)
    middle, half, level, slope, bend = (part[k] for part in steps)
    u = places - middle
    # The mean of the step's parabola from the place to its end.
    rest = level + slope * (u + half) / 2 + bend * (u - half) * (u + 2 * half) / 3
    return np.cumsum(whole)[k] - (half - u) * rest
