"""The commands that run analyses: run, one for each kind of analysis, and save."""

from __future__ import annotations

from minispice import limits
from minispice.analyses import registry
from minispice.errors import Error, NetlistError
from minispice.netlist.cards import Card
from minispice.netlist.splitting import split_expressions
from minispice.netlist.syntax import expression
from minispice.results import vectors
from minispice.results.dataset import CIRCUIT_KINDS, PLOT_NAMES, Dataset
from minispice.script.line import CommandLine
from minispice.script.plots import Plot, Vector, key_of
from minispice.script.state import Command, State
from minispice.simulation.selection import resolve_probe
from minispice.simulation.session import Analysis


class DeckError(Exception):
    """A fault of the deck's own cards is an error, as it would be without a script."""

    def __init__(self, cause: Error) -> None:
        self.cause = cause


def run(state: State, line: CommandLine) -> None:
    if line.rest:
        state.warn("run takes no file here, so none is written", "put 'write FILE' after it")
    if not (cards := state.host.take_over_analyses()):
        return
    try:
        analyses = [(registry.read(card, state.host.variant), card) for card in cards]
    except Error as problem:
        raise DeckError(problem) from None
    state.budget.spend(limits.SCRIPT_ANALYSES, len(analyses))
    try:
        done = [(analysis.kind, _analyse(state, analysis, card)) for analysis, card in analyses]
    except Error as problem:
        raise DeckError(problem) from None
    # The last in ngspice's order gives the current plot.
    _add_plots(state, sorted(done, key=lambda item: registry.PLOT_ORDER.index(item[0])))


def analyse(state: State, line: CommandLine) -> None:
    state.budget.spend(limits.SCRIPT_ANALYSES)
    try:
        analysis = registry.read(line.card, state.host.variant)
        result = _analyse(state, analysis, line.card)
    except Error as problem:
        state.first_failure = state.first_failure or problem
        _add_plots(state, [(line.keyword, None)])
        raise
    _add_plots(state, [(analysis.kind, result)])


def _analyse(state: State, analysis: Analysis, card: Card) -> Dataset | None:
    if state.circuit.pending or state.circuit.pending_edits:
        state.warn("alterparam has not yet taken effect", "put 'reset' before this line")
    state.circuit.unused_options.clear()
    return state.host.analyse(analysis, card, list(state.saved.values()))


def _add_plots(state: State, done: list[tuple[str, Dataset | None]]) -> None:
    """A failed analysis leaves an empty plot, so that no later line takes old values for new."""
    state.variables.words["sim_status"] = ["1" if any(r is None for _, r in done) else "0"]
    for kind, result in done:
        plot = state.plots.add(Plot(kind, result))
        if result is None:
            continue
        state.hold(result)
        if kind == "noise":
            _add_noise_totals(state, plot, result)
        elif kind == "stb":
            for name, value in result.totals.items():
                plot.put(name, Vector.of(value, result.unit(name)))
        elif state.saved and not state.saves_all and kind in CIRCUIT_KINDS:
            plot.names = {key: name for key, name in plot.names.items() if key in state.saved}


def _add_noise_totals(state: State, spectra: Plot, result: Dataset) -> None:
    """As in ngspice, the totals are a plot of their own, which becomes the current one."""
    is_squared = "sqrnoise" in state.variables
    totals = state.plots.add(Plot("noise", title=PLOT_NAMES["noise totals"]))
    for name, value in result.totals.items():
        totals.put(name, Vector.of(value**2 if is_squared else value))
    if not is_squared:
        return
    for name in list(spectra.names.values()):
        values, unit, scale = spectra.fetch(name)
        state.put(spectra, name, Vector(values**2, unit.replace("/√", "²/"), scale))


def save(state: State, line: CommandLine) -> None:
    """Narrows what `all` means to the script. The results themselves keep what `.save` says."""
    flat = state.flat
    for word in split_expressions(line.rest):
        if word in ("all", "allv", "alli", "allcurrents"):
            state.saves_all = True
            continue
        try:
            is_bare = flat.node(word) or not (word[0] == "@" or word[-1] == ")")
            probes = [vectors.probe_of(word)] if is_bare else vectors.probes_in(expression(word))
            for probe in probes:
                state.saved[key_of(resolve_probe(flat, probe).name)] = probe
        except NetlistError as problem:
            state.warn(f"'{word}' is not saved: {problem.message}", problem.help)


COMMANDS: dict[str, Command] = {"run": run, "save": save, **dict.fromkeys(registry.KINDS, analyse)}
