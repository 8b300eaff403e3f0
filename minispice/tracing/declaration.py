"""Checks a user's device for the mistakes that tracing would miss or explain badly."""

from __future__ import annotations

import ast
import functools
import inspect
import linecache
import numbers
from collections.abc import Container, Hashable, Iterable, Iterator
from typing import Any, cast, get_args

from minispice.errors import NetlistError, Place
from minispice.tracing.device import Device
from minispice.tracing.device_parameters import parameters_of
from minispice.tracing.diagnostics import place_in_python
from minispice.tracing.parameter import Parameter
from minispice.tracing.terms import Term

#: What `p` holds besides the parameters.
_PROVIDED = ("kelvin", "tnom", "warming", "vt", "gmin", "time")
_TERMS = {term.__name__ for term in get_args(Term)}
_EQUALITY_FAULT = (
    "== and != cannot compare a value that is only known while the circuit runs",
    "write where(abs(x - 2) < 0.5, a, b), or use < and >",
)


def checked_devices(devices: Any) -> list[type[Device]]:
    """The `devices` argument of `load` as a list, once each is known to be well declared."""
    is_one = isinstance(devices, str) or not isinstance(devices, Iterable)
    by_word: dict[str, type[Device]] = {}
    kinds = [devices] if is_one else list(devices)
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, Device)):
            help = "pass the class itself, or minispice.modelling.devices_in(path) for a file"
            raise NetlistError(f"{kind!r} is not a subclass of Device", None, help)
        _check(cast(Hashable, kind))
        for word in kind.types or [kind.__name__.lower()]:
            if by_word.setdefault(word, kind) is not kind:
                raise NetlistError(f"two different devices are called '{word}'", _heading(kind))
    return kinds


def _heading(kind: type[Device]) -> Place | None:
    """The line that defines `equations`, if there is one."""
    code = getattr(getattr(kind, "equations", None), "__code__", None)
    return place_in_python(code.co_filename, code.co_firstlineno) if code else None


@functools.lru_cache(maxsize=256)
def _check(kind: Any) -> None:
    """Raises the first fault. Later checks may count on the earlier ones having passed."""
    if fault := next(_faults_of_declaration(kind), None):
        message, help = fault
        raise NetlistError(f"{kind.__name__} {message}", _heading(kind), help)
    code = kind.equations.__code__
    if mistake := next(_faults_of_source(code, parameters_of(kind).column), None):
        line, message, help = mistake
        place = place_in_python(code.co_filename, line)
        raise NetlistError(f"in {kind.__name__}, {message}", place, help)


def _faults_of_declaration(kind: type[Device]) -> Iterator[tuple[str, str]]:
    """Mistakes in the class's attributes, each with its message and help."""
    pins: Any = kind.pins
    is_sequence = isinstance(pins, tuple | list) and (pins or kind.senses)
    if not is_sequence or not all(isinstance(pin, str) for pin in pins):
        yield "does not name its pins", 'write pins = ("anode", "cathode") in the class'
    arguments = ["self", "p", *pins, *(f"branch{k + 1}" for k in range(kind.senses))]
    heading = f"write def equations({', '.join(arguments)}):"
    equations: Any = getattr(kind, "equations", None)
    if not inspect.isfunction(equations):
        yield "has no equations", heading
    try:
        inspect.signature(equations).bind(*arguments)
    except TypeError:
        yield "has equations whose arguments do not match its pins", heading
    if not inspect.isgeneratorfunction(inspect.unwrap(equations)):
        yield "has equations that yield nothing", "write yield Current(a, b, value) for each term"

    try:
        inspect.signature(kind).bind()
    except TypeError:
        yield "has an __init__ that needs arguments", "declare each as NAME = Parameter(default)"

    for name, member in inspect.getmembers(kind, lambda member: isinstance(member, Parameter)):
        if not isinstance(member.default, numbers.Real | None):
            yield f"gives {name} the default {member.default!r}", "write a number, such as 1e3"

    declared = parameters_of(kind)
    for name in set(_PROVIDED) & set(declared.column):
        yield f"declares {name}, but p.{name} has a meaning already", "choose another name"
    if kind.main is not None and kind.main not in declared.column:
        yield f"has main = {kind.main!r}, which is not one of its parameters", "mind the case"
    if any(word != word.lower() for word in kind.types):
        yield "has capitals in its types", "write them in lower case; netlists may use either"


def _faults_of_source(code: Any, parameters: Container[str]) -> Iterator[tuple[int, str, str]]:
    """Mistakes that Python runs without complaint, each with its line, message and help."""
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
    except SyntaxError:  # the file has changed since it was imported
        return
    lines = {line for _, _, line in code.co_lines()}
    for item in ast.walk(tree):
        if not isinstance(item, ast.expr | ast.stmt) or item.lineno not in lines:
            continue
        match item:
            case ast.Expr(ast.Call(called)) | ast.Return(ast.Call(called)):
                name = ast.unparse(called).rpartition(".")[2]
                if name in _TERMS:
                    yield item.lineno, f"this {name} is not yielded", f"write yield {name}(...)"
            case ast.Attribute(ast.Name("self"), name) if name in parameters:
                yield item.lineno, f"self.{name} is only the declaration", f"write p.{name}"
            case ast.Call(
                ast.Name("where"), [ast.Compare(ops=[ast.Eq() | ast.NotEq()]) as test, *_]
            ):
                if any(isinstance(part, ast.Name) and part.id != "p" for part in ast.walk(test)):
                    yield item.lineno, *_EQUALITY_FAULT
            case ast.Compare(ast.Attribute(ast.Name("p")), [ast.In() | ast.NotIn()], [among]):
                if not isinstance(among, ast.Tuple | ast.List):
                    message = "a parameter can be looked for only in a tuple or a list"
                    yield item.lineno, message, "write it out, as in p.MODE in (1, 2)"
