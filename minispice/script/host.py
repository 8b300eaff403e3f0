"""What a script needs of the run that it belongs to."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from minispice.errors import Place, Warnings
from minispice.netlist.cards import Card
from minispice.netlist.syntax import Probe
from minispice.results.dataset import Dataset
from minispice.results.runs import RunRecord
from minispice.simulation.session import Analysis
from minispice.simulation.variant import Variant


@dataclass
class BatchMode:
    """What a script leaves for the command line, in ngspice's batch mode."""

    #: The file after -r, wherever that is, and what `write` has sent to it.
    rawfile: Path | None
    written: list[bytes] = field(default_factory=list)
    #: None unless the script has quit.
    quit_status: int | None = None


class Host(Protocol):
    run: RunRecord
    warnings: Warnings
    variant: Variant
    #: The words of each variable that has been set.
    variables: dict[str, list[str]]
    #: In batch mode, all that a script prints is text in ngspice's layout.
    batch: BatchMode | None
    #: Whether vectors and printed text are wanted, as well as measurements.
    keeps_output: bool
    #: Whether the deck's own analyses, its `analysis_cards`, have been run.
    has_run_deck: bool

    @property
    def analysis_cards(self) -> list[Card]: ...

    def switch_to(self, variant: Variant) -> None: ...
    def take_over_analyses(self) -> list[Card]: ...
    def record_measure(self, name: str, value: float | None) -> None: ...
    def report_failure(self, message: str, card: Card, place: Place, help: str | None) -> None: ...
    def analyse(self, analysis: Analysis, card: Card, probes: list[Probe]) -> Dataset | None: ...
