"""The smoothing functions with which BSIM makes one expression hold in every region."""

from __future__ import annotations

from minispice.codegen.graph import Value
from minispice.codegen.maths import clamp, exp, log, maximum, sqrt

#: BSIM cuts every exponential off at this exponent.
STEEPEST = 34.0


def bounded_exp(x: Value) -> Value:
    return exp(clamp(x, -STEEPEST, STEEPEST))


def softplus(x: Value, width: Value) -> Value:
    """`x` where that is well above zero, and a tail that falls as exp(x/width) below."""
    return width * log(1 + bounded_exp(x / width)) + maximum(x - STEEPEST * width, 0.0)


def ramp(x: Value, rounding: Value) -> Value:
    """max(x, 0) as a hyperbola, which passes √rounding / 2 above the corner."""
    return (x + sqrt(x * x + rounding)) / 2


def saturating(x: Value, limit: Value, delta: Value) -> Value:
    """min(x, limit) with a corner about `delta` wide, and exactly 0 at x = 0.

    The manuals write limit − ½(a + √(a² + 4δ·limit)). This is the same root, without cancellation.
    """
    gap = limit - x - delta
    return 2 * limit * x / (limit + x + delta + sqrt(gap * gap + 4 * delta * limit))


def floored(x: Value, knee: float, share: float = 0.5) -> Value:
    """`x` above the knee. Below, it levels off at a share of the knee, and so stays positive."""
    below = maximum(knee - x, 0.0)
    return maximum(x, knee) - below / (1 + below / (knee * (1 - share)))


def ionisation(critical: Value, voltage: Value) -> Value:
    """exp(−critical/voltage), the share of carriers that gain enough energy to ionise."""
    critical = maximum(critical, 0.0)
    return exp(-critical / maximum(voltage, critical / STEEPEST + 1e-30))
