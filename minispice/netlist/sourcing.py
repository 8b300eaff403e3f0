"""The files that a script loads with `source`. They are read with the deck, as includes are."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from minispice import limits
from minispice.errors import NetlistError
from minispice.netlist import includes
from minispice.netlist.cards import Card, SourceFile
from minispice.netlist.deck import Deck, IncludedFile
from minispice.netlist.files import full_name

Read = Callable[[SourceFile, Path], Deck]


def follow(deck: Deck, read: Read, depth: int) -> None:
    """Each file's own script follows its `source`. A deck with no circuit takes the first one."""
    script: list[Card] = []
    for card in deck.script:
        script.append(card)
        if card.keyword == "source":
            if depth >= limits.INCLUDE_DEPTH.most:
                raise limits.INCLUDE_DEPTH.refusal(card.place(), "does a script source itself?")
            other = deck.sourced[card] = _read_sourced(deck, card, read)
            if isinstance(other, Deck):
                script += other.script
                deck.sourced |= other.sourced
                deck.expectations += other.expectations
                other.expectations = deck.expectations
    deck.script = script
    if not deck.top.elements:
        for other in deck.sourced.values():
            if isinstance(other, NetlistError):
                raise other
            if other.top.elements:
                _adopt_circuit(deck, other)
                break
    for card, other in deck.sourced.items():
        if isinstance(other, Deck) and other.changes and other.name != deck.name:
            deck.sourced[card] = other.changes[0].error("only the first circuit can have .change")


def _read_sourced(deck: Deck, card: Card, read: Read) -> Deck | NetlistError:
    """A missing file fails only its own line, as any command of a script does."""
    name = card.original[len(card.keyword) :].strip().strip("'\"").removeprefix("$inputdir/")
    folders = [Path(card.source.name).parent, Path(deck.name).parent]
    if not name or "$" in name:
        return card.error("source needs the name of a file, with no variable in it")
    if not (path := deck.files.find(name, folders)):
        return includes.not_found(card, name, folders)
    deck.included[card] = IncludedFile(full_name(path))
    source = deck.files.read(path, card.place(name.lower()))
    return read(deck.files.in_dialect(source, card.dialect), path.parent)


def _adopt_circuit(deck: Deck, other: Deck) -> None:
    other.top.commands += deck.top.commands
    deck.top, deck.source, deck.name = other.top, other.source, other.name
    deck.alter_blocks = other.alter_blocks + deck.alter_blocks
    deck.changes = other.changes + deck.changes
    deck.deferred_errors |= other.deferred_errors
    deck.between_definitions |= other.between_definitions
