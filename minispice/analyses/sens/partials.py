"""The partial derivatives of one kind of device's f, G and C."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from minispice.arrays import Complexes
from minispice.codegen import graph
from minispice.codegen.derivatives import local_slopes
from minispice.codegen.evaluate import evaluate
from minispice.codegen.graph import Expr, Value
from minispice.tracing import contributions
from minispice.tracing.trace import Equations

#: The globals that a netlist can set. They come after a device's own parameters.
SETTINGS = (contributions.TEMPERATURE, contributions.NOMINAL_TEMPERATURE, contributions.GMIN)


class Partials:
    """The derivatives of some of a device's values by its parameters, `SETTINGS` and probes.

    They are found in reverse mode, whose cost does not grow with the number of parameters.
    """

    def __init__(self, equations: Equations, values: Sequence[Value]) -> None:
        self.by = [*equations.symbols, *SETTINGS, *equations.probes]
        self.values = _converged(equations, values)
        nodes = graph.ordered(self.values)
        #: From the outputs down: each node, with its arguments and its slope by each.
        self.steps = [(item, list(local_slopes(item))) for item in reversed(nodes)]

    def __call__(self, given: dict[Expr, Any], weights: Complexes) -> Complexes:
        """Those of a weighted sum, from [value, instance, point] to [variable, instance, point]."""
        slopes = iter(evaluate([slope for _, below in self.steps for _, slope in below], given))
        adjoint: defaultdict[Any, Any] = defaultdict(float)
        for value, weight in zip(self.values, weights, strict=True):
            adjoint[value] += weight
        with np.errstate(all="ignore"):
            for item, below in self.steps:
                above = adjoint.pop(item, 0.0) if below else 0.0
                for (arg, _), slope in zip(below, slopes, strict=False):
                    slope = np.reshape(slope, (-1, 1))
                    # The side of a `where` that is not taken may be infinite.
                    term = np.where((above == 0) | (slope == 0), 0.0, above * slope)
                    adjoint[arg] = adjoint[arg] + term
        zeros = np.zeros(weights.shape[1:], complex)
        return np.array([adjoint[symbol] + zeros for symbol in self.by])


@functools.lru_cache(maxsize=256)
def of_currents(equations: Equations) -> Partials:
    """The derivatives of f in each of `equations.rows`."""
    return Partials(equations, [f for f, *_ in equations.rows.values()])


def entries(equations: Equations) -> list[tuple[tuple[int, int], list[Value]]]:
    """Each (row, column) of the device's Jacobian, with its G and its C."""
    return [*equations.fixed.items(), *equations.varying.items()]


@functools.lru_cache(maxsize=256)
def of_jacobian(equations: Equations) -> Partials:
    """The derivatives of G in each of the `entries`, then of C in each, then of each delay."""
    parts = [entry[part] for part in (0, 1) for _, entry in entries(equations)]
    return Partials(equations, [*parts, *(time for _, _, time in equations.contributions.delays)])


def _converged(equations: Equations, values: Sequence[Value]) -> list[Value]:
    """The values at convergence, when no voltage is limited and no state is out of date."""
    instead: dict[Expr, Value] = dict(equations.limited)
    instead[contributions.MODE] = float(contributions.LoadMode.NORMAL)

    def needs(item: Expr) -> Iterable[Any]:
        return [instead[item]] if item in instead else item.args

    states = equations.contributions.states
    instead |= {
        symbol: stored
        for symbol, stored in states.items()
        if states.keys().isdisjoint(graph.ordered([stored], needs=needs))
    }
    new: dict[Any, Value] = {}
    for item in graph.ordered(values, needs=needs):
        args = [new.get(arg, arg) for arg in needs(item)]
        if item in instead or item.op == "frozen":
            new[item] = args[0]
        else:
            new[item] = item if item.op in graph.LEAVES else graph.rebuild(item.op, args)
    return [new.get(value, value) for value in values]
