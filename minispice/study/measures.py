"""A deck's .meas and .four cards."""

from __future__ import annotations

from typing import TYPE_CHECKING

from minispice.analyses.case import Origin
from minispice.netlist.syntax import Probe
from minispice.results.result import Result

if TYPE_CHECKING:
    from minispice.study.runner import Runner


class Measures:
    @staticmethod
    def of(origin: Origin) -> Measures:
        return Measures()

    def probes(self, kind: str) -> list[Probe]:
        """What an analysis of this kind must store."""
        return []

    def take(self, runner: Runner, result: Result) -> None:
        """Called after each analysis."""

    def finish(self, runner: Runner) -> None:
        """Called after the last analysis of a run."""
        for card in runner.plan.measure_cards:
            runner.warnings.add(f"{card.keyword} is not supported, and is skipped", card.place())
