"""A circuit as the text of a netlist, with its changed values.

A value is written where the netlist had the old one, if that means the same. Any other goes on a
`.change` card. The text is then read back, and given out only if it makes the same circuit.
"""

from __future__ import annotations

import contextlib
import itertools
from collections import Counter
from collections.abc import Callable

from minispice.circuit import signals
from minispice.circuit.changes import TEMPERATURE, resolve
from minispice.circuit.flat import FlatCircuit, Key
from minispice.errors import NetlistError
from minispice.netlist import reader, rewriting
from minispice.netlist.cards import Card
from minispice.netlist.composing import spelled
from minispice.netlist.deck import Deck
from minispice.netlist.rewriting import DeckWriter, Edit
from minispice.simulation.likeness import difference
from minispice.simulation.variant import Variant
from minispice.study.series import RunPoints
from minispice.tracing.device_parameters import parameters_of

#: The text is read back as if from a folder with no files, so that it depends on none.
_NOWHERE = "<nowhere>/<netlist>"
#: Where each kind of element has its main value, counting words from its name.
_POSITIONS = {"r": 3, "c": 3, "l": 3, "e": 5, "g": 5, "f": 4, "h": 4, "k": -1}
_LEVELS = {"dc": "dc", "acmag": "ac"}
_NUMBERS_ON_A_LINE = 8


def netlist(variant: Variant, elaborate: Callable[[Deck], Variant]) -> str:
    movable = _movable(variant)
    attempts = [_written(variant, keys) for keys in ([movable, set()] if movable else [movable])]
    for copies_files, (edits, cards) in itertools.product((False, True), attempts):
        text = DeckWriter(variant.flat.deck, edits, copies_files).text(cards)
        try:
            fault = difference(variant, elaborate(reader.read_text(text, name=_NOWHERE)))
        except NetlistError as problem:
            fault = problem.message
        if not fault:
            return text
    help = "the files that it names must be as they were, and find their own without -I"
    raise NetlistError(f"this circuit cannot be written as a netlist: {fault}", help=help)


def _movable(variant: Variant) -> set[Key]:
    """The changes that may go into the cards: not those that also overrule a sweep or an .alter."""
    with contextlib.suppress(NetlistError):
        series = RunPoints(variant, None, 0).series.values()
        if not (variant.flat.deck.alter_blocks or any(own.sweep for own in series)):
            return set(variant.keys).difference(*(own.stepped for own in series))
    return set()


def _written(variant: Variant, movable: set[Key]) -> tuple[list[Edit], list[str]]:
    """The edits, and the new cards, that make all the changes."""
    flat, edits, cards = variant.flat, [], []
    instances = Counter(element.card for element in flat.elements.values())
    # A signal hides the changes before it, so it goes first.
    for key in sorted(variant.changes, key=lambda key: key[0] != "signal"):
        value, card = variant.changes[key], _card_of(key, flat)
        texts = [*map(_signal_text, value)] if key[0] == "signal" else [spelled(value)]
        is_its_own = card and card.source is flat.deck.first_source and instances[card] <= 1
        if card and is_its_own and key in movable and (own := _edits(key, card, texts, variant)):
            edits += own
        elif key in movable and key == TEMPERATURE:
            cards.append(f".temp {texts[0]}")
        elif key in movable and key[0] == "param":
            cards.append(f".param {key[1]}={texts[0]}")
        else:
            cards += (f".change {_name_of(key, flat)}={text}" for text in texts)
    return edits, cards


def _card_of(key: Key, flat: FlatCircuit) -> Card | None:
    if key[0] == "param":
        return flat.scope.parameters[key[1]].card
    return flat.models[key[1]][0].card if key[0] == "model" else flat.elements[key[1]].card


def _edits(key: Key, card: Card, texts: list[str], variant: Variant) -> list[Edit]:
    """Those that make a change on its own card; none if it does not belong there."""
    flat, value, letter = variant.flat, " ".join(texts), card.text[0]
    parts = {p for signal in variant.changes.get(("signal", key[1]), ()) for p in signal.parameters}
    if key[0] == "signal":
        return rewriting.of_signal(card, parts, value)
    if card.keyword.startswith(".temp"):
        return rewriting.of_word(card, 1, value)
    if key[0] == "param":
        return rewriting.of_setting(card, [key[1]], value) if "=" in card.text else []
    # On the line, a shunt's current would count in the element's; and a signal's text stays whole.
    is_uncounted = any(key[2] == name for _, name in variant.compiled()[0].table.unmeasured_shunts)
    if is_uncounted or key[2] in parts:
        return []
    if letter in "vi" and key[2] in _LEVELS:
        return rewriting.of_level(card, _LEVELS[key[2]], value)
    is_positional = letter in _POSITIONS and _is_main(key, flat) and not flat.elements[key[1]].model
    edits = rewriting.of_word(card, _POSITIONS[letter], value) if is_positional else []
    return edits or rewriting.of_setting(card, _words_for(key, flat), value)


def _is_main(key: Key, flat: FlatCircuit) -> bool:
    return key[0] == "element" and key[2] == flat.kind_of(key).main


def _words_for(key: Key, flat: FlatCircuit) -> list[str]:
    """Those that name a parameter on its element's or its model's card."""
    what, owner, parameter = key
    if what == "model":
        names = flat.models[owner][0].parameters
    else:
        names = parameters_of(flat.kind_of(key)).on_element
    return [word for word, name in names.items() if name == parameter]


def _name_of(key: Key, flat: FlatCircuit) -> str:
    """A name that `with_values` takes for this key, and for no namesake."""
    if key[0] == "param":
        return key[1]
    key = ("element", key[1], "dc") if key[0] == "signal" else key

    names = [f"{key[1]}.{word}" for word in _words_for(key, flat)]
    for name in [key[1], *names] if _is_main(key, flat) else names:
        with contextlib.suppress(NetlistError):
            if resolve(flat, name) == key:
                return name
    raise NetlistError(f"a netlist has no name for {key[2]} of '{key[1]}' alone")


def _signal_text(signal: signals.Signal) -> str:
    if isinstance(signal, signals.PwlPoints):
        words = [*map(spelled, signal.pairs.tolist())]
        starts = range(0, len(words), _NUMBERS_ON_A_LINE)
        lines = (" ".join(words[start : start + _NUMBERS_ON_A_LINE]) for start in starts)
        return "PWL(" + "\n+ ".join(lines) + ")"
    (line,) = rewriting.edited(signal.card, rewriting.of_data_files(signal.data))
    return line[len(signal.card.keyword) :].strip()
