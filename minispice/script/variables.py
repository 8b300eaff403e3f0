"""A script's variables, as `set` makes them. They hold words, where vectors hold numbers."""

from __future__ import annotations

import os
import re

from minispice.errors import NetlistError
from minispice.netlist.numbers import number
from minispice.script.alterations import Alterations
from minispice.script.line import split_words, unquoted
from minispice.script.plots import Plots

_SETTING = re.compile(
    r"""([^\s=]+)(?:\s*(=)\s*(?:\(\s(.*?)(?:\s\)|$)|((?:"[^"]*"|'[^']*'|\S)*)))?"""
)
_SCALED = re.compile(r"[+-]?[\d.]+(meg|[tgkmunpf])")


class Variables:
    def __init__(self, plots: Plots, circuit: Alterations) -> None:
        self.plots, self.circuit = plots, circuit
        folder = os.path.dirname(circuit.variant.flat.deck.name)
        self.words = circuit.host.variables
        self.words |= {"batchmode": [], "inputdir": [folder or "."]}
        self.words |= {"sim_status": ["0"], "oscompiled": ["0"]}  # 0 is no particular system

    def __contains__(self, name: str) -> bool:
        return name in self.words

    def text(self, name: str, default: str = "") -> str:
        return " ".join(self.words.get(name, ())).lower() or default

    def count(self, name: str, default: int, most: int) -> int:
        """The value of a variable that must be a whole number from 1 to `most`."""
        value = number(self.text(name, str(default)))
        if value is None or not 1 <= value <= most:
            raise NetlistError(f"{name} must be from 1 to {most}")
        return int(value)

    @property
    def in_degrees(self) -> bool:
        return self.text("units").startswith("d")

    def get(self, name: str) -> list[str] | None:
        plots = self.plots
        match name:
            case "curplot":
                return [plots.current.name]
            case "curplotname":
                return [plots.current.title]
            case "plots":
                return list(plots.by_name)
            case "curplottitle" if name not in self.words:
                return [self.circuit.variant.flat.deck.title]
            case "temp":
                return [f"{self.circuit.variant.temperature:g}"]
        return self.words.get(name)


def read_settings(text: str) -> dict[str, list[str]]:
    """`flag`, `name = word` and `name = ( word word )`, any number of each."""
    settings: dict[str, list[str]] = {}
    for match in _SETTING.finditer(text):
        name, equals, several, one = match.groups()
        if several is not None:
            words = [unquoted(word) for word in split_words(several)]
        elif equals and _SCALED.fullmatch(one.lower()) and (value := number(one.lower())):
            words = [f"{value:.12G}"]
        else:
            words = [unquoted(one)] if equals else []
        settings[name.lower()] = words
    return settings
