"""A device's parameters, in a fixed order, and their look-up by name or alias."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from minispice.tracing.device import Device
from minispice.tracing.parameter import LazyParameter, Parameter


class DeviceParameters:
    """The `Parameter`s that a device declares or inherits. Each has a column in the arrays."""

    def __init__(self, kind: type[Device]) -> None:
        declared = {
            name: item
            for base in reversed(kind.__mro__)
            for name, item in vars(base).items()
            if isinstance(item, Parameter)
        }
        sizes = kind.size_parameters
        shared = {n: p for n, p in declared.items() if sizes and (n in sizes or not p.instance)}
        declared = {name: p for name, p in declared.items() if name not in shared} | shared
        self.parameters = list(declared.values())
        self.column = {name: column for column, name in enumerate(declared)}
        #: Each instance has this many columns to itself. It shares the rest with others.
        self.own = len(declared) - len(shared)
        self.defaults = np.array([math.nan if p.default is None else p.default for p in self])
        self.lowest = np.array([p.lowest for p in self])
        self.highest = np.array([p.highest for p in self])
        self.folds = np.array([p.folds for p in self])
        self.has_choices = np.array([bool(p.choices) for p in self])
        self.is_lazy = np.array([isinstance(p, LazyParameter) for p in self])
        #: From a word in a netlist to the parameter's name. A word may mean one thing on an
        #: element's line and another on a `.model` card: a diode's M is multiplicity or grading.
        self.on_element = self._words(instance=False) | self._words(instance=True)
        either = {word: name for word, name in self._words(instance=True).items() if word != "m"}
        self.on_model = either | self._words(instance=False)

    def _words(self, instance: bool) -> dict[str, str]:
        chosen = [p for p in self if p.instance == instance]
        return {word: p.name for p in chosen for word in (p.name.lower(), *p.aliases)}

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self.parameters)

    def __getitem__(self, name: str) -> Parameter:
        return self.parameters[self.column[name]]


# The argument is a `type[Device]`. It is typed `Any` since mypy does not take that as hashable.
parameters_of: Callable[[Any], DeviceParameters] = functools.cache(DeviceParameters)
