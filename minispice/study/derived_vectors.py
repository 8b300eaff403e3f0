"""Vectors that an output card defines by a formula. They join a result once it is complete."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from minispice.errors import NetlistError, Warnings
from minispice.netlist.cards import Card
from minispice.netlist.syntax import Expression, Probe
from minispice.results import dimensions, vectors
from minispice.results.dataset import CIRCUIT_KINDS, Dataset
from minispice.simulation import selection
from minispice.simulation.selection import Request
from minispice.simulation.session import Analysis
from minispice.simulation.variant import Variant
from minispice.study.card_expressions import References


class DerivedVector(NamedTuple):
    name: str
    #: The analysis that it is for; None for all.
    kind: str | None
    expression: Expression
    names: References
    card: Card

    def values(self, result: Dataset, variant: Variant) -> Any:
        parameters = self.names.parameters
        numbers = variant.over_sweep(list(parameters.values()), result)
        known: dict[str | Probe, Any] = dict(zip(parameters, numbers, strict=True))
        value = vectors.evaluate(
            self.expression, lambda item: known[item] if item in known else result.lookup(item)
        )
        if np.size(value) not in (1, result.store.length):
            raise NetlistError("it does not have a value at each point")
        return np.broadcast_to(value, result.store.length)


def run_deriving(
    analysis: Analysis, variant: Variant, request: Request, derived: Sequence[DerivedVector]
) -> Dataset:
    """The analysis's result, with those of the vectors that are for its kind."""
    derived = [vector for vector in derived if vector.kind in (analysis.kind, None)]
    if not (derived and analysis.kind in CIRCUIT_KINDS):
        return analysis.run(variant, request)
    wanted = {output.name for output in selection.outputs(variant.flat, request)[0]}
    more = (probe for vector in derived for probe in vector.names.probes)
    result = analysis.run(variant, request._replace(probes=(*request.probes, *more)))
    return _with_derived(result, derived, wanted, variant, request.spool)


def _with_derived(
    result: Dataset,
    derived: Sequence[DerivedVector],
    wanted: Container[str],
    variant: Variant,
    spool: Path | None,
) -> Dataset:
    """`wanted` are the result's own vectors that stay. The rest were stored only for formulas."""
    kept = [name for name in result if name in wanted or name == result.axis]
    added: dict[str, tuple[Any, str]] = {}
    warnings = Warnings(result.diagnostics.warnings)
    for vector in (v for v in derived if v.name not in kept and v.name not in added):
        try:
            values = vector.values(result, variant)
            added[vector.name] = values, dimensions.unit_of(vector.expression, result.unit)
        except NetlistError as problem:
            message = f"'{vector.name}' is skipped: {problem.message}"
            warnings.add(message, vector.card.place(), problem.help)
    diagnostics = result.diagnostics._replace(warnings=tuple(warnings))
    return dataclasses.replace(result.with_only(kept, added, spool), diagnostics=diagnostics)
