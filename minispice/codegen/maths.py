"""The functions that equations are written with. Each takes numbers and symbols alike."""

from __future__ import annotations

from minispice.codegen.graph import Expr, Value, apply
from minispice.codegen.graph import branch as branch
from minispice.codegen.graph import where as where


def exp(x: Value) -> Value:
    return apply("exp", x)


def log(x: Value) -> Value:
    """The natural logarithm."""
    return apply("log", x)


def sqrt(x: Value) -> Value:
    return apply("sqrt", x)


def sin(x: Value) -> Value:
    return apply("sin", x)


def cos(x: Value) -> Value:
    return apply("cos", x)


def atan(x: Value) -> Value:
    return apply("atan", x)


def tanh(x: Value) -> Value:
    return apply("tanh", x)


def minimum(a: Value, b: Value) -> Value:
    return where(b < a, b, a)


def maximum(a: Value, b: Value) -> Value:
    return where(a < b, b, a)


def clamp(x: Value, low: Value, high: Value) -> Value:
    return minimum(maximum(x, low), high)


def where_unlikely(condition: Value, if_true: Value, if_false: Value) -> Value:
    """`where`, for a condition that is nearly always false: `if_true` is then not computed."""
    if isinstance(condition, Expr):
        return apply("where_unlikely", condition, if_true, if_false)
    return where(condition, if_true, if_false)


def frozen(x: Value) -> Value:
    """`x`, with its derivatives taken to be zero."""
    return apply("frozen", x)
