"""Evaluates a graph with NumPy: for what is needed once, such as a parameter or a report."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from minispice.codegen.graph import OPERATIONS, Expr, Value, ordered


class Evaluator:
    """Some outputs as a function of the nodes in `given`, which may be numbers or arrays."""

    def __init__(self, outputs: Sequence[Value], given: Container[Expr]) -> None:
        self._outputs = outputs
        self._steps = [(item, OPERATIONS[item.op], item.args) for item in ordered(outputs, given)]

    def __call__(self, given: Mapping[Expr, Any]) -> list[Any]:
        values: dict[Any, Any] = dict(given.items())
        if self._steps:
            with np.errstate(all="ignore"):
                for item, operation, args in self._steps:
                    values[item] = operation(*[values.get(arg, arg) for arg in args])
        return [values.get(output, output) for output in self._outputs]


def evaluate(outputs: Sequence[Value], given: Mapping[Expr, Any]) -> list[Any]:
    return Evaluator(outputs, given)(given)
