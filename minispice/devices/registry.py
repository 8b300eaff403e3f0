"""The built-in devices that a `.model` card can select, by the types and levels they declare."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Iterator

from minispice.tracing.device import Device

#: A search imports these in turn until it is answered, so the long models come last.
_MODULES = (
    "minispice.devices.diode",
    "minispice.devices.bjt",
    "minispice.devices.resistor",
    "minispice.devices.capacitor",
    "minispice.devices.inductor",
    "minispice.devices.switch",
    "minispice.devices.jfet",
    "minispice.devices.mosfet",
    "minispice.devices.mosfet2",
    "minispice.devices.mosfet3",
    "minispice.devices.vdmos",
    "minispice.devices.bsim.bsim3",
    "minispice.devices.bsim.bsim4",
)


def built_in() -> Iterator[type[Device]]:
    for module in _MODULES:
        for item in vars(importlib.import_module(module)).values():
            is_device = isinstance(item, type) and issubclass(item, Device)
            if is_device and item.__module__ == module and item.types:
                yield item


def of_type(word: str) -> Iterator[type[Device]]:
    """The devices that share a type, such as nmos. Their levels tell them apart."""
    return (kind for kind in built_in() if word in kind.types)


@functools.cache
def of_letter(letter: str) -> type[Device] | None:
    """The usual device of the elements whose names begin with this letter."""
    return next((kind for kind in built_in() if kind.netlist_form.letter == letter), None)


def pin_counts(letter: str) -> set[int]:
    """How many names come before the model, for each device of this letter."""
    kinds = (kind for kind in built_in() if kind.netlist_form.letter == letter)
    return {len(kind.pins) + kind.senses for kind in kinds}
