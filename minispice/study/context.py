"""What measurements and expectations need to know about the run that they belong to."""

from collections.abc import Container, Mapping
from typing import NamedTuple, Protocol

from minispice.errors import Place, Warnings
from minispice.netlist.cards import Card
from minispice.results.dataset import Dataset
from minispice.results.runs import RunRecord
from minispice.simulation.variant import Variant


class Reporter(Protocol):
    """Shows what .meas and .four cards find, in the layout that the run has."""

    def show_measure(self, name: str, value: float | None, at: Mapping[str, float]) -> None: ...
    def show_harmonics(self, output: str, series: Dataset) -> None: ...
    def report_failure(self, message: str, card: Card, place: Place, help: str | None) -> None: ...


class RunContext(NamedTuple):
    run: RunRecord
    variant: Variant
    warnings: Warnings
    reporter: Reporter
    #: The measurements that a script has taken more than once.
    measured_again: set[str]
    #: The measurements that belong to other runs, since their analyses have another SWEEP.
    elsewhere: Container[str]
