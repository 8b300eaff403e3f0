"""Whether two variants, each of its own deck, are the same circuit with the same commands."""

from __future__ import annotations

from typing import Any

import numpy as np

from minispice.devices.resistor import Resistor
from minispice.simulation.variant import Variant
from minispice.tracing.device_parameters import parameters_of

#: Two formulas for one value may round differently.
_ROUNDING = 1e-14


def difference(one: Variant, other: Variant) -> str | None:
    """The first thing that is not alike in both, for a message."""
    known = {tuple(source.lines) for source in one.flat.deck.files.sources}
    for source in other.flat.deck.files.sources:
        if tuple(source.lines) not in known:
            return f"{source.name} has changed"
    ours, theirs = _outline(one), _outline(other)
    if topic := next((topic for topic in ours if ours[topic] != theirs[topic]), None):
        return f"its {topic} would differ"
    for name in one.flat.elements:
        (form, numbers), (other_form, others) = _element(one, name), _element(other, name)
        is_alike = form == other_form and numbers.shape == others.shape
        if not (is_alike and np.allclose(numbers, others, _ROUNDING, 0, equal_nan=True)):
            return f"{one.flat.elements[name].title} would differ"
    return None


def _outline(variant: Variant) -> dict[str, Any]:
    flat, deck = variant.flat, variant.flat.deck
    script = (card for card in deck.script if card.keyword != "source")
    cards = *flat.commands, *script, *deck.expectations
    conditions = [*flat.initial.items(), *flat.nodeset.items()]
    return {
        "dialect": deck.source.dialect,
        "elements": list(flat.elements),
        "parameters": {name: repr(value) for name, value in variant.parameters().items()},
        "commands": [(card.text, card.dialect) for card in cards],
        "options": variant.numbers(list(flat.options.values.values())),
        "initial conditions": [(names, variant.value(value)) for names, (value, _) in conditions],
        "random values": list(variant.random_variables.distributions.values()),
    }


def _element(variant: Variant, name: str) -> tuple[Any, Any]:
    """What an element is and how it is connected, and all its numbers."""
    compiled, inputs = variant.compiled()
    element = compiled.elements[name]
    form = [element.kind, element.nodes, element.senses, element.card.dialect.name]
    numbers = [compiled.table.row(element, inputs)]
    if element.kind is Resistor:  # whether its current is an unknown changes no result
        numbers[0][parameters_of(Resistor).column["is_wire"]] = 0
    if element.waveform:
        wave = variant.waveform(element.waveform)
        form += [wave.name, wave.delay, wave.repeat]
        numbers.append(np.array(wave.arguments))
    return form, np.concatenate(numbers)
