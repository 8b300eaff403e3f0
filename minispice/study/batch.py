"""Runs a deck as `ngspice -b` does: what it prints as it goes, and what goes in its rawfile."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from minispice.analyses import registry
from minispice.circuit.flat import FlatCircuit
from minispice.errors import Place, Warnings, describe
from minispice.netlist.cards import Card
from minispice.output import spool_beside
from minispice.presentation import file_formats
from minispice.presentation.ngspice_layout import Layout, plain_name, with_raw_names
from minispice.presentation.run_text import failure
from minispice.presentation.text import point_text
from minispice.results.dataset import SWEEP_NAMES, Dataset
from minispice.results.runs import ResultAtPoint, RunSet
from minispice.script.host import BatchMode
from minispice.simulation.variant import Variant
from minispice.study.driver import check_cards, gathered
from minispice.study.interpolation import at_print_steps
from minispice.study.runner import Runner, RunSettings
from minispice.study.series import RunPoints
from minispice.study.start_up import initial_variables
from minispice.study.steps import RunPoint

_MEASURED = {"tran": "Transient", "dc": "DC", "ac": "AC"}


class BatchRuns:
    """All the runs of a deck. They are filled in as they go, so that Ctrl-C loses nothing."""

    def __init__(
        self,
        variant: Variant,
        definitions: Iterable[str],
        spiceinit: Path | None,
        rawfile: Path | None,
    ) -> None:
        self._points = RunPoints(variant, None, 0)
        self._warnings = Warnings()
        self._variables = initial_variables(definitions, spiceinit, self._warnings)
        if "ngbehavior" in self._variables:
            dialect = variant.flat.deck.source.dialect.name
            read_as = f"each file is read by its own marks, and this one as {dialect}"
            self._warnings.note(f"ngbehavior has no effect: {read_as}")
        self._rawfile, self._settings = rawfile, RunSettings()
        if rawfile:
            self._variables["rawfile"] = [str(rawfile)]
            self._settings = RunSettings(spool=spool_beside(rawfile))
        self._runners: list[BatchRunner] = []

    def execute(self) -> None:
        check_cards(self._points)
        for point in map(self._points.at, range(self._points.count)):
            runner = BatchRunner(point, self._settings, self._variables, self._rawfile)
            self._runners.append(runner)
            runner.execute()

    @functools.cached_property
    def records(self) -> RunSet:
        """To be read once `execute` has ended."""
        return gathered(self._points, [runner.run for runner in self._runners])

    def warnings(self) -> Warnings:
        found = Warnings([*self._warnings, *self.records.warnings])
        for run in self.records:  # to ngspice an expectation is a comment, so it fails no run
            for verdict in (verdict for verdict in run.verdicts if not verdict.holds):
                if found.is_new(verdict.where):
                    found.extend([failure(verdict).replace(": error: ", ": warning: ", 1)])
        return found

    def errors(self) -> Iterator[str]:
        for run in (run for run in self.records if run.error):
            point = f"\nnote: that was in the run with {point_text(run.point)}"
            yield f"{run.error}{point if len(self.records) > 1 else ''}"

    @property
    def quit_status(self) -> int:
        return next(filter(None, (runner.batch.quit_status for runner in self._runners)), 0)

    def lines(self) -> Iterator[str]:
        """All that the runs print. ngspice has no steps, so each is announced as in LTspice."""
        varied = self.records.varied()
        for runner, run in zip(self._runners, self.records, strict=True):
            if len(self.records) > 1:
                yield f".step {point_text(run.values_of(varied) or run.point)}"
            yield from runner.lines()

    def rawfile(self) -> Iterator[bytes]:
        varied = self.records.varied()
        for runner in self._runners:
            yield from runner.rawfile(self.records.title, runner.run.values_of(varied))


class BatchRunner(Runner):
    """One run. It shows what it finds in ngspice's layout."""

    batch: BatchMode

    def __init__(
        self,
        point: RunPoint,
        settings: RunSettings,
        variables: Mapping[str, list[str]],
        rawfile: Path | None,
    ) -> None:
        super().__init__(point, settings)
        self.batch = BatchMode(rawfile)
        self.variables = {**variables, **self.variables}
        #: The latest result of each of the deck's analysis cards.
        self._of_cards: dict[Card | None, Dataset] = {}
        #: The circuit that those are of.
        self._last_run = self.variant
        #: The lines of the measurements and Fourier series that are yet to be shown.
        self._measured: dict[str, str] = {}
        self._harmonics: list[str] = []

    def _set_by_options(self, flat: FlatCircuit) -> dict[str, list[str]]:
        cards = " ".join(card.rest for card in flat.commands if card.keyword == ".width")
        width = re.findall(r"out\s*=\s*(\d+)", cards)[-1:]
        return ({"width": width} if width else {}) | flat.options.variables

    @property
    def _layout(self) -> Layout:
        return Layout.of(self.variables)

    def _say(self, lines: Iterable[str]) -> None:
        self.run.shown += lines

    def execute(self) -> None:
        super().execute()
        self._show_measured()
        self._say(self._harmonics)

    def _run_cards(self, original: Variant) -> None:
        """ngspice runs them after the script, on the circuit as that has left it."""
        batch = self.batch
        is_awaited = batch.rawfile and not batch.written and batch.quit_status is None
        if not self.has_run_deck or (is_awaited and self.variant is not self._last_run):
            for card in self.analysis_cards:
                self.analyse(registry.read(card, self.variant), card)

    def _with_interp(self, result: Dataset, place: Place | None) -> Dataset:
        return at_print_steps(result, place)

    def show_measure(self, name: str, value: float | None, at: Mapping[str, float]) -> None:
        self._measured[name] = self._layout.measurement(name, value, at)

    def show_harmonics(self, output: str, series: Dataset) -> None:
        self._harmonics += self._layout.fourier(output, series)

    def report_failure(self, message: str, card: Card, place: Place, help: str | None) -> None:
        self.warnings.extend([f"{describe('error', message, place, help)}\n {card.text} failed!"])

    def _show_outputs(self, result: Dataset, source: Card | None) -> None:
        celsius, nominal = self.variant.temperature, self.variant.options()["tnom"]
        self._say([f"Doing analysis at TEMP = {celsius:f} and TNOM = {nominal:f}", ""])
        self._say([f"No. of Data Rows : {result.store.length}"])
        self._show_measured(result.kind)
        if not (source and source.in_script):
            self._of_cards[source], self._last_run = result, self.variant
            self._show_figures(result)
        super()._show_outputs(result, source)
        self._say(self._harmonics)
        self._harmonics = []

    def _show_measured(self, kind: str | None = None) -> None:
        if self._measured and self.measures:
            if kind:
                self._say(["", f"  Measurements for {_MEASURED.get(kind, kind.upper())} Analysis"])
            in_order = (self._measured.get(name) for name in self.measures.by_name)
            self._say(["", *filter(None, in_order), ""])
            self._measured = {}

    def _show_figures(self, result: Dataset) -> None:
        """What the cards .op and .tf print unasked."""
        if result.kind == "op":
            self._say(self._layout.operating_point(result))
        elif result.kind == "tf":
            lines = (self._layout.line(name, result[name]) for name in result)
            self._say(["Transfer function information:", *lines, ""])

    def lines(self) -> Iterator[str]:
        for item in self.run.shown:
            if isinstance(item, str):
                yield item
            else:
                yield from self._listing(item.result, item.names)
                yield ""

    def _listing(self, result: Dataset, names: Iterable[str]) -> Iterator[str]:
        """The table of a .print or .plot card."""
        scale = None
        if axis := result.axis:
            name = SWEEP_NAMES.get(result.unit(axis), axis) if result.kind == "dc" else axis
            scale = name, result[axis]
        columns = [
            (plain_name(name) if name.startswith("i(") else name, np.atleast_1d(result[name]))
            for name in names
            if name != axis
        ]
        return self._layout.tables(self.variant.flat.deck.title, result.title, scale, columns)

    def rawfile(self, title: str, point: Mapping[str, float]) -> Iterator[bytes]:
        """What the script wrote to it; else the results of the cards; else those of the script."""
        if self.batch.written:
            yield from self.batch.written
            return
        results = self.run.results
        if self._of_cards:
            results = [*self._of_cards.values(), *(r for r in results if r.partial)]
            results.sort(key=lambda result: registry.PLOT_ORDER.index(result.kind))
        in_ascii = " ".join(self.variables.get("filetype", ())).lower() == "ascii"
        for result, _ in file_formats.with_totals([ResultAtPoint(r, point) for r in results]):
            plot = ResultAtPoint(with_raw_names(result, result), point)
            yield from file_formats.raw_plots(title, [plot], in_ascii)
