"""The circuit as a script has changed it.

A number is changed as `with_values` does it. An option, a waveform, a formula, a subcircuit's
parameter or one that an .if uses is changed by editing a copy of the deck, and flattening that.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from minispice import limits
from minispice.analyses.case import Case, Origin
from minispice.circuit.changes import TEMPERATURE
from minispice.circuit.flat import Key
from minispice.devices.catalogue import catalogue
from minispice.errors import NetlistError, did_you_mean
from minispice.netlist import syntax
from minispice.netlist.cards import Card
from minispice.script.budget import Budget

if TYPE_CHECKING:
    from minispice.study.runner import Runner

#: ("option", "element" or "param", name) or ("subcircuit", name, parameter), with its new card.
Edits = Mapping[Key, Card]


class Alterations:
    def __init__(self, runner: Runner, budget: Budget) -> None:
        self.runner = runner
        self._budget = budget
        self._first = runner.case
        self._edits: dict[Key, Card] = {}
        #: What `reset` goes back to: the run's own point, and `alterparam`.
        self._lasting = dict(runner.case.changes)
        #: What `alterparam` has set for the next `reset`.
        self.waiting: dict[Key, float] = {}
        self.waiting_edits: dict[Key, Card] = {}
        #: The options that have been set since the last analysis.
        self.unused_options: list[str] = []

    @property
    def case(self) -> Case:
        return self.runner.case

    def change(self, changes: Mapping[Key, float]) -> None:
        self._adopt(self.case.changed(changes))

    def set_temperature(self, celsius: float | None) -> None:
        """With none, it goes back to the deck's own."""
        others = {key: value for key, value in self.case.changes.items() if key != TEMPERATURE}
        celsius = self._lasting.get(TEMPERATURE) if celsius is None else celsius
        self._rebuild(self._edits, others | ({} if celsius is None else {TEMPERATURE: celsius}))

    def define(self, key: Key, value: float | Card) -> None:
        """Gives a parameter a new value, or a new card, from the next `reset`."""
        self.waiting.pop(key, None)
        if isinstance(value, Card):
            self.waiting_edits[key] = value
        else:
            self.waiting[key] = value

    def edit(self, edits: Edits) -> None:
        self._rebuild({**self._edits, **edits}, self.case.changes)

    def undo(self, key: Key) -> None:
        self._rebuild({k: card for k, card in self._edits.items() if k != key}, self.case.changes)

    def reset(self, draws: Mapping[Key, float]) -> None:
        edits = {
            key: card for key, card in self._edits.items() if key[0] in ("param", "subcircuit")
        }
        lasting = {key: v for key, v in self._lasting.items() if key not in self.waiting_edits}
        edits, lasting = edits | self.waiting_edits, lasting | self.waiting
        self.waiting, self.waiting_edits = {}, {}
        self._rebuild(edits, {**lasting, **draws})
        self._lasting = lasting

    def _rebuild(self, edits: dict[Key, Card], changes: Mapping[Key, Any]) -> None:
        origin = self.case.origin
        if _texts(edits) != _texts(self._edits):
            self._budget.spend(limits.SCRIPT_ANALYSES)  # it is as much work as one
            origin = _edited(self._first.origin, edits) if edits else self._first.origin
        self._adopt(Case(origin, changes))
        self._edits = edits

    def _adopt(self, case: Case) -> None:
        """Only if the values are valid, so that a bad one is blamed on the line that gave it."""
        for key in case.keys & case.flat.deciding.keys():
            where = case.flat.deciding[key].where
            raise NetlistError(f"'{key[1]}' cannot be changed, since the .if at {where} uses it")
        case.bench()
        case.options()
        if case.origin is not self.case.origin:
            self.runner.warnings.extend(case.flat.warnings)
        self.runner.case = case

    def key(self, owner: str, word: str | None, of_model: bool = False) -> Key:
        """Of an element's main value or parameter, or of a parameter of a model."""
        flat = self.case.flat
        element = flat.element(owner)
        model = flat.model(owner) if of_model or not element else None
        if of_model and element and element.model and not model:
            model = element.model
            if model.name not in flat.deck.top.models:
                message = f"'{model.name}' is one model in every instance of its subcircuit"
                self.runner.warnings.add(f"{message}; in ngspice each has its own")
        if model:
            start, names = ("model", model.name), model.parameters
            main = None
        elif element:
            start, names = ("element", element.name), catalogue(element.kind).on_element
            main = element.kind.main
        elif owner in flat.deck.top.models:
            raise NetlistError(f"no element uses the model '{owner}'")
        else:
            what, known = ("model", flat.models) if of_model else ("element", flat.elements)
            raise NetlistError(f"there is no {what} '{owner}'", None, did_you_mean(owner, known))
        if word is None:
            if main is None:
                raise NetlistError(f"'{owner}' has no main value, so a parameter must be named")
            return (*start, main)
        word = "acmag" if word == "ac" and "acmag" in names else word
        if word not in names:
            message = f"'{owner}' has no parameter '{word}'"
            raise NetlistError(message, None, did_you_mean(word, names))
        return (*start, names[word])

    def parameter(self, owner: str, word: str) -> float | None:
        """The present value of @owner[word]; None if that is not a parameter but a result."""
        case = self.case
        element = case.flat.element(owner)
        is_model = (not element or owner in case.flat.models) and bool(case.flat.model(owner))
        if element:
            declared = catalogue(element.kind)
            name = declared.on_element.get(word)
            if name and (declared[name].instance or name == element.kind.main):
                return self.value(("element", element.name, name))
            if not (is_model and name):
                return None
        return self.value(self.key(owner, word, of_model=is_model))

    def value(self, key: Key) -> float | None:
        case, (what, owner, name) = self.case, key
        item = case.flat.elements[owner] if what == "element" else case.flat.models[owner][0]
        for changed in (key, *item.keys_of(name)):
            if changed in case.changes:
                return case.changes[changed]
        if name in item.values:
            return case.numbers([item.values[name]])[0]
        if model := getattr(item, "model", None):
            return self.value(("model", model.name, name))
        return catalogue(item.kind)[name].default

    def constant(self, name: str) -> float | None:
        """The value of a `.csparam`, or of a `.param`."""
        case = self.case
        for card in reversed(case.flat.commands):
            given = dict(syntax.assignments(card.rest, card)) if card.keyword == ".csparam" else {}
            if body := given.get(name):
                scope = case.flat.scope
                return case.numbers([scope.unvarying(scope.evaluate(body, card), card)])[0]
        return case.number(name, None) if name in case.flat.scope.parameters else None


def _texts(edits: Edits) -> dict[Key, str]:
    return {key: card.text for key, card in edits.items()}


def _edited(origin: Origin, edits: Edits) -> Origin:
    deck = origin.copy_of_deck()
    top = deck.top
    for (what, name, *_), card in edits.items():
        if what == "option":
            top.commands.append(card)
        elif what == "param":
            top.definitions.append(card)
        elif what == "element":
            top.elements = [card if old.keyword == name else old for old in top.elements]
        else:
            top.subcircuits[name][0].definitions.append(card)
    return Origin(deck, origin.devices)
