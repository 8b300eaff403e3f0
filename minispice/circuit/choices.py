"""Which of the cards under `.if` are part of the circuit, at the top level or in one instance."""

from __future__ import annotations

from minispice.circuit.flat import FlatCircuit
from minispice.circuit.scope import Scope
from minispice.codegen.evaluate import evaluate
from minispice.codegen.graph import ordered
from minispice.netlist import syntax
from minispice.netlist.cards import Card
from minispice.netlist.conditionals import condition_of
from minispice.netlist.deck import Block


class Choices:
    def __init__(self, block: Block, scope: Scope, flat: FlatCircuit) -> None:
        self.block, self.scope, self.flat = block, scope, flat
        self._outcomes: dict[Card, bool] = {}

    def among(self, cards: list[Card]) -> list[Card]:
        return [*filter(self._holds, cards)] if self.block.guards else cards

    def define_parameters(self) -> None:
        """A condition sees all the parameters outside any .if, and those chosen before it."""
        scope, guards, main = self.scope, self.block.guards, self.flat.deck.source
        for card in self.block.definitions:
            if card not in guards:
                scope.define(card, tolerant=card.source is not main)
        for card in self.block.definitions if guards else ():
            if card in guards and self._holds(card):
                earlier = dict(scope.parameters)
                scope.define(card, tolerant=card.source is not main)
                for name, definition in earlier.items():
                    if scope.parameters[name] is definition:
                        continue
                    if _comes_later(definition.card, card):
                        scope.parameters[name] = definition
                    elif name in scope.values and name not in scope.given:
                        raise card.error(f"'{name}' cannot change once an .if has used it", name)

    def _holds(self, card: Card) -> bool:
        guard = self.block.guards.get(card, ())
        return all(self._outcome(condition) == wanted for condition, wanted in guard)

    def _outcome(self, card: Card) -> bool:
        if card not in self._outcomes:
            value = self.scope.evaluate(syntax.expression(condition_of(card), card), card)
            for item in ordered([self.scope.unvarying(value, card)]):
                if item.op == "named":
                    if item.args[0][0] == "draw":
                        raise card.error("a condition cannot depend on a random value")
                    self.flat.deciding.setdefault(item.args[0], card)
            self._outcomes[card] = bool(evaluate([value], {})[0])
        return self._outcomes[card]


def _comes_later(card: Card | None, other: Card) -> bool:
    return card is not None and card.source is other.source and card.line > other.line
