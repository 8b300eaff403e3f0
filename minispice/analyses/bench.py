"""A circuit made ready to solve: its tables, its layout, and engines to lend."""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import Any

from minispice.circuit.flat import FlatCircuit
from minispice.circuit.formulas import Changes
from minispice.circuit.tables import Floats, Tables
from minispice.circuit.topology import Topology
from minispice.errors import Place, listed
from minispice.solver import native
from minispice.solver.engine import Engine
from minispice.solver.layout import Layout, Placed

#: Holds a floating node, whatever `gmin` is.
LEAK = 1e-12
_MOST_REMEMBERED = 64


class Memo(dict[Any, Any]):
    """Starts afresh when it is full, so that no pattern of use makes it grow without end."""

    def keep(self, key: Any, value: Any) -> Any:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        self[key] = value
        return value


class Bench:
    """Serves every case with changes to the same things, unless one turns a parameter on or off."""

    def __init__(
        self, flat: FlatCircuit, changes: Changes, metered: Collection[tuple[str, int]]
    ) -> None:
        self.flat = flat
        self.tables = Tables(flat, changes, metered)
        self.topology = Topology(self.tables)
        self._idle: list[Engine] = []
        #: What analyses work out once for a bench.
        self.memo = Memo()

    @functools.cached_property
    def layout(self) -> Layout:
        """Compiles, so a circuit that is only loaded never has one."""
        return Layout(self.tables.batches, list(self.tables.nodes))

    def inputs(self, changes: Changes) -> Floats | None:
        """None if the changes need another bench."""
        if not changes:
            return self.tables.inputs
        values = self.tables.values(changes)
        if not self.tables.fits(values):
            return None
        inputs = self.tables.inputs.copy()
        inputs[self.tables.slots] = values
        return inputs

    def warm_up(self) -> None:
        """Loads all the native code that the bench needs."""
        native.loops()
        self.give_back(self.borrow())

    def borrow(self) -> Engine:
        try:
            return self._idle.pop()
        except IndexError:
            return Engine(self.layout, len(self.tables.inputs))

    def give_back(self, engine: Engine) -> None:
        self._idle.append(engine)

    def unknown(self, node: str) -> int:
        return self.tables.nodes[node] - 1 if node != "0" else self.layout.ground

    def locate(self, name: str) -> tuple[Placed, int]:
        """An element's batch, and its place in it."""
        return self._places[name]

    @functools.cached_property
    def _places(self) -> dict[str, tuple[Placed, int]]:
        return {name: (p, k) for p in self.layout.placed for k, name in enumerate(p.batch.names)}

    def leaks(self, at_dc: bool, shunt: float) -> tuple[Any, Any, Any] | None:
        """Ties to ground: for one node of each floating group, and for all if there is a shunt."""
        islands = self.topology.islands if at_dc else self.topology.isolated
        nodes = list(range(len(self.flat.nodes) - 1)) if shunt else [i[0] - 1 for i in islands]
        if not nodes:
            return None
        return nodes, [1 / shunt if shunt else LEAK] * len(nodes), [0.0] * len(nodes)

    def place(self, unknown: int) -> Place | None:
        """The line of an element that touches an unknown."""
        names = self.layout.attached(unknown)
        return self.tables.elements[names[0]].card.place() if names else None

    def describe(self, unknown: int) -> str:
        """An unknown, with the elements around it, for a message."""
        layout, names = self.layout, list(self.tables.nodes)
        if unknown + 1 < len(names):
            elements = listed(self.flat.titles(layout.attached(unknown)), 4)
            name = names[unknown + 1]  # one with a space is behind the source that measures a pin
            return f"a pin of {elements}" if " " in name else f"node '{name}' (at {elements})"
        name, label = layout.owner(unknown) or ("", "")
        title = self.tables.elements[name].title
        return f"the current of {title}" if label == "branch" else f"a node inside {title}"
