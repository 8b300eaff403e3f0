"""R, C, L, K and T."""

from __future__ import annotations

import itertools
import re

from minispice.circuit.elements.line import Line
from minispice.circuit.flat import Element, Model
from minispice.circuit.settings import joining_advice, split_settings
from minispice.codegen.graph import Value, varies
from minispice.devices import behavioural, line
from minispice.devices.capacitor import Capacitor
from minispice.devices.inductor import Coupling, Inductor
from minispice.devices.passive import Passive
from minispice.devices.resistor import Resistor
from minispice.netlist import syntax
from minispice.netlist.numbers import number

_KINDS: dict[str, type[Passive]] = {"r": Resistor, "c": Capacitor, "l": Inductor}
_FORMULA_FIRST = re.compile(r"\s(?:r|c|q|flux|value)\s*=")
_LOOKS_LIKE_MEGA = re.compile(r"[\d.]+M(\d*|[Oo]hms?|Ω)")
_LOOKS_LIKE_FARADS = re.compile(r"[\d.]+f(arads?)?")
_GEOMETRY = ("RSH", "CJ", "CJSW")


def read_passive(at: Line) -> list[Element]:
    text = at.card.text
    kind = _KINDS[text[0]]
    if "=" in text and _FORMULA_FIRST.search(text):
        nodes, rest = at.after_two_nodes()
        if _FORMULA_FIRST.match(" " + rest):
            return [_read_formula(at, kind, nodes, rest)]

    words, settings = split_settings(at.words())
    if len(words) < 2:
        at.need(words, kind, "a value")
    model, value, before = None, None, ""
    values = at.settings(kind, settings) if settings else {}
    for word in words[2:]:
        plain = number(word)
        if model is None and (plain is None or len(words) > 3) and at.frame.has_model(word):
            model = _model(at, kind, word)
        elif value is None:
            value = _value(at, word, plain, is_last=word is words[-1])
        elif plain is None and model is None and _might_be_a_model(at, before, word):
            at.frame.model(word, at.card)
        else:
            values |= at.flags(kind, before, [word])
        before = word
    main = kind.main or ""
    if value is not None and varies(value):
        return [_varying(at, main, value, words[:2], values, model)]
    if value is not None:
        values[main] = value
        if model and model.values.get(main, 1) != 1:
            at.warn(f"the value on this line replaces the {main} of the model, as in ngspice")
    elif not any(name in values or (model and name in model.values) for name in (main, *_GEOMETRY)):
        raise at.card.error(f"{at.title} has no value")
    return [at.element(kind, words[:2], values, model)]


def _model(at: Line, kind: type[Passive], word: str) -> Model:
    model = at.frame.model(word, at.card)
    if model.kind is not kind:
        raise at.card.error(f"{at.title} cannot use a {model.type_word.upper()} model", word)
    return model


def _might_be_a_model(at: Line, before: str, word: str) -> bool:
    return len(word) > 5 and word != "noiseless" and not joining_advice(at.card, before, word)


def _value(at: Line, word: str, plain: float | None, is_last: bool) -> Value:
    if plain is None:
        if word.isidentifier() and not is_last and not at.frame.scope.owner(word):
            at.frame.model(word, at.card)
        return at.formula(syntax.expression(word, at.card))
    letter = at.card.text[0]
    if letter == "r" and "m" in word and _LOOKS_LIKE_MEGA.fullmatch(at.card.spelled(word)):
        spelled = at.card.spelled(word)
        help = (
            f"write {spelled.replace('M', 'Meg')} for megohms, or {word} to be rid of this warning"
        )
        at.warn(f"{spelled} is {plain:g} Ω: in SPICE, M means milli", word, help)
    elif letter == "c" and "f" in word and _LOOKS_LIKE_FARADS.fullmatch(word):
        spelled = at.card.spelled(word)
        if not spelled.endswith("f"):
            digits = word.rstrip("farads")
            help = f"write {digits} for farads, or {digits}fF for femtofarads"
            at.warn(f"{spelled} is {plain:g} F: in SPICE, F means femto", word, help)
    return plain


def _read_formula(at: Line, kind: type[Passive], nodes: list[str], text: str) -> Element:
    """R=, C=, Q= or FLUX=, whose expression needs no braces. In the last two, x is v or i."""
    formula_text, _, coefficients = text.partition(" tc=")
    (word, expression), *others = syntax.assignments(formula_text, at.card)
    values = at.assigned(kind, others)
    if coefficients:
        values |= at.settings(kind, split_settings(at.words()[at.words().index("tc=") :])[1])
    assert expression is not None
    if word not in ("q", "flux"):
        value = at.formula(expression)
        if varies(value):
            return _varying(at, kind.main or "", value, nodes, values, None)
        return at.element(kind, nodes, values | {kind.main or "": value})
    if (word == "q") != (kind is Capacitor) or kind is Resistor:
        raise at.card.error(f"{at.title} cannot be given by {word.upper()}=", word)
    own = syntax.Probe("v", tuple(nodes)) if word == "q" else syntax.Probe("i", (at.card.keyword,))
    formula = at.formula([own if item == "x" else item for item in expression])
    return _varying(at, word.title(), formula, nodes, values, None)


def _varying(
    at: Line,
    output: str,
    formula: Value,
    nodes: list[str],
    values: dict[str, Value],
    model: Model | None,
) -> Element:
    if output == "L":  # v = L·di/dt
        own = behavioural.current(at.frame.element_name(at.card.keyword))
        output, formula = "V", formula * behavioural.rate(own)
    values = (model.values if model else {}) | values
    values.pop("noisy", None)
    for name in [name for name in values if not hasattr(behavioural.Behavioural, name)]:
        at.warn(f"{name} is ignored where the value is an expression", name.lower())
        del values[name]
    return at.behavioural(output, formula, nodes, values)


def read_coupling(at: Line) -> list[Element]:
    """K couples every pair of the inductors that it names."""
    words = [word for word in at.words() if word != "k="]
    if len(words) < 3:
        raise at.card.error(f"{at.title} needs two inductors and a coefficient")
    if words[-2][0] != "l":
        raise at.card.error("magnetic core models are not supported", words[-1])
    elements = []
    for pair in itertools.combinations(words[:-1], 2):
        if pair[0] == pair[1]:
            raise at.card.error(f"{at.title} couples {at.card.spelled(pair[0])} to itself", pair[0])
        element = at.element(Coupling, [], {"K": at.value(words[-1])})
        element.name += f"#{len(elements) + 1}" if elements else ""
        element.senses = tuple(map(at.frame.element_name, pair))
        elements.append(element)
    return elements


def read_transmission_line(at: Line) -> list[Element]:
    words, settings = split_settings(at.words())
    at.need(words, line.Line, "Z0= and TD=", extra=0)
    values = at.flags(line.Line, "", words[4:]) | at.settings(line.Line, settings)
    if "td" not in values and "f" not in values:
        raise at.card.error(f"{at.title} needs TD=, or F= and NL=")
    return [at.element(line.Line, words[:4], values)]
