"""The elaborated deck: a netlist with its subcircuits flattened, and what is cached about it."""

from __future__ import annotations

import copyreg
import functools
import io
import os
import pickle
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from minispice import arguments
from minispice.circuit.flat import Key
from minispice.circuit.flatten import flatten
from minispice.circuit.formulas import Formulas
from minispice.codegen.graph import Value
from minispice.netlist.deck import Deck
from minispice.netlist.syntax import Probe
from minispice.simulation.compiled import Ammeters, CompiledCircuit
from minispice.simulation.memo import Memo
from minispice.simulation.selection import OutputVariable, Selection
from minispice.tracing.device import Device

T = TypeVar("T")
#: The `everything` and `probes` of a request, which decide the vectors that are saved.
Wanted = tuple[bool, tuple[Probe, ...]]


class ElaboratedDeck:
    """What all the variants of one netlist share.

    It pickles as its cards and a token, so a worker process elaborates each deck only once.
    """

    def __init__(self, deck: Deck, devices: Sequence[type[Device]], token: str = "") -> None:
        self.devices = tuple(devices)
        self.flat = flatten(deck, devices)
        self.token = token or os.urandom(16).hex()
        #: The latest few compiled circuits for each set of ammeters and changed parameters.
        self.compilations = Memo[tuple[Ammeters, frozenset[Key]], list[CompiledCircuit]]()
        self.formulas = Memo[tuple[tuple[Value, ...], frozenset[Key]], Formulas]()
        self.outputs = Memo[Wanted, tuple[list[OutputVariable], Ammeters]]()
        self.selections = Memo[tuple[CompiledCircuit, Wanted], Selection]()
        #: The options, once they are known to be the same in every variant.
        self.fixed_options: dict[str, float] | None = None
        self._derived = Memo[type, Any]()
        _by_token[self.token] = self

    def derived(self, kind: type[T], build: Callable[[], T]) -> T:
        """The deck's one object of this class, such as its `DotCommands`, built on first use."""
        return self._derived.fetch(kind, build)

    @functools.cached_property
    def _pickled_deck(self) -> bytes:
        """Paths go as text, since Linux cannot make a `WindowsPath`, nor Windows a `PosixPath`."""
        pickler = pickle.Pickler(stream := io.BytesIO())
        as_text = {type(Path()): lambda path: (arguments.path, (path.as_posix(),))}
        pickler.dispatch_table = copyreg.dispatch_table | as_text
        pickler.dump(self.flat.deck)
        return stream.getvalue()

    def copy_of_deck(self) -> Deck:
        return pickle.loads(self._pickled_deck)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.token, self._pickled_deck, self.devices)


_by_token: weakref.WeakValueDictionary[str, ElaboratedDeck] = weakref.WeakValueDictionary()
_latest: list[ElaboratedDeck] = []


def _unpickled(token: str, deck: bytes, devices: Sequence[type[Device]]) -> ElaboratedDeck:
    elaborated = _by_token.get(token) or ElaboratedDeck(pickle.loads(deck), devices, token)
    _latest[:] = [elaborated]  # keeps it alive in a worker, from one task to the next
    return elaborated
