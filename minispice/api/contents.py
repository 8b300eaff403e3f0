"""What a circuit is made of, for a program to read: its elements, nodes and parameters."""

from __future__ import annotations

import dataclasses
import math

from minispice.api.by_name import ByName
from minispice.circuit.flat import Element
from minispice.simulation.variant import Variant


@dataclasses.dataclass(frozen=True)
class CircuitElement:
    """An element or an instance of a subcircuit, with its full names in lower case."""

    name: str
    nodes: tuple[str, ...]
    #: What `with_values` sets by its name alone, if there is such a value.
    value: float | None
    #: The name of its model, or of its subcircuit.
    model: str | None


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
    return ByName("element", found)
