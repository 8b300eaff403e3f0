"""Reads the arguments of a circuit's methods: numbers in SPICE's spelling, arrays and sweeps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from minispice import arguments
from minispice.arrays import Floats
from minispice.circuit import atto
from minispice.circuit.changes import resolve
from minispice.circuit.flat import Key
from minispice.errors import NetlistError
from minispice.netlist import numbers
from minispice.netlist.encoding import normalised
from minispice.simulation import ranges
from minispice.simulation.variant import Variant

_LOOKS_LIKE_MEGA = re.compile(r"([-+]?[\d.]+)M(?i:hz|ohms?|ω)?")


def number(variant: Variant, value: object, role: str, key: Key | None = None) -> float:
    """`role` names the argument in an error, and `key` is what the number is to set."""
    if not isinstance(value, str):
        return arguments.finite(value, role)
    word = normalised(value).strip()
    if match := _LOOKS_LIKE_MEGA.fullmatch(word):
        help = f"write {match[1]}meg for millions, or {match[1]}m for thousandths"
        raise NetlistError(f"{role} is {word}, but in SPICE M means milli", help=help)
    try:
        tiny = atto.of_change(word, variant.flat, key) if key else None
        return tiny or variant.number(word.lower(), None)
    except NetlistError as problem:
        help = problem.help or "write a number such as 4700, 4.7k or 4k7"
        raise NetlistError(f"cannot read {role}: {problem.message}", help=help) from None


def array(variant: Variant, values: Any, role: str, key: Key | None = None) -> Floats:
    """A new array of one or more finite numbers."""
    if not arguments.is_array(values) or getattr(values, "ndim", 1) != 1 or not len(values):
        raise arguments.wrong(role, "a one-dimensional array, with at least one number", values)
    is_real = isinstance(values, np.ndarray) and values.dtype.kind in "fiu"
    if is_real and not np.ma.is_masked(values) and np.isfinite(values).all():
        return np.array(values, float)
    return np.array([number(variant, value, f"each of {role}", key) for value in values])


def sweeps(variant: Variant, given: Sequence[Any]) -> list[ranges.Swept]:
    """Each is a name and then a start, a stop and a step; or a name and an array."""
    found = []
    while given:
        name, *given = given
        name = arguments.text(name, "the name to sweep").lower()
        key = resolve(variant.flat, name, prefer_element=True)
        if _begins_with_values(given):
            values = array(variant, given.pop(0), f"the values of {name}", key)
            sweep = ranges.from_list(values.tolist())
        elif len(given) >= 3:
            roles = "start", "stop", "step"
            sweep = ranges.linear(*(number(variant, given.pop(0), role, key) for role in roles))
        else:
            which = "the outer sweep" if found else "the sweep"
            raise NetlistError(f"{which} needs a start, a stop and a step, or an array of values")
        found.append(ranges.Swept(name, key, sweep))
    return found


def _begins_with_values(given: Sequence[Any]) -> bool:
    """An array of one element is a start, unless the next sweep's name or nothing follows it."""
    if not given or not arguments.is_array(given[0]):
        return False
    return len(given) == 1 or (isinstance(given[1], str) and numbers.number(given[1]) is None)


def frequencies(
    variant: Variant, start: object, stop: object, each: int, points: int | None
) -> ranges.Range:
    """With no `stop`, `start` is one frequency or an array of them."""
    if stop is None and arguments.is_array(start):
        hertz = array(variant, start, "the frequencies")
        if points is not None or hertz.min() < 0:
            raise NetlistError("an array of frequencies takes no `points`, and none below 0")
        return ranges.from_list(hertz.tolist())
    if points is None:
        scale, count = "dec", arguments.whole(each, "points_per_decade", 1)
    else:
        scale, count = "lin", arguments.whole(points, "points", 1)
    lowest = number(variant, start, "start")
    highest = lowest if stop is None else number(variant, stop, "stop")
    return ranges.frequencies(scale, min(count, 1 << 62), lowest, highest, True)
