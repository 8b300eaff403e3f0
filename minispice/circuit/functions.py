"""The operators and functions of netlist expressions, on numbers and symbols alike."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from minispice.codegen.evaluate import evaluate
from minispice.codegen.graph import Expr, Value, apply, both, divide, either, power, varies
from minispice.codegen.maths import maximum, minimum, where
from minispice.devices.behavioural import integral, kink, rate, saturating, step_slope
from minispice.devices.physics import BOLTZMANN, ELECTRON_CHARGE, ZERO_CELSIUS

CONSTANTS = {
    "pi": math.pi,
    "e": math.e,
    "boltz": BOLTZMANN,
    "echarge": ELECTRON_CHARGE,
    "kelvin": -ZERO_CELSIUS,
    "planck": 6.62607015e-34,
    "true": 1.0,
    "false": 0.0,
}


def thermal_voltage(celsius: Value) -> Value:
    return BOLTZMANN / ELECTRON_CHARGE * (celsius + ZERO_CELSIUS)


def _greater(a: Value, b: Value) -> Value:
    return where(kink(a - b) < 0, b, a) if varies(a - b) else maximum(a, b)


def _lesser(a: Value, b: Value) -> Value:
    return where(kink(b - a) < 0, b, a) if varies(b - a) else minimum(a, b)


def _sign(x: Value) -> Value:
    return apply("less", 0.0, x) - apply("less", x, 0.0)


def _truncated(x: Value) -> Value:
    return _sign(x) * apply("floor", abs(x))


def _nearest_even(x: Value) -> Value:
    """The nearest whole number, and of two the even one."""
    above = apply("floor", x + 0.5)
    return where(apply("equal", above, x + 0.5), 2 * apply("floor", above / 2), above)


def _magnitude_to(x: Value, y: Value) -> Value:
    """|x|^y"""
    if varies(x) or varies(y):
        size = abs(x)
        above_zero = power(where(apply("equal", size, 0.0), 1e-300, size), y)
        return where(apply("equal", size, 0.0), apply("equal", y, 0.0), above_zero)
    return apply("pow", abs(x), y)


def _power(x: Value, y: Value) -> Value:
    """The true power if there is one, and otherwise that of the magnitude."""
    if not isinstance(y, Expr) and float(y).is_integer() and abs(y) <= 64:
        return power(x, y)
    is_odd = apply("equal", y - 2 * apply("floor", y / 2), 1.0)
    return where(both(apply("less", kink(x), 0.0), is_odd), -1.0, 1.0) * _magnitude_to(x, y)


def _limit(x: Value, a: Value, b: Value) -> Value:
    low, high = _lesser(a, b), _greater(a, b)
    return _lesser(_greater(saturating(x, low, high), low), high)


def table(x: Value, points: Sequence[Value], *, rounded: bool = False, level: bool = True) -> Value:
    """Straight lines through (x, y) pairs, `level` beyond the ends or else carrying on.

    `rounded` puts a parabola at each corner, over a tenth of the shorter line to either side.
    """
    xs, ys = list(points[::2]), list(points[1::2])
    if len(xs) == 1:
        return ys[0]
    first, last = evaluate([xs[0], xs[-1]], {}) if not any(map(varies, xs)) else (0, 0)
    if first > last:
        xs, ys = xs[::-1], ys[::-1]
    widths = [after - before for before, after in itertools.pairwise(xs)]
    slopes = [
        where(width > 0, divide(after - before, width), 0.0)
        for before, after, width in zip(ys, ys[1:], widths, strict=False)
    ]
    slopes = [0.0, *slopes, 0.0] if level else [slopes[0], *slopes, slopes[-1]]
    if level:
        x = saturating(x, xs[0], xs[-1])
    result = ys[0] + slopes[0] * (x - xs[0])
    for k, (corner, height) in enumerate(zip(xs, ys, strict=True)):
        before, after, past = slopes[k], slopes[k + 1], x - corner
        if rounded:
            reach = 0.1 * minimum(widths[max(k - 1, 0)], widths[min(k, len(widths) - 1)])
            bend = divide(after - before, 4 * maximum(reach, 1e-100))
            curve = height + before * past + bend * (past + reach) ** 2
            beyond = where(kink(past - reach) < 0, curve, height + after * past)
            result = where(kink(past + reach) < 0, result, beyond)
        else:
            result = where(kink(past) < 0, result, height + after * past)
    return result


def _soft_ceiling(x: Value, ceiling: Value, zone: Value) -> Value:
    over = _greater(x - (ceiling - zone), 0.0)
    return x - over + zone * (1 - apply("exp", divide(-over, zone)))


def _unary(op: str) -> Callable[[Value], Value]:
    return functools.partial(apply, op)


_ONE: dict[str, Callable[[Value], Value]] = {
    "+": operator.pos,
    "-": operator.neg,
    **dict.fromkeys(("!", "~", "eq0"), lambda x: apply("equal", x, 0.0)),
    "ne0": lambda x: 1 - apply("equal", x, 0.0),
    "gt0": lambda x: apply("less", 0.0, x),
    "lt0": lambda x: apply("less", x, 0.0),
    "ge0": lambda x: apply("at_most", 0.0, x),
    "le0": lambda x: apply("at_most", x, 0.0),
    **{name: _unary(name) for name in ("exp", "log", "log10", "sqrt", "floor")},
    **{
        prefix + name: _unary(prefix[:1] + name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for prefix in ("", "a", "arc")
    },
    "ln": _unary("log"),
    "log2": lambda x: apply("log", x) / math.log(2),
    "cbrt": lambda x: _sign(kink(x)) * _magnitude_to(x, 1 / 3),
    **dict.fromkeys(("abs", "fabs"), _unary("fabs")),
    "sqr": lambda x: x * x,
    **dict.fromkeys(("sgn", "sign"), lambda x: _sign(x) + step_slope(x)),
    "ceil": lambda x: -apply("floor", -x),
    "int": _truncated,
    "nint": _nearest_even,
    "round": lambda x: _truncated(x + 0.5 * _sign(x)),
    **dict.fromkeys(("u", "stp"), lambda x: (1 + _sign(x) + step_slope(x)) / 2),
    "u2": lambda x: _limit(x, 0.0, 1.0),
    "uramp": lambda x: _greater(x, 0.0),
    "buf": lambda x: apply("less", 0.5, x),
    "inv": lambda x: apply("at_most", x, 0.5),
    "db": lambda x: 20 * apply("log10", abs(x)),
    "ddt": rate,
    **dict.fromkeys(("idt", "sdt"), lambda x: integral(x, 0.0)),
}
_TWO: dict[str, Callable[[Value, Value], Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": divide,
    "\\": lambda a, b: _truncated(divide(a, b)),
    **dict.fromkeys(("%", "mod", "fmod"), lambda a, b: a - b * _truncated(divide(a, b))),
    **dict.fromkeys(("**", "^", "pow"), _power),
    **dict.fromkeys(("pwr", "pwrs"), lambda x, y: _sign(kink(x)) * _magnitude_to(x, y)),
    "<": lambda a, b: apply("less", a, b),
    ">": lambda a, b: apply("less", b, a),
    "<=": lambda a, b: apply("at_most", a, b),
    ">=": lambda a, b: apply("at_most", b, a),
    "==": lambda a, b: apply("equal", a, b),
    **dict.fromkeys(("!=", "<>"), lambda a, b: 1 - apply("equal", a, b)),
    **dict.fromkeys(("&", "&&"), both),
    **dict.fromkeys(("|", "||"), either),
    "atan2": lambda y, x: apply("atan2", y, x),
    "hypot": lambda a, b: apply("sqrt", a * a + b * b),
    **dict.fromkeys(("idt", "sdt"), integral),
}
_THREE: dict[str, Callable[[Value, Value, Value], Value]] = {
    **dict.fromkeys(("?", "if", "ternary_fcn"), where),
    "limit": _limit,
    "uplim": _soft_ceiling,
    "dnlim": lambda x, floor, zone: -_soft_ceiling(-x, -floor, zone),
}
_BY_COUNT: dict[int, dict[str, Any]] = {1: _ONE, 2: _TWO, 3: _THREE}
NAMES = sorted({*_ONE, *_TWO, *_THREE, "min", "max", "table", "tbl", "pwl"})


def is_in_order(inputs: Sequence[Value]) -> bool:
    """Whether a table's inputs rise or fall throughout, as far as that is known before the run."""
    known = evaluate([x for x in inputs if not varies(x)], {})
    return known in (sorted(known), sorted(known, reverse=True))


def call(name: str, args: list[Value]) -> Value | None:
    """None if no function has this name and takes this many arguments."""
    if function := _BY_COUNT.get(len(args), {}).get(name):
        return function(*args)
    if name in ("min", "max") and args:
        return functools.reduce(_lesser if name == "min" else _greater, args)
    if name in ("table", "tbl", "pwl") and len(args) % 2 and len(args) > 1:
        return table(args[0], args[1:], level=name != "pwl")
    return None
