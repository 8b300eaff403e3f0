"""The commands meas and fourier. Their results become vectors, and measurements of the run."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from minispice import limits
from minispice.analyses import registry
from minispice.errors import NetlistError
from minispice.netlist import splitting
from minispice.netlist.syntax import Probe
from minispice.presentation import text
from minispice.results.dataset import Dataset
from minispice.results.runs import Listing
from minispice.script import formats
from minispice.script.line import CommandLine
from minispice.script.plots import Vector
from minispice.script.state import Command, State

_MOST_PERIODS = 1_000_000


def measure_vectors(state: State, line: CommandLine) -> None:
    from minispice.results.measuring import meas_parser, measure

    plot, calculator = state.plots.current, state.calculator
    kind, _, rest = line.rest.partition(" ")
    if kind not in (*registry.KINDS, "sp"):
        kind, rest = plot.kind, line.rest
    match = re.fullmatch(r"\s*([a-z_][^\s(]*)\s+(.+)", rest)
    if match is None:
        help = "write meas tran peak max v(out)"
        raise NetlistError("it needs an analysis, a name and what to measure", None, help)
    name, how = match.groups()
    home = state.plots.home(name)

    def lookup(item: str | Probe) -> Any:
        vector = calculator.lookup(item) if isinstance(item, str) else calculator.probe(item)
        values, variant = vector.values, state.host.variant
        if item in variant.flat.scope.parameters and item not in plot.names:
            (curve,) = variant.over_sweep([variant.flat.scope.get(str(item))], plot.result)
            values = curve if np.ndim(curve) else values
        state.budget.spend(limits.SCRIPT_ARITHMETIC, values.size + 2000)
        return values[0] if values.size == 1 else values

    def warn(doubt: str, help: str | None) -> None:
        state.warn(f"in '{name}', {doubt}", help)

    # If the measurement fails, the value from a loop's last iteration must not stand in for it.
    state.host.record_measure(name, None)
    try:
        result = _measurable(state, kind)
        if state.variables.in_degrees:
            how = re.sub(r"\b([vi])p(\([^()]*\))", r"ph(\1\2)", how)
        measurement = meas_parser.parse_text(how)
        if measurement.has_phase_in_degrees and not state.variables.in_degrees:
            state.warn(*meas_parser.PHASE_IN_DEGREES)
        measurer = measure.Measurer(result, lookup, warn, line.card.dialect)
        value = measurer.take(measurement)
    except NetlistError:
        if name in home.vectors:
            state.put(home, name, Vector.of(math.nan))
        raise
    state.host.run.measures[name] = value
    state.put(home, name, Vector.of(value))
    if state.host.batch:
        state.say(state.layout.measurement(name, value, measurer.landmarks))
    else:
        state.say(f"{name:<19} = {value: .6e}")


def _measurable(state: State, kind: str) -> Dataset:
    """The current plot as a dataset, if it comes from this kind of analysis."""
    plot = state.plots.current
    if kind != plot.kind and plot.kind != "unknown" and {kind, plot.kind} != {"ac", "sp"}:
        other = state.plots.get(kind)
        help = f"put 'setplot {other.name}' before this line" if other else None
        raise NetlistError(f"the current plot is {plot.name}, not a {kind} analysis", None, help)
    if plot.scale and plot.scale.result is None:
        return formats.as_result(kind, plot.scale, [])
    if plot.result is None:
        raise NetlistError(f"there is nothing to measure in {plot.name}")
    return plot.result


def analyse_harmonics(state: State, line: CommandLine) -> None:
    from minispice.results.measuring.fourier import MOST_HARMONICS, series

    fundamental, *names = list(splitting.terms(line.rest)) or [""]
    frequency = state.calculator.number(fundamental)
    harmonics = state.variables.count("nfreqs", 10, MOST_HARMONICS) - 1
    periods = state.variables.count("nperiods", 1, _MOST_PERIODS)
    plot, run = state.plots.current, state.host.run
    vectors = state.calculator.evaluate_list(" ".join(names))
    state.fourier_calls += 1
    for position, (name, (values, unit, scale)) in enumerate(vectors, 1):
        if scale is None or scale.name != "time":
            raise NetlistError(f"'{name}' is not a vector of a transient")
        state.budget.spend(limits.SCRIPT_ARITHMETIC, 10 * len(values) * harmonics)
        found = series(scale.values, values.real, unit, state.warn, frequency, harmonics, periods)
        thd = found.totals["thd"]
        rows = np.array([found[column] for column in ("frequency", "magnitude", "phase")])
        state.put(plot, f"fourier{state.fourier_calls}{position}", Vector(rows))
        state.put(plot, f"thd{state.fourier_calls}{position}", Vector.of(thd))
        state.host.record_measure(text.thd_name(name), None if math.isnan(thd) else thd)
        if state.redirected is not None or state.host.batch:
            state.say("\n".join(state.layout.fourier(name, found)))
        elif state.host.keeps_output:
            state.say(text.fourier_heading(name, thd))
            run.harmonics.append((name, found))
            state.show(Listing(found, tuple(found)))


COMMANDS: dict[str, Command] = {
    **dict.fromkeys(("meas", "measure"), measure_vectors),
    **dict.fromkeys(("fourier", "four"), analyse_harmonics),
}
