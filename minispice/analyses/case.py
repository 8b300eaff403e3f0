"""A case: a flat circuit, and changes to its values. It is immutable, and cheap to derive from."""

from __future__ import annotations

import functools
import os
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from minispice.analyses import windings
from minispice.analyses.bench import Bench, Memo
from minispice.circuit.changes import TEMPERATURE
from minispice.circuit.flatten import flatten
from minispice.circuit.formulas import Changes, Formulas
from minispice.circuit.tables import Floats
from minispice.codegen.graph import Expr, Value
from minispice.devices.device import Device
from minispice.errors import NetlistError, Warnings
from minispice.netlist.cards import Card
from minispice.netlist.deck import Deck
from minispice.results.result import Result

Metered = frozenset[tuple[str, int]]


class Origin:
    """What all the cases of one netlist share. It pickles as its deck, once for each process."""

    def __init__(self, deck: Deck, devices: Sequence[type[Device]], token: str = "") -> None:
        self.devices = tuple(devices)
        self.flat = flatten(deck, devices)
        self.token = token or os.urandom(16).hex()
        self.benches = Memo()
        #: Whatever else depends on the netlist alone.
        self.memo = Memo()
        self.formulas = Memo()
        _origins[self.token] = self

    @functools.cached_property
    def _pickled_deck(self) -> bytes:
        import pickle

        return pickle.dumps(self.flat.deck)

    def copy_of_deck(self) -> Deck:
        import pickle

        return pickle.loads(self._pickled_deck)

    def __reduce__(self) -> tuple[Any, ...]:
        return _revived, (self.token, self._pickled_deck, self.devices)


_origins: weakref.WeakValueDictionary[str, Origin] = weakref.WeakValueDictionary()
_latest: list[Origin] = []


def _revived(token: str, deck: bytes, devices: Sequence[type[Device]]) -> Origin:
    import pickle

    origin = _origins.get(token) or Origin(pickle.loads(deck), devices, token)
    _latest[:] = [origin]  # a worker holds nothing between two tasks, so this does
    return origin


class Case:
    def __init__(self, origin: Origin, changes: Changes | None = None) -> None:
        self.origin = origin
        self.flat = origin.flat
        self.changes = changes or {}
        self.keys = frozenset(self.changes)
        #: Whether any number asked of it so far might differ in another case.
        self.has_used_changes = False
        self._inputs: dict[Metered, tuple[Bench, Floats]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Case, (self.origin, self.changes)

    def changed(self, changes: Changes) -> Case:
        return Case(self.origin, {**self.changes, **changes}) if changes else self

    def bench(self, metered: Metered = frozenset()) -> tuple[Bench, Floats]:
        """A bench that suits this case, and the inputs that go with it."""
        if metered not in self._inputs:
            key = metered, self.keys
            benches = self.origin.benches.get(key) or self.origin.benches.keep(key, [])
            for bench in benches:
                if (inputs := bench.inputs(self.changes)) is not None:
                    break
            else:
                bench = Bench(self.flat, self.changes, metered)
                inputs = bench.tables.inputs
                benches[:] = [*benches[-3:], bench]
            self._inputs[metered] = bench, inputs
        return self._inputs[metered]

    def cautions(self) -> Warnings:
        """About doubtful values, found without solving or compiling anything."""
        bench, inputs = self.bench()
        warnings = bench.tables.cautions(inputs)
        windings.check(bench, inputs, warnings)
        return warnings

    def numbers(self, values: Sequence[Value]) -> list[float]:
        if not any(type(value) is Expr for value in values):
            return values  # type: ignore[return-value]
        self.has_used_changes = True
        key, known = (tuple(values), self.keys), self.origin.formulas
        formulas = known.get(key) or known.keep(key, Formulas(values, self.keys))
        return [float(number) for number in formulas(self.changes)]

    def along(self, values: Sequence[Value], result: Result | None) -> list[Any]:
        """As `numbers`, but a value that follows the result's DC sweep is a vector."""
        if result is None or not result._swept:
            return self.numbers(values)
        swept = {key: result._stored(name) for key, name in result._swept.items()}
        changes = {**self.changes, **swept}
        return [v if np.ndim(v) else float(v) for v in Formulas(values, changes)(changes)]

    def number(self, word: str, card: Card | None) -> float:
        """The value of one field of a command."""
        (number,) = self.numbers([self.flat.scope.fixed_value(word, card)])
        if not abs(number) < float("inf"):
            raise NetlistError(
                f"'{word}' is not a finite number", card.place(word) if card else None
            )
        return number

    @property
    def temperature(self) -> float:
        if TEMPERATURE in self.changes:
            return self.changes[TEMPERATURE]
        return self.numbers([self.flat.scope.get("temp")])[0]

    def options(self) -> dict[str, float]:
        known = self.origin.memo.get("options")
        if known is None:
            options = self.flat.options
            values = list(options.values.values())
            known = dict(map(options.checked, options.values, self.numbers(values)))
            known["gear"] = options.gear
            if not any(isinstance(value, Expr) for value in values):
                self.origin.memo.keep("options", known)
        return known
