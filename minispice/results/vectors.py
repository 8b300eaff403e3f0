"""Expressions over whole vectors: vdb(out), v(a,b) * i(v1), mean(abs(v(x)))."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from minispice.errors import NetlistError, counted, did_you_mean
from minispice.netlist import syntax
from minispice.netlist.syntax import Probe

Lookup = Callable[[str | Probe], Any]
#: The names pole(1) and zero(2) read as calls.
ROOT_CALLS = ("pole", "zero")


def decibels(x: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(x))


def continuous_phase(x: Any) -> Any:
    """In radians, without jumps of a whole turn."""
    return np.unwrap(np.angle(np.atleast_1d(x)))


#: What follows the v or i of a probe such as vdb(out). Phases are in radians, as in ngspice.
PARTS: dict[str, Callable[[Any], Any]] = {
    "db": decibels,
    "m": np.abs,
    "p": np.angle,
    "r": np.real,
    "i": np.imag,
}


def _compared(relation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: relation(np.real(a), np.real(b)) * 1.0


def _element(vector: Any, position: Any) -> Any:
    vector, index = np.atleast_1d(vector), float(np.real(np.ravel(position)[0]))
    if not 0 <= index < len(vector):
        raise NetlistError(f"there is no element {index:g} in a vector of {len(vector)}")
    return vector[int(index)]


FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    ("+", 1): operator.pos,
    ("-", 1): operator.neg,
    **{(name, 1): lambda x: (x == 0) * 1.0 for name in ("!", "~")},
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("/", 2): np.divide,
    ("%", 2): np.fmod,
    **{(name, 2): np.power for name in ("^", "**", "pow")},
    ("<", 2): _compared(operator.lt),
    (">", 2): _compared(operator.gt),
    ("<=", 2): _compared(operator.le),
    (">=", 2): _compared(operator.ge),
    ("==", 2): _compared(operator.eq),
    **{(name, 2): _compared(operator.ne) for name in ("!=", "<>")},
    **{(name, 2): _compared(np.logical_and) for name in ("&", "&&")},
    **{(name, 2): _compared(np.logical_or) for name in ("|", "||")},
    **{(name, 3): np.where for name in ("?", "if", "ternary_fcn")},
    ("[]", 2): _element,
    ("min", 2): np.minimum,
    ("max", 2): np.maximum,
    ("atan2", 2): np.arctan2,
    ("limit", 3): np.clip,
    **{(name, 1): np.abs for name in ("abs", "mag", "magnitude")},
    **{(name, 1): np.angle for name in ("ph", "phase")},
    ("cph", 1): continuous_phase,
    ("deg", 1): lambda x: x * (180 / np.pi),
    ("db", 1): decibels,
    **{(name, 1): np.real for name in ("real", "re")},
    **{(name, 1): np.imag for name in ("imag", "im")},
    ("j", 1): lambda x: 1j * x,
    ("ln", 1): np.log,
    **{(name, 1): np.sign for name in ("sgn", "sign")},
    ("int", 1): np.trunc,
    ("nint", 1): np.rint,
    ("round", 1): lambda x: np.trunc(x + 0.5 * np.sign(x)),
    ("sqr", 1): np.square,
    **{(name, 1): lambda x: (1 + np.sign(x)) / 2 for name in ("u", "stp")},
    ("uramp", 1): lambda x: np.maximum(x, 0.0),
    ("hypot", 2): np.hypot,
    **{(name, 2): lambda x, y: np.sign(x) * np.abs(x) ** y for name in ("pwr", "pwrs")},
    ("par", 1): operator.pos,
    **{(name, 1): getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "floor", "ceil")},
    **{(name, 1): getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{(f"a{name}", 1): getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    ("conj", 1): np.conj,
    ("mean", 1): np.mean,
    ("stddev", 1): lambda x: np.std(x, ddof=1) if np.size(x) > 1 else np.nan,
    ("length", 1): lambda x: float(np.size(x)),
    **{(name, 1): np.max for name in ("max", "vecmax", "maximum")},
    **{(name, 1): np.min for name in ("min", "vecmin", "minimum")},
    ("norm", 1): lambda x: x / np.max(np.abs(x)),
}


def evaluate(
    expression: syntax.Expression,
    lookup: Lookup,
    more: dict[tuple[str, int], Callable[..., Any]] | None = None,
) -> Any:
    """`lookup` is given names, and probes of one node, one pin or one figure."""

    def leaf(item: float | str | Probe) -> Any:
        if isinstance(item, float):
            return item
        if isinstance(item, str):
            return lookup(item)
        values = [lookup(probe) for probe in stored_as(item)]
        value = values[0] - values[1] if len(values) == 2 else values[0]
        return PARTS[item.function[1:]](value) if item.function[1:] in PARTS else value

    def call(name: str, args: list[Any]) -> Any:
        function = (more or {}).get((name, len(args))) or FUNCTIONS.get((name, len(args)))
        if function is None and name in ROOT_CALLS and len(args) == 1 and np.size(args[0]) == 1:
            return lookup(f"{name}({np.ravel(args[0])[0]:g})")
        if function is None:
            message = f"there is no function '{name}' of {counted(len(args), 'vector')}"
            raise NetlistError(message, help=did_you_mean(name, [n for n, _ in FUNCTIONS]))
        try:
            with np.errstate(all="ignore"):
                return function(*args)
        except (ValueError, TypeError, IndexError) as problem:
            raise NetlistError(f"'{name}' cannot take these vectors: {problem}") from None

    return syntax.fold(expression, leaf, call)


def is_arithmetic(item: object) -> bool:
    """Whether an item of an expression names no vector."""
    return isinstance(item, float) or (
        isinstance(item, syntax.Call) and item.name not in ROOT_CALLS
    )


def stored_as(probe: Probe) -> list[Probe]:
    """The vectors behind a probe: vdb(a,b) needs v(a) and v(b)."""
    function, names = probe
    if function == "@":
        return [probe]
    if function[1:] in PARTS:
        function = function[0]
    if not 1 <= len(names) <= (2 if function == "v" else 1):
        raise NetlistError(f"{probe} has the wrong number of names")
    return [Probe(function, (name,)) for name in names]


def probe_of(name: str) -> Probe:
    """What a bare name stands for in ngspice: a node, or with #branch a current."""
    return Probe("i", (name[:-7],)) if name.endswith("#branch") else Probe("v", (name,))


def probes_in(expression: syntax.Expression) -> list[Probe]:
    return [stored for item in expression if isinstance(item, Probe) for stored in stored_as(item)]
