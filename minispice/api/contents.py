"""What a circuit is made of, for a program to read: its elements, nodes and parameters."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from minispice.circuit.flat import Element
from minispice.errors import UnknownNameError, did_you_mean
from minispice.simulation.variant import Variant

T = TypeVar("T")


@dataclasses.dataclass(frozen=True)
class CircuitElement:
    """An element or an instance of a subcircuit, with its full names in lower case."""

    name: str
    nodes: tuple[str, ...]
    #: What `with_values` sets by its name alone, if there is such a value.
    value: float | None
    #: The name of its model, or of its subcircuit.
    model: str | None


class ByName(Mapping[str, T]):
    """Read-only, and in any letter case."""

    def __init__(self, what: str, items: dict[str, T], full: Callable[[str], str] = str) -> None:
        """`full` gives the key for another spelling of a name."""
        self._what, self._items, self._full = what, items, full

    def __getitem__(self, name: str) -> T:
        if name not in self:
            help = did_you_mean(str(name).lower(), self)
            raise UnknownNameError(f"there is no {self._what} '{name}'", None, help)
        return self._items[self._full(name.lower())]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._full(name.lower()) in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class NodeNames(tuple[str, ...]):
    """`in` takes a name in any letter case, or a number."""

    __slots__ = ()

    def __contains__(self, name: object) -> bool:
        return super().__contains__(str(name).lower())


def elements(variant: Variant) -> ByName[CircuitElement]:
    flat, (compiled, inputs) = variant.flat, variant.compiled()

    def described(element: Element) -> CircuitElement:
        main, model = element.kind.main, variant.model_of(element)
        value = float(inputs[compiled.table.slot(element, main)]) if main else math.nan
        known = None if math.isnan(value) else value
        return CircuitElement(
            element.name, tuple(element.connections), known, model.name if model else None
        )

    found = {element.name: described(element) for element in flat.public_elements()}
    for name, (*nodes, subcircuit) in flat.instances.items():
        found[name] = CircuitElement(name, tuple(nodes), None, subcircuit)
    return ByName("element", found, _with_letter)


def _with_letter(name: str) -> str:
    """x1.r2 and x1:r2 stand for r.x1.r2."""
    name = name.replace(":", ".") if name.startswith("x") else name
    path, _, own = name.rpartition(".")
    return f"{own[:1]}.{name}" if path.startswith("x") and not own.startswith("x") else name
