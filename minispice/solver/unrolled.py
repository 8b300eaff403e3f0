"""Factoring and solving one small matrix as straight-line code, for pivots that have lasted."""

from __future__ import annotations

from collections.abc import Callable

from minispice import cache
from minispice.codegen import graph, machine
from minispice.codegen.graph import Expr, Value
from minispice.codegen.kernel import Kernel, Location, Shared, assembly
from minispice.codegen.maths import maximum
from minispice.solver.records import GROWTH_LIMIT, Factors

#: The arrays of the call.
_MATRIX, _RESIDUAL, _UPDATE, _RATE = range(4)


def address(factors: Factors) -> int:
    """Of a kernel that solves (G + rate·C)·update = residual, and flags a pivot gone bad."""
    f = factors
    arrays = f.pivot_row, f.pivot_column, f.guarded, f.start, f.place[: f.filled]
    with open(__file__, "rb") as source:
        pattern = (array.tobytes() for array in (*arrays, f.source[: f.filled]))
        key = cache.digest(source.read(), str(GROWTH_LIMIT), *pattern)
    return machine.function(key, lambda name: assembly(_kernel(factors), name))


def _kernel(f: Factors) -> Kernel:
    reads: dict[Expr, Location] = {}

    def read(array: int, offset: int) -> Expr:
        symbol = graph.variable((array, offset))
        reads[symbol] = Shared(array, offset)
        return symbol

    rate = read(_RATE, 0)
    upper: list[dict[int, Value]] = []
    y: list[Value] = []
    growths: list[Value] = [0.0]
    for k in range(f.size):
        along = slice(f.start[k], f.start[k + 1])
        row: dict[int, Value] = {
            place: read(_MATRIX, 2 * slot) + rate * read(_MATRIX, 2 * slot + 1) if slot else 0.0
            for place, slot in zip(f.place[along].tolist(), f.source[along].tolist(), strict=True)
        }
        right: Value = read(_RESIDUAL, int(f.pivot_row[k]))
        for j in [place for place in row if place < k]:
            for place, value in upper[j].items():
                row[place] -= row[j] * value
            right -= row[j] * y[j]
        upper.append({place: value / row[k] for place, value in row.items() if place > k})
        y.append(right / row[k])
        if f.guarded[k]:
            growths += map(abs, upper[k].values())
    for k in reversed(range(f.size)):
        for place, value in reversed(upper[k].items()):
            y[k] -= value * y[place]

    # A zero pivot makes infinities, which reach the solution: x − x is then not zero.
    total = _pairwise(graph.add, y)
    infinite = 1 - graph.node("equal", graph.node("sub", total, total), 0.0)
    writes = [(Shared(_UPDATE, int(f.pivot_column[k])), y[k]) for k in reversed(range(f.size))]
    failed = graph.either(_pairwise(maximum, growths) > GROWTH_LIMIT, infinite)
    return Kernel(lanes=1, index_columns=0, reads=reads, writes=writes, flag=failed)


def _pairwise(combine: Callable[[Value, Value], Value], values: list[Value]) -> Value:
    """A balanced tree, so that no long chain holds the processor up."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return combine(_pairwise(combine, values[:half]), _pairwise(combine, values[half:]))
