"""The flat circuit: every element under its full name, with its values as formulas of the knobs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from minispice.codegen.graph import Value
from minispice.errors import Warnings

if TYPE_CHECKING:
    from minispice.circuit.options import Options
    from minispice.circuit.scope import Scope
    from minispice.devices.device import Device
    from minispice.devices.waveforms import Waveform
    from minispice.netlist.cards import Card
    from minispice.netlist.deck import Deck

GROUND = "0"
#: What can be changed: ("param", name), ("element" or "model", name, parameter), ("draw", k).
Key = tuple[Any, ...]


class Model:
    def __init__(self, name: str, card: Card, kind: type[Device], type_word: str) -> None:
        self.name = name
        self.card = card
        self.kind = kind
        self.type_word = type_word
        self.values: dict[str, Value] = {}
        #: Whether the card has nothing but numbers, and so means the same in every scope.
        self.is_plain = False
        #: DEV tolerances, drawn for each element anew: (spread, is relative, distribution).
        self.deviations: dict[str, tuple[Value, bool, str]] = {}


class Element:
    __slots__ = ("card", "kind", "model", "name", "nodes", "senses", "values", "waveform")

    def __init__(
        self,
        name: str,
        card: Card,
        kind: type[Device],
        nodes: list[str],
        values: dict[str, Value],
        model: Model | None = None,
    ) -> None:
        self.name = name
        self.card = card
        self.kind = kind
        self.nodes = nodes
        self.values = values
        self.model = model
        self.senses: tuple[str, ...] = ()
        self.waveform: Waveform | None = None

    @property
    def title(self) -> str:
        """The name for messages: as written, and with the subcircuit that it is in."""
        own = self.card.name
        return own if self.name == own.lower() else f"{own} in {self.name[2:].rpartition('.')[0]}"


class FlatCircuit:
    scope: Scope
    options: Options

    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self.warnings = Warnings(deck.warnings)
        self.elements: dict[str, Element] = {}
        #: Node numbers, in order of first use.
        self.nodes: dict[str, int] = {GROUND: 0}
        self.models: dict[str, list[Model]] = {}
        #: Values that others are derived from, which are therefore changed by turning a knob.
        self.knobs: set[Key] = set()
        #: Knobs that an .if depends on, which cannot be turned without reading the deck again.
        self.deciding: dict[Key, Card] = {}
        #: The `m` of the subcircuit around a metered element: each copy senses its own current.
        self.copies: dict[str, Value] = {}
        #: (element, pin) pairs whose current some element depends on, and that have no branch.
        self.metered: set[tuple[str, int]] = set()
        #: .ic and .nodeset, by 'v(node)' or 'i(element)' split in two.
        self.initial: dict[tuple[str, str], tuple[Value, Card]] = {}
        self.nodeset: dict[tuple[str, str], tuple[Value, Card]] = {}
        #: The dot cards that are not about the circuit itself.
        self.commands: list[Card] = []

    def element(self, name: str) -> Element | None:
        """By ngspice's name, such as r.x1.r2, or by the shorter x1.r2 or x1:r2."""
        if name in self.elements:
            return self.elements[name]
        name = name.replace(":", ".")
        return self.elements.get(f"{name.rpartition('.')[2][:1]}.{name}")

    def is_bare_vector(self, name: str) -> bool:
        """As ngspice spells one without v() or i(): a node, or SOURCE#branch."""
        return bool(self.node(name)) or name.endswith("#branch")

    def node(self, name: str) -> str | None:
        name = GROUND if name == "gnd" else name
        return next((n for n in (name, name.replace(":", ".")) if n in self.nodes), None)

    def titles(self, names: Iterable[str]) -> list[str]:
        return [self.elements[name].title for name in names if name in self.elements]


def meter_name(element: str, pin: int) -> str:
    """Of the zero-volt source that measures a pin's current, and of the node behind it."""
    return f"{element} pin {pin}"
