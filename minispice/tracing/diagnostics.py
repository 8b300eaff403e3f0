"""Turns what goes wrong while a device is traced into an error at a line of its Python source."""

from __future__ import annotations

import linecache
import math
import traceback
from types import SimpleNamespace

from minispice.codegen.graph import Expr, TracingError, ordered
from minispice.errors import NetlistError, Place, did_you_mean
from minispice.tracing.device import Device
from minispice.tracing.terms import Charge, Current, Term


def place_in_python(file: str, line: int) -> Place:
    text = linecache.getline(file, line).rstrip()
    indent = len(text) - len(text.lstrip())
    return Place(file, line, indent + 1, len(text) - indent, text)


def innermost_place(file: str, problem: BaseException) -> Place | None:
    """The last line of `file` in the problem's traceback."""
    frames = traceback.extract_tb(problem.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file and frame.lineno]
    return place_in_python(file, lines[-1]) if lines else None


def check_values(term: Term, may_be_infinite: bool) -> None:
    """Refuses a term whose value would fail later, as if the circuit were at fault."""
    for value in (getattr(term, name, 0.0) for name in ("value", "white", "flicker")):
        if not isinstance(value, Expr):
            float(value)  # raises unless it is a number
    if may_be_infinite or not isinstance(term, Current | Charge):
        return
    if any(item.op == "mul" and math.inf in set(item.args) for item in ordered([term.value])):
        help = "give the parameter a value, or skip the term with `if p.NAME:`"
        raise TracingError("this divides by a parameter that is zero", help)


def explain(kind: type[Device], problem: Exception) -> NetlistError:
    """The error for an exception that `equations` raised, with advice for the usual mistakes."""
    place = innermost_place(kind.equations.__code__.co_filename, problem)
    if isinstance(problem, TracingError):
        return NetlistError(f"in {kind.__name__}, {problem}", place, problem.help)
    if isinstance(problem, AttributeError) and isinstance(problem.obj, SimpleNamespace):
        name, known = problem.name or "", vars(problem.obj)
        help = did_you_mean(name, known) or did_you_mean(name.swapcase(), known)
        help = help or f"declare it in the class: {name} = Parameter(1.0)"
        return NetlistError(f"{kind.__name__} has no parameter '{name}'", place, help)
    if isinstance(problem, TypeError) and "for ^:" in str(problem):
        return NetlistError(f"in {kind.__name__}, ^ is not a power in Python", place, "write **")
    if isinstance(problem, TypeError) and "NoneType" in str(problem):
        help = "a parameter with no default is None unless the netlist gives it a value"
        return NetlistError(f"in {kind.__name__}, None was used as a number", place, help)
    return NetlistError(f"in {kind.__name__}, {type(problem).__name__}: {problem}", place)
