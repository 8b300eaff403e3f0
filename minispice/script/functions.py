"""The functions that scripts have beyond those of `results.vectors`, or that differ from them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from minispice import limits
from minispice.errors import NetlistError
from minispice.results.vectors import continuous_phase
from minispice.script.budget import check

Table = dict[tuple[str, int], Callable[..., Any]]


def count(value: Any) -> int:
    """The length asked of a new vector."""
    length = abs(np.ravel(value)[0])
    check(limits.SCRIPT_VECTOR, length)
    if length < 1:
        raise NetlistError("a vector needs at least one element")
    return int(length + 1e-9)


def position(vector: Any, index: Any) -> int:
    wanted = float(index.flat[0].real)
    if not 0 <= wanted + 0.5 < len(vector):
        raise NetlistError(f"there is no element {wanted:g} in a vector of {len(vector)}")
    return int(wanted + 0.5)


def _stretch(vector: Any, first: Any, last: Any) -> Any:
    start, end = position(vector, first), position(vector, last)
    return vector[start : end + 1] if start <= end else vector[end : start + 1][::-1]


def _power(base: Any, exponent: Any) -> Any:
    is_real = np.iscomplexobj(base) or np.all((base >= 0) | (exponent == np.round(exponent)))
    return np.power(base if is_real else base + 0j, exponent)


PLAIN: Table = {
    (",", 2): lambda real, imaginary: real + 1j * imaginary,
    ("[]", 2): lambda vector, index: vector[position(vector, index)].copy(),
    ("[]", 3): _stretch,
    ("%", 2): lambda a, b: np.fmod(np.floor(np.abs(a)), np.floor(np.abs(b))),
    **{(name, 2): _power for name in ("^", "**", "pow")},
    ("sqrt", 1): np.emath.sqrt,
    ("vector", 1): lambda n: np.arange(count(n), dtype=float),
    ("cvector", 1): lambda n: np.arange(count(n), dtype=complex),
    ("unitvec", 1): lambda n: np.ones(count(n)),
    ("avg", 1): lambda x: np.cumsum(x) / np.arange(1, len(x) + 1),
    ("vecd", 1): lambda x: np.concatenate([x[1:], x[-1:]]) - np.concatenate([x[:1], x[:-1]]),
    ("pos", 1): lambda x: (x.real > 0) * 1.0,
    ("unwrap", 1): lambda x: np.unwrap(x.real, period=360),
    ("sortorder", 1): lambda x: np.argsort(x.real, kind="stable") * 1.0,
    ("cphase", 1): continuous_phase,
}

#: After `set units=degrees`.
IN_DEGREES: Table = {
    **{(name, 1): lambda x: np.angle(x, deg=True) for name in ("ph", "phase")},
    **{(name, 1): lambda x: np.degrees(continuous_phase(x)) for name in ("cph", "cphase")},
    ("sin", 1): lambda x: np.sin(x * (np.pi / 180)),
    ("cos", 1): lambda x: np.cos(x * (np.pi / 180)),
    ("tan", 1): lambda x: np.tan(x * (np.pi / 180)),
    ("atan", 1): lambda x: np.arctan(x) * (180 / np.pi),
}

#: Each takes a generator first.
RANDOM: Table = {
    ("sgauss", 1): lambda random, x: random.standard_normal(len(x)),
    ("sunif", 1): lambda random, x: random.uniform(-1, 1, len(x)),
    ("rnd", 1): lambda random, x: np.floor(random.random(len(x)) * np.floor(np.abs(x))),
    ("poisson", 1): lambda random, x: random.poisson(x.real) * 1.0,
    ("exponential", 1): lambda random, x: random.exponential(x.real),
}


def _derivative(x: Any, y: Any) -> Any:
    """Of the parabola through each point and its neighbours."""
    return np.gradient(y, x, edge_order=2 if len(x) > 2 else 1)


def _integral(x: Any, y: Any) -> Any:
    return np.concatenate([[0.0], np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)])


#: Each takes the values of the scale first.
ALONG_SCALE: Table = {
    ("deriv", 1): _derivative,
    ("integ", 1): _integral,
    ("group_delay", 1): lambda f, y: -_derivative(2 * np.pi * f, continuous_phase(y)),
}


def resampled(wanted: Any, x: Any, y: Any) -> Any:
    order = np.argsort(x, kind="stable")
    return np.interp(wanted, x[order], y[order])
