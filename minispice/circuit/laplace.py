"""A transfer function in s, as the ratio of two polynomials."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

from minispice import limits
from minispice.codegen.graph import Value, divide, is_zero, ordered, variable, varies

S = variable(("laplace",))
#: The coefficients of 1, s, s² and so on.
Polynomial = list[Value]


class Ratio(NamedTuple):
    above: Polynomial
    below: Polynomial


def _sum(a: Polynomial, b: Polynomial) -> Polynomial:
    return [x + y for x, y in itertools.zip_longest(a, b, fillvalue=0.0)]


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) + len(b) - 2 > limits.LAPLACE_ORDER.most:
        raise limits.LAPLACE_ORDER.refusal()
    result: Polynomial = [0.0] * (len(a) + len(b) - 1)
    for (j, x), (k, y) in itertools.product(enumerate(a), enumerate(b)):
        result[j + k] += x * y
    return result


def _combined(op: str, a: Ratio, b: Ratio) -> Ratio:
    if op == "mul":
        return Ratio(_product(a.above, b.above), _product(a.below, b.below))
    if op == "div":
        return _combined("mul", a, Ratio(b.below, b.above))
    if op == "sub":
        b = Ratio([-x for x in b.above], b.below)
    if a.below == b.below:
        return Ratio(_sum(a.above, b.above), a.below)
    above = _sum(_product(a.above, b.below), _product(b.above, a.below))
    return Ratio(above, _product(a.below, b.below))


def as_ratio(formula: Value) -> Ratio | None:
    """None if `formula` is not a rational function of S alone."""
    ratios: dict[Any, Ratio] = {S: Ratio([0.0, 1.0], [1.0])}

    def of(value: Value) -> Ratio:
        return ratios[value] if varies(value) else Ratio([value], [1.0])

    for item in ordered([formula], ratios, lambda item: item.args if item.varies else ()):
        if not item.varies:
            continue
        if item.op == "neg":
            ratios[item] = _combined("sub", of(0.0), of(item.args[0]))
        elif item.op in ("add", "sub", "mul", "div"):
            ratios[item] = _combined(item.op, *map(of, item.args))
        else:
            return None
    return of(formula)


def normalised(ratio: Ratio) -> tuple[Value, Ratio] | None:
    """A time τ, and the ratio in powers of sτ with coefficients near 1. None for x/0."""
    terms = [*itertools.zip_longest(*ratio, fillvalue=0.0)]
    terms = [*itertools.dropwhile(lambda pair: all(map(is_zero, pair)), terms)]  # s/s is 1
    below = [(k, a) for k, (_, a) in enumerate(terms) if not is_zero(a)]
    if not below:
        return None
    (low, first), (high, last) = below[0], below[-1]
    spread = abs(divide(last, first))
    # A knob can still turn the last coefficient to zero.
    tau = (spread + 1e-12 ** (high - low)) ** (1 / (high - low)) if high > low else 1.0
    scales = [first * tau ** (k - low) for k in range(len(terms))]
    return tau, Ratio(*([*map(divide, side, scales)] for side in zip(*terms, strict=True)))
