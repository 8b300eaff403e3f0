"""The circuit as a script has changed it, with alter, altermod, alterparam and option.

A number is changed as `with_values` does it. An option, a waveform, a formula, a subcircuit's
parameter or one that an .if uses is changed by editing a copy of the deck and elaborating that.
"""

from __future__ import annotations

from collections.abc import Mapping

from minispice import limits
from minispice.circuit.changes import TEMPERATURE
from minispice.circuit.flat import Key
from minispice.errors import NetlistError, did_you_mean
from minispice.netlist import syntax
from minispice.netlist.cards import Card
from minispice.script.budget import Budget
from minispice.script.host import Host
from minispice.simulation.elaborated import ElaboratedDeck
from minispice.simulation.variant import Variant
from minispice.tracing.device_parameters import parameters_of

#: New cards, by ("option", "element" or "param", name) or ("subcircuit", name, parameter).
Edits = Mapping[Key, Card]


class Alterations:
    def __init__(self, host: Host, budget: Budget) -> None:
        self.host = host
        self._budget = budget
        #: The run's own circuit, and the one that edits apply to.
        self._own = self._first = host.variant
        self._edits: dict[Key, Card] = {}
        #: What `reset` goes back to: the run's own point, and `alterparam`.
        self._baseline = dict(host.variant.changes)
        #: What `alterparam` has set for the next `reset`.
        self.pending: dict[Key, float] = {}
        self.pending_edits: dict[Key, Card] = {}
        #: The options that have been set since the last analysis.
        self.unused_options: list[str] = []

    @property
    def variant(self) -> Variant:
        return self.host.variant

    def change(self, changes: Mapping[Key, float]) -> None:
        self._adopt(self.variant.changed(changes))

    def set_temperature(self, celsius: float | None) -> None:
        """None restores the run's own temperature."""
        others = {key: value for key, value in self.variant.changes.items() if key != TEMPERATURE}
        celsius = self._baseline.get(TEMPERATURE) if celsius is None else celsius
        self._rebuild(self._edits, others | ({} if celsius is None else {TEMPERATURE: celsius}))

    def define(self, key: Key, value: float | Card) -> None:
        """Gives a parameter a new value, or a new card, from the next `reset`."""
        self.pending.pop(key, None)
        if isinstance(value, Card):
            self.pending_edits[key] = value
        else:
            self.pending[key] = value

    def edit(self, edits: Edits) -> None:
        self._rebuild({**self._edits, **edits}, self.variant.changes)

    def undo(self, key: Key) -> None:
        others = {k: card for k, card in self._edits.items() if k != key}
        self._rebuild(others, self.variant.changes)

    def reset(self, random_values: Mapping[Key, float]) -> None:
        """Undoes all but `alterparam`, whose pending changes take effect."""
        edits = {k: card for k, card in self._edits.items() if k[0] in ("param", "subcircuit")}
        baseline = {key: v for key, v in self._baseline.items() if key not in self.pending_edits}
        edits, baseline = edits | self.pending_edits, baseline | self.pending
        self.pending, self.pending_edits = {}, {}
        self._rebuild(edits, {**baseline, **random_values})
        self._baseline = baseline

    def source(self, card: Card) -> None:
        """Starts afresh with the circuit of another file, if that has one."""
        deck = self._own.flat.deck.sourced[card]
        if isinstance(deck, NetlistError):
            raise deck
        if not deck.top.elements:
            return
        variant = self._own
        if deck.name != variant.flat.deck.name:
            self._budget.spend(limits.SCRIPT_ANALYSES)
            variant = Variant(ElaboratedDeck(deck, variant.elaborated.devices), variant.changes)
        self._adopt(variant)
        self._first, self._edits, self._baseline = variant, {}, dict(variant.changes)
        self.pending, self.pending_edits = {}, {}

    def _rebuild(self, edits: dict[Key, Card], changes: Mapping[Key, float]) -> None:
        elaborated = self.variant.elaborated
        if _texts(edits) != _texts(self._edits):
            self._budget.spend(limits.SCRIPT_ANALYSES)  # elaborating costs as much as an analysis
            elaborated = _edited(self._first.elaborated, edits) if edits else self._first.elaborated
        self._adopt(Variant(elaborated, changes))
        self._edits = edits

    def _adopt(self, variant: Variant) -> None:
        """Checks the variant first, so that a bad value is blamed on the line that gave it."""
        variant.check_changeable()
        variant.compiled()
        variant.options()
        if variant.elaborated is not self.variant.elaborated:
            self.host.warnings.extend(variant.flat.warnings)
        self.host.switch_to(variant)

    def key(self, owner: str, word: str | None, of_model: bool = False) -> Key:
        """The key of an element's or a model's parameter; with no `word`, of its main value."""
        flat = self.variant.flat
        element = flat.element(owner)
        model = flat.model(owner) if of_model or not element else None
        if of_model and element and not model:
            model = self.variant.model_of(element)
            if model and "." in model.name and model.name not in flat.deck.top.models:
                message = f"'{model.name}' is one model in every instance of its subcircuit"
                self.host.warnings.add(f"{message}; in ngspice each has its own")
        if model:
            start, names, main = ("model", model.name), model.parameters, None
        elif element:
            start, names = ("element", element.name), parameters_of(element.kind).on_element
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
        variant = self.variant
        element = variant.flat.element(owner)
        is_model = (not element or owner in variant.flat.models) and bool(variant.flat.model(owner))
        if element:
            declared = parameters_of(element.kind)
            name = declared.on_element.get(word)
            if name and (declared[name].instance or name == element.kind.main):
                return self.value(("element", element.name, name))
            if not (is_model and name):
                return None
        return self.value(self.key(owner, word, of_model=is_model))

    def value(self, key: Key) -> float | None:
        """The present value of an element's or a model's parameter."""
        variant, (what, owner, name) = self.variant, key
        is_driven = ("signal", owner) in variant.changes  # only its compiled form has the signal
        elements = variant.compiled()[0].elements if is_driven else variant.flat.elements
        item = elements[owner] if what == "element" else variant.flat.models[owner][0]
        for changed in (key, *item.keys_of(name)):
            if changed in variant.changes:
                return variant.changes[changed]
        if name in item.values:
            return variant.value(item.values[name])
        if model := getattr(item, "model", None):
            return self.value(("model", model.name, name))
        return parameters_of(item.kind)[name].default

    def constant(self, name: str) -> float | None:
        """The value of a `.csparam`, or of a `.param`."""
        variant = self.variant
        for card in reversed(variant.flat.commands):
            given = dict(syntax.assignments(card.rest, card)) if card.keyword == ".csparam" else {}
            if body := given.get(name):
                scope = variant.flat.scope
                return variant.value(scope.unvarying(scope.evaluate(body, card), card))
        return variant.number(name, None) if name in variant.flat.scope.parameters else None


def _texts(edits: Edits) -> dict[Key, str]:
    return {key: card.text for key, card in edits.items()}


def _edited(elaborated: ElaboratedDeck, edits: Edits) -> ElaboratedDeck:
    deck = elaborated.copy_of_deck()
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
    return ElaboratedDeck(deck, elaborated.devices)
