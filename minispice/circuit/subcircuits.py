"""Subcircuits: finding them, counting what they hold, and entering an instance."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from minispice import limits
from minispice.circuit.flat import GROUND
from minispice.circuit.frame import Frame, enclosing
from minispice.circuit.scope import Definition, Scope
from minispice.errors import did_you_mean, listed
from minispice.netlist import syntax
from minispice.netlist.cards import Card
from minispice.netlist.deck import Block

_PARAMETERS = re.compile(r"\s(?:params?\s*:|(?=[^\s=(){}]+\s*=))")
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
    head = Card(card.text[: start.start()], card.source, card.line)
    head.last = card.last
    text = card.text[start.end() :].strip()
    if text.endswith(")") and text.count(")") > text.count("("):
        text = text[:-1]
    return Heading(syntax.fields(head)[1:], syntax.assignments(text, card))


class Subcircuits:
    def __init__(self, top: Frame) -> None:
        self.top = top
        self.heading = functools.cache(heading)
        self._sizes: dict[Block, tuple[int, int]] = {}

    def find(self, card: Card, block: Block) -> Block:
        words = self.heading(card).words
        if not words:
            raise card.error(f"{card.spelled(card.keyword)} needs nodes and a subcircuit's name")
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
            if any(name in b.models for b in enclosing(block)):
                problem.help = "that is a .model, which an element such as D or Q uses, and not X"
            raise problem
        body, *others = bodies
        assert body.card
        if not body.closed:
            raise body.card.error("this .subckt has no .ends")
        for other in others if self.top.warnings.is_new(body) else ():
            if other.card and _text(other) != _text(body):
                message = f"the subcircuit '{name}' is defined again; the first counts"
                help = f"the first is at {body.card.where}"
                self.top.warnings.add(message, other.card.place(name), help)
        return body

    def size(self, block: Block, within: tuple[Block, ...] = ()) -> tuple[int, int]:
        """The elements after flattening and the levels below, checked against the limits."""
        if block not in self._sizes:
            count, depth = len(block.elements), 0
            for card in (card for card in block.elements if card.text[0] == "x"):
                body = self.find(card, block)
                if body in (*within, block):
                    help = f"'{self.heading(card).words[-1]}' contains itself"
                    raise limits.SUBCIRCUIT_DEPTH.refusal(card.place(), help)
                too_deep = len(within) >= limits.SUBCIRCUIT_DEPTH.most
                inner, below = (0, 0) if too_deep else self.size(body, (*within, block))
                count, depth = count + inner, max(depth, below + 1)
                if len(within) + depth > limits.SUBCIRCUIT_DEPTH.most:
                    raise limits.SUBCIRCUIT_DEPTH.refusal(card.place())
                if count > limits.ELEMENTS.most:
                    raise limits.ELEMENTS.refusal(card.place())
            if count > limits.ELEMENTS.most:
                raise limits.ELEMENTS.refusal(block.elements[-1].place())
            self._sizes[block] = count, depth
        return self._sizes[block]

    def enter(self, card: Card, outer: Frame) -> Frame:
        body = self.find(card, outer.block)
        assert body.card
        (*nodes, _), given = self.heading(card)
        (name, *pins), defaults = self.heading(body.card)
        if len(nodes) != len(pins):
            who, what = card.spelled(card.keyword), body.card.spelled(name)
            message = (
                f"{who} has {len(nodes)} nodes, but the subcircuit '{what}' has {len(pins)} pins"
            )
            raise card.error(message, name, f"its pins are {listed(pins, 20)} ({body.card.where})")

        scope = Scope(outer.scope.shared, outer.scope)
        frame = Frame(outer.design, body, scope, outer)
        frame.prefix, frame.multiplier = f"{outer.prefix}{card.keyword}.", outer.multiplier
        self._connect(frame, card, pins, [outer.node(node) for node in nodes])
        for word, default in defaults:
            missing = None if default else body.card.error(f"'{word}' has no value", word)
            scope.parameters[word] = Definition(default or missing, body.card)  # type: ignore[arg-type]
        for definition in body.definitions:
            scope.define(definition, tolerant=True)
        for word, expression in given:
            if expression is None:
                raise card.error(f"'{card.spelled(word)}' has no value", word)
            value = outer.scope.evaluate(expression, card, lambda probe: outer.probe(probe, card))
            if word == "m" and word not in scope.parameters:
                frame.multiplier *= scope.unvarying(value, card, word)
                continue
            if word not in scope.parameters and outer.warnings.is_new((card, word)):
                message = f"the subcircuit '{name}' declares no parameter '{card.spelled(word)}'"
                outer.warnings.add(message, card.place(word), did_you_mean(word, scope.parameters))
            scope.values[word] = value
        return frame

    @staticmethod
    def _connect(frame: Frame, card: Card, pins: list[str], nodes: list[str]) -> None:
        connected: dict[str, str] = {}
        for pin, node in zip(pins, nodes, strict=True):
            if connected.setdefault(pin, node) != node:
                raise card.error(f"the subcircuit has two pins called '{pin}', on different nodes")
            if pin in ("0", "gnd") and node != GROUND and frame.warnings.is_new((card, pin)):
                meaning = "stays ground" if pin == "0" else f"is '{node}' here, and not ground"
                frame.warnings.add(f"the subcircuit's pin '{pin}' {meaning}", card.place())
        frame.nodes |= connected | {"0": GROUND}


def _text(block: Block) -> list[str]:
    models = [card for cards in block.models.values() for card in cards]
    return [card.text for card in (*block.elements, *block.definitions, *models)]
