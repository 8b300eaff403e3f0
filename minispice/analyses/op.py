"""The operating point: f(x) = 0."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from minispice.analyses.bench import Bench
from minispice.analyses.case import Case, Metered
from minispice.analyses.selection import Request
from minispice.analyses.session import Session
from minispice.codegen.evaluate import Evaluator
from minispice.devices.sheet import GLOBALS
from minispice.devices.trace import Equations
from minispice.netlist.cards import Card
from minispice.results.devices import Devices, DeviceValues
from minispice.results.result import OperatingPoint
from minispice.results.store import Store
from minispice.solver.layout import Placed
from minispice.solver.struct import Floats


class Op(NamedTuple):
    kind: str = "op"

    def run(self, case: Case, request: Request) -> OperatingPoint:
        with Session(self, case, request) as session:
            session.solve_dc()
            s, selection = session.engine.s, session.selection
            row = s.x[selection.saved][None, :]
            if selection.figures:
                row = np.column_stack([row[:, : selection.direct], *session.figures_at_dc()])
            session.store = Store.of(row)
            result = session.result(OperatingPoint)
            result._details = functools.partial(
                _details, case, session.metered, s.x.copy(), s.kept.copy()
            )
            session.hand_on_solution()
            return result


def read(words: list[str], card: Card, case: Case) -> Op:
    return Op()


def at_point(placed: Placed, inputs: Floats, x: Floats, states: Floats) -> dict[Any, Any]:
    """The values of a batch's symbols at a solution, for `evaluate`."""
    remembered = {symbol: states[placed.state(symbol)] for symbol in placed.kernels.states}
    parameters = placed.batch.table(inputs).T
    return placed.equations.given(
        parameters, [*inputs[: len(GLOBALS)]], x[placed.unknowns], remembered
    )


def _details(
    case: Case, metered: Metered, x: Floats, states: Floats
) -> tuple[dict[str, float], Devices]:
    bench, inputs = case.bench(metered)
    found: dict[str, DeviceValues] = {}
    for placed in bench.layout.placed:
        if placed.equations.pins:
            found |= _figures(placed, at_point(placed, inputs, x, states))
    devices = {name: found[name] for name in case.flat.elements if name in found}
    return _vectors(bench, x, devices), Devices(devices)


@functools.lru_cache(maxsize=64)  # ordering the graph takes longer than a Monte Carlo run
def _reporter(equations: Equations, given: frozenset[Any]) -> Evaluator:
    return Evaluator([report.value for report in equations.reports], given)


def _figures(placed: Placed, given: dict[Any, Any]) -> dict[str, DeviceValues]:
    reports = placed.equations.reports
    columns = {}
    figures, zeros = _reporter(placed.equations, frozenset(given))(given), np.zeros(placed.count)
    for report, values in zip(reports, figures, strict=True):
        values = (values + zeros).tolist()
        columns[report.name] = [report.labels[int(v)] for v in values] if report.labels else values
    kind, units = placed.equations.kind.__name__, {r.name: r.unit for r in reports}
    return {
        name: DeviceValues(kind, {figure: column[k] for figure, column in columns.items()}, units)
        for k, name in enumerate(placed.batch.names)
    }


def _vectors(bench: Bench, x: Floats, devices: dict[str, DeviceValues]) -> dict[str, float]:
    values = (x + 0.0).tolist()
    vectors = {
        f"v({node})": values[bench.unknown(node)] for node in bench.flat.nodes if node != "0"
    }
    for name, element in bench.flat.elements.items():
        if element.kind.has_branch:
            vectors[f"i({name})"] = devices[name].get("i", values[bench.layout.branch_of[name]])
    return vectors
