"""How a device is written in a netlist, beyond its pins, types and parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple


class NetlistForm(NamedTuple):
    #: The first letter of its elements' names.
    letter: str = ""
    #: The title of its table of operating points.
    heading: str = ""
    #: The values of LEVEL that select it among the devices of its type.
    levels: tuple[int, ...] = (0, 1)
    #: The parameters that bare numbers after the model set, in place of `Device.main`.
    positional: tuple[str, ...] = ()
    #: The power of `.options scale` that multiplies each of its sizes.
    dimensions: Mapping[str, int] = {}
    #: The option that gives each size its default.
    size_options: Mapping[str, str] = {}
    #: Takes a card's values, and gives those that the card's VERSION of the model does not have.
    unknown_to_version: Callable[[Mapping[str, Any]], Sequence[str]] = lambda values: ()
