"""A circuit's runs in ngspice's batch mode, for the command line."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from minispice.api.circuit import Circuit, muted, variant_of
from minispice.study.batch import BatchRuns

__all__ = ["BatchRuns", "batch_runs"]


def batch_runs(
    circuit: Circuit, definitions: Iterable[str], spiceinit: Path | None, rawfile: Path | None
) -> BatchRuns:
    return BatchRuns(variant_of(muted(circuit)), definitions, spiceinit, rawfile)
