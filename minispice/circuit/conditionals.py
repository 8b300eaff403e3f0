"""Evaluates `.if` conditions, to select the cards of the top level or of one instance."""

from __future__ import annotations

from minispice.circuit.scope import Scope
from minispice.netlist import syntax
from minispice.netlist.cards import Card, SourceFile
from minispice.netlist.conditionals import condition_of
from minispice.netlist.deck import Block


class ConditionalCards:
    def __init__(self, block: Block, scope: Scope, main: SourceFile) -> None:
        self.block, self.scope, self.main = block, scope, main
        self._outcomes: dict[Card, bool] = {}

    def selected(self, cards: list[Card]) -> list[Card]:
        return [*filter(self._is_selected, cards)] if self.block.guards else cards

    def define_parameters(self) -> None:
        """A condition sees all the parameters outside any .if, and those selected before it."""
        definitions, guards = self.block.definitions, self.block.guards
        for card in definitions:
            if card not in guards:
                self.scope.define(card, is_library=card.source is not self.main)
        if guards:
            position: dict[Card | None, int] = {card: k for k, card in enumerate(definitions)}
            for card in definitions:
                if card in guards and self._is_selected(card):
                    self._define_guarded(card, position)

    def _define_guarded(self, card: Card, position: dict[Card | None, int]) -> None:
        """The card is read out of order, so a definition that is below it must still win."""
        scope = self.scope
        snapshots = [(table, dict(table)) for table in (scope.parameters, scope.functions)]
        scope.define(card, is_library=card.source is not self.main)
        for table, before in snapshots:
            for name in (name for name, old in before.items() if table[name] is not old):
                if position.get(before[name].card, -1) > position[card]:
                    table[name] = before[name]
                elif name in scope.values and name not in scope.overrides:
                    raise card.error(f"'{name}' cannot change once an .if has used it", name)

    def _is_selected(self, card: Card) -> bool:
        guard = self.block.guards.get(card, ())
        return all(self._outcome(condition) == wanted for condition, wanted in guard)

    def _outcome(self, card: Card) -> bool:
        if card not in self._outcomes:
            value = self.scope.evaluate(syntax.expression(condition_of(card), card), card)
            self._outcomes[card] = bool(self.scope.structural_number(value, card))
        return self._outcomes[card]
