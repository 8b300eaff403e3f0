"""The unit of an expression over vectors, where there is no doubt of it."""

from __future__ import annotations

from collections.abc import Callable

from minispice.netlist import syntax
from minispice.netlist.syntax import Probe
from minispice.results.vectors import ROOT_CALLS

_OF_PART = {"db": "dB", "p": "rad"}
_OF_FUNCTION = {"db": "dB", "deg": "°", "ph": "rad", "phase": "rad", "cph": "rad"}
_PIN_CURRENTS = ("i", "current", "ia", "ib", "ic", "id", "ie", "ig")
#: Their results have the unit that all their arguments share.
_KEEPING = frozenset(
    """+ - abs mag magnitude real re imag im conj j par min max vecmin vecmax minimum maximum mean
    stddev""".split()  # noqa: SIM905
)
_PRODUCTS: dict[tuple[str, ...], str] = {
    ("*", "V", "A"): "W",
    ("*", "A", "V"): "W",
    ("/", "V", "A"): "Ω",
    ("/", "A", "V"): "S",
}


def unit_of(expression: syntax.Expression, stored: Callable[[str], str]) -> str:
    """A number may stand for a gain or for a resistance, so it leaves the unit unknown."""

    def leaf(item: float | str | Probe) -> str:
        if not isinstance(item, Probe):
            return "" if isinstance(item, float) else stored(item)
        if item.function == "@":
            return stored(str(item)) or "A" * (item.names[1] in _PIN_CURRENTS)
        return _OF_PART.get(item.function[1:], "V" if item.function[0] == "v" else "A")

    def call(name: str, units: list[str]) -> str:
        if name in ROOT_CALLS:
            return "rad/s"
        if name in _KEEPING and len(set(units)) == 1:
            return units[0]
        return _OF_FUNCTION.get(name) or _PRODUCTS.get((name, *units), "")

    return syntax.fold(expression, leaf, call)
