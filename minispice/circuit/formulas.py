"""Values that follow the knobs, without working out again the parts that no change reaches."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from minispice.circuit.flat import Key
from minispice.circuit.scope import Scope
from minispice.codegen import graph
from minispice.codegen.evaluate import Evaluator, evaluate
from minispice.codegen.graph import Value

Changes = Mapping[Key, Any]


class Formulas:
    """Some values as a function of the changes with these keys, which may be arrays."""

    def __init__(self, values: Sequence[Value], keys: Collection[Key]) -> None:
        nodes = graph.ordered([Scope.unvarying(value, None) for value in values])
        self._knobs = {n: n.args[0] for n in nodes if n.op == "named" and n.args[0] in keys}
        #: The keys that some value depends on.
        self.keys = frozenset(self._knobs.values())
        moved: set[Any] = set(self._knobs)
        for item in nodes:
            if not moved.isdisjoint(item.args):
                moved.add(item)
        still = [item for item in nodes if item not in moved]
        needed = {arg for item in moved for arg in item.args} | set(values)
        self._still = {n: v for n, v in zip(still, evaluate(still, {}), strict=True) if n in needed}
        self.moves = [value in moved for value in values]
        self._evaluate = Evaluator(values, self._knobs.keys() | self._still.keys())
        self._unmoved = None if self._knobs else self._evaluate(self._still)

    def __call__(self, changes: Changes) -> list[Any]:
        if self._unmoved is not None:
            return self._unmoved
        return self._evaluate(self._still | {n: changes[key] for n, key in self._knobs.items()})
