"""Subcircuits: finding them, counting what they hold, and entering an instance."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from minispice import limits
from minispice.circuit.flat import GROUND
from minispice.circuit.frame import Frame, enclosing
from minispice.circuit.scope import Definition, Scope
from minispice.circuit.settings import advice_on_word
from minispice.codegen.graph import Value
from minispice.errors import NetlistError, counted, did_you_mean, listed
from minispice.netlist import syntax
from minispice.netlist.cards import Card
from minispice.netlist.deck import Block

_PARAMETERS = re.compile(r"[\s(,](?:params?\s*:|(?=[^\s=(){},]+\s*=))")
_OTHER_LISTS = re.compile(r"\s(optional|text):")


class Heading(NamedTuple):
    """A .subckt or X card after its first word."""

    words: list[str]
    parameters: list[tuple[str, syntax.Expression | None]]


def heading(card: Card) -> Heading:
    if other := _OTHER_LISTS.search(card.text):
        raise card.error(f"{other[1].upper()}: on a subcircuit is not supported", other[1])
    start = _PARAMETERS.search(card.text) if "=" in card.text or ":" in card.text else None
    if start is None:
        return Heading(syntax.fields(card)[1:], [])
    head = card.part(0, start.start())
    text = card.text[start.end() :].strip()
    if text.endswith(")") and text.count(")") > text.count("("):
        text = text[:-1]
    return Heading(syntax.fields(head)[1:], syntax.assignments(text, card))


class Size(NamedTuple):
    """What a block comes to after flattening. Both sides of an .if count."""

    elements: int
    characters: int
    depth: int


class Subcircuits:
    def __init__(self, top: Frame) -> None:
        self.top = top
        self.heading = functools.cache(heading)
        #: Of every block that is used.
        self.sizes: dict[Block, Size] = {}

    def find(self, card: Card, block: Block) -> Block:
        words = self.heading(card).words
        if not words:
            raise card.error(f"{card.name} needs nodes and a subcircuit's name")
        name = words[-1]
        bodies = next(
            (b.subcircuits[name] for b in enclosing(block) if name in b.subcircuits), None
        )
        if bodies is None:
            known = {
                n: s[0].card
                for b in enclosing(block)
                for n, s in b.subcircuits.items()
                if s[0].card
            }
            problem = self.top.undefined("subcircuit", name, card, known)
            if len(words) > 1 and words[-2] in known:
                problem.help = f"a parameter after '{card.spelled(words[-2])}' is NAME=VALUE"
            elif any(name in b.models for b in enclosing(block)):
                problem.help = "that is a .model, which an element such as D or Q uses, and not X"
            raise problem
        body, *others = bodies
        assert body.card
        self.top.design.flat.deck.check_usable(body.card)
        for other in others if self.top.warnings.is_new(body) else ():
            if other.card and _text(other) != _text(body):
                message = f"the subcircuit '{name}' is defined again; the first counts"
                help = f"the first is at {body.card.where}"
                self.top.warnings.add(message, other.card.place(name), help)
        return body

    def size(self, block: Block, within: tuple[Block, ...] = ()) -> Size:
        """Checked against the limits before anything is expanded."""
        if block not in self.sizes:
            count, characters, depth = len(block.elements), sum(map(len, _text(block))), 0
            for card in (card for card in block.elements if card.text[0] == "x"):
                try:
                    body = self.find(card, block)
                except NetlistError:
                    if card in block.guards:  # an error only if it is chosen
                        continue
                    raise
                if body is block or body in within:
                    help = f"'{self.heading(card).words[-1]}' contains itself"
                    raise limits.SUBCIRCUIT_DEPTH.refusal(card.place(), help)
                too_deep = len(within) >= limits.SUBCIRCUIT_DEPTH.most
                inner = Size(0, 0, 0) if too_deep else self.size(body, (*within, block))
                count, characters = count + inner.elements, characters + inner.characters
                depth = max(depth, inner.depth + 1)
                for limit, used in (
                    (limits.SUBCIRCUIT_DEPTH, len(within) + depth),
                    (limits.ELEMENTS, count),
                    (limits.FLAT_TEXT, characters),
                ):
                    if used > limit.most:
                        raise limit.refusal(card.place())
            self.sizes[block] = Size(count, characters, depth)
        return self.sizes[block]

    def enter(self, card: Card, outer: Frame) -> Frame:
        body = self.find(card, outer.block)
        assert body.card
        (*nodes, _), given = self.heading(card)
        (name, *pins), defaults = self.heading(body.card)
        if len(nodes) != len(pins):
            who, what = card.name, body.card.spelled(name)
            has, needs = counted(len(nodes), "node"), counted(len(pins), "pin")
            message = f"{who} has {has}, but the subcircuit '{what}' has {needs}"
            raise card.error(message, name, f"its pins are {listed(pins, 20)} ({body.card.where})")

        scope = Scope(outer.scope.shared, outer.scope)
        frame = Frame(outer.design, body, scope, outer)
        frame.prefix, frame.multiplier = f"{outer.prefix}{card.keyword}.", outer.multiplier
        self._connect(frame, card, pins, [outer.node(node) for node in nodes])
        for word, default in defaults:
            if default is None and advice_on_word(body.card, word):
                raise _without_value(body.card, word)
            scope.parameters[word] = Definition(
                default or _without_value(body.card, word), body.card
            )
        scope.given = values = _given_values(card, given, outer)
        scope.values |= values
        frame.choices.define_parameters()
        for word in (word for word in values if word not in scope.parameters):
            if word == "m":
                frame.multiplier *= scope.unvarying(scope.values.pop(word), card, word)
            elif outer.warnings.is_new((body, word)):
                message = f"the subcircuit '{name}' declares no parameter '{card.spelled(word)}'"
                outer.warnings.add(message, card.place(word), did_you_mean(word, scope.parameters))
        if frame.multiplier != 1:
            frame.design.multipliers[frame.prefix] = frame.multiplier
        return frame

    @staticmethod
    def _connect(frame: Frame, card: Card, pins: list[str], nodes: list[str]) -> None:
        connected: dict[str, str] = {}
        for pin, node in zip(pins, nodes, strict=True):
            if connected.setdefault(pin, node) != node:
                raise card.error(f"the subcircuit has two pins called '{pin}', on different nodes")
            if pin in frame.design.global_nodes and node != pin:
                connected[pin] = pin
                if frame.warnings.is_new((card, pin)):
                    message = f"the subcircuit's pin '{pin}' stays the .global node, as in ngspice"
                    frame.warnings.add(message, card.place(), "rename the pin to connect it")
            elif pin in ("0", "gnd") and node != GROUND and frame.warnings.is_new((card, pin)):
                meaning = "stays ground" if pin == "0" else f"is '{node}' here, and not ground"
                frame.warnings.add(f"the subcircuit's pin '{pin}' {meaning}", card.place())
        frame.nodes |= connected | {"0": GROUND}


def _given_values(
    card: Card, given: list[tuple[str, syntax.Expression | None]], outer: Frame
) -> dict[str, Value]:
    """Names on an X line mean what they do around it, or else an earlier setting on that line."""
    values: dict[str, Value] = {}
    used: list[str] = []
    for word, expression in given:
        if expression is None:
            raise _without_value(card, word)
        names = [item for item in expression if isinstance(item, str)]
        earlier = {n: values[n] for n in names if n in values and not outer.scope.owner(n)}
        used += [name for name in names if name != word]
        values[word] = outer.scope.evaluate(
            expression, card, lambda probe: outer.probe(probe, card), earlier
        )
    for name in (name for name in used if name in values and outer.scope.owner(name)):
        if outer.scope.get(name) != values[name] and outer.warnings.is_new((card, name)):
            message = f"'{name}' is the one outside, as in PSpice; ngspice takes this line's"
            outer.warnings.add(message, card.place(name), "give the two different names")
    return values


def _without_value(card: Card, word: str) -> NetlistError:
    return card.error(f"'{card.spelled(word)}' has no value", word, advice_on_word(card, word))


def _text(block: Block) -> list[str]:
    models = [card for cards in block.models.values() for card in cards]
    return [
        card.text
        for card in (
            *filter(None, [block.card]),
            *block.elements,
            *block.definitions,
            *block.commands,
            *models,
        )
    ]
