"""The commands linearize, fft and spec. Each makes a new plot from the vectors of a transient."""

from __future__ import annotations

from typing import Any

import numpy as np

from minispice import limits
from minispice.arrays import Floats
from minispice.errors import NetlistError
from minispice.expressions import numeric
from minispice.netlist import splitting
from minispice.results.measuring.spectrum import window_weights
from minispice.script.calculator import Named
from minispice.script.line import CommandLine
from minispice.script.plots import Plot, Scale, Vector
from minispice.script.state import Command, State


def _signals(state: State, text: str) -> tuple[Scale, list[Named]]:
    scale = state.plots.current.scale
    if scale is None or scale.name != "time" or len(scale.values) < 2:
        raise NetlistError(f"the current plot, {state.plots.current.name}, is not a transient")
    vectors = state.calculator.evaluate_list(text or "all")
    fitting = [(name, v) for name, v in vectors if v.values.shape == scale.values.shape]
    if len(fitting) < len(vectors) and text not in ("", "all"):
        raise NetlistError("the vectors must be as long as time")
    return scale, [(name, vector) for name, vector in fitting if name != "time"]


def _add_plot(state: State, plot: Plot, name: str, axis: Vector, vectors: list[Named]) -> None:
    state.plots.add(plot).set_scale(name, axis)
    for label, vector in vectors:
        state.put(plot, label, vector)


def linearize(state: State, line: CommandLine) -> None:
    scale, vectors = _signals(state, line.rest)
    time = scale.values
    step = scale.result.print_step if scale.result is not None else time[1] - time[0]
    start, stop, step = (
        state.calculator.lookup(name).values[0].real if state.calculator.is_vector(name) else usual
        for name, usual in (("lin-tstart", time[0]), ("lin-tstop", time[-1]), ("lin-tstep", step))
    )
    if not (start < stop and step > 0):
        raise NetlistError("it needs lin-tstart < lin-tstop, and a step above 0")
    grid = start + step * np.arange(numeric.new_length((stop - start) / step + 1.5))
    state.budget.spend(limits.SCRIPT_ARITHMETIC, len(grid) * len(vectors))
    even = [(name, Vector(np.interp(grid, time, v.values), v.unit)) for name, v in vectors]
    plot = Plot("tran", title="Transient Analysis (linearized)")
    _add_plot(state, plot, "time", Vector(grid, "s"), even)


def _windowed(state: State, time: Floats, values: Any) -> Floats:
    """Evenly spaced samples, windowed and scaled so that a sine transforms to its amplitude."""
    name, count = state.variables.text("specwindow", "hanning"), len(time) - 1
    order = state.variables.count("specwindoworder", 2, 8) if name == "gaussian" else 2
    even = np.linspace(time[0], time[-1], count, endpoint=False)  # the end begins the next period
    return np.interp(even, time, values.real) * window_weights(name, count, order)


def transform(state: State, line: CommandLine) -> None:
    """`fft` takes every frequency that the record resolves, and `spec` a range of them."""
    terms = list(splitting.terms(line.rest))
    ends = [state.calculator.number(term) for term in terms[:3]] if line.keyword == "spec" else []
    scale, vectors = _signals(state, " ".join(terms[len(ends) :]))
    time = scale.values
    step = (time[-1] - time[0]) / (len(time) - 1)
    frequencies = np.fft.rfftfreq(len(time) - 1, step)
    if line.keyword == "spec":
        if len(ends) < 3 or not (0 <= ends[0] < ends[1] <= 0.5001 / step and ends[2] > 0):
            raise NetlistError(f"it needs a start, a stop of at most {0.5 / step:g} Hz, and a step")
        start, stop, spacing = ends
        frequencies = start + spacing * np.arange(numeric.new_length((stop - start) / spacing + 1))
    each = len(frequencies) if ends else 20  # operations for each sample: a DFT, or an FFT
    state.budget.spend(limits.SCRIPT_ARITHMETIC, each * len(time) * len(vectors))
    spectra = []
    for name, vector in vectors:
        samples = _windowed(state, time, vector.values)
        if ends:
            turns = -2j * np.pi * step * np.arange(len(samples))
            values = np.array([samples @ np.exp(turns * f) for f in frequencies])
        else:
            values = np.fft.rfft(samples)
        values[frequencies == 0] /= 2  # the mean has no mirror image
        spectra.append((name, Vector(values, vector.unit)))
    _add_plot(state, Plot("sp"), "frequency", Vector(frequencies, "Hz"), spectra)


COMMANDS: dict[str, Command] = {"linearize": linearize, "fft": transform, "spec": transform}
