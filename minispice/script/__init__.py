"""ngspice's `.control` language."""

from __future__ import annotations

from typing import Any

from minispice.analyses import registry
from minispice.netlist.cards import Card


def execute(runner: Any, cards: list[Card]) -> None:
    for card in cards:
        if registry.kind_of(card):
            runner.analyse(registry.read(card, runner.case), card)
        elif card.keyword == "run":
            runner.run_deck()
        else:
            runner.warnings.add(f"the command '{card.keyword}' is skipped", card.place())
