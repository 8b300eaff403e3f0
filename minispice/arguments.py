"""Checks on what a program passes to the API, so that a slip gives an error that names it."""

from __future__ import annotations

import math
import numbers
import os
import reprlib
from collections.abc import Iterable, Mapping, Set
from pathlib import Path
from typing import Any

from minispice.errors import NetlistError

PathName = str | os.PathLike[str]


def wrong(role: str, wanted: str, value: object, help: str | None = None) -> NetlistError:
    return NetlistError(f"{role} must be {wanted}, not {reprlib.repr(value)}", help=help)


def text(value: object, role: str) -> str:
    if not isinstance(value, str):
        raise wrong(role, "a string", value)
    return value


def path(value: Any, role: str = "the path") -> Path:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or not name or "\0" in name:
        raise wrong(role, "the name of a file or folder", value)
    return Path(name)


def one_or_many(value: Any) -> list[Any]:
    """A lone name or path stands for a list of one, and None for an empty list."""
    if value is None:
        return []
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if is_many else [value]


def folders(include: Any) -> list[Path]:
    return [path(folder, "include") for folder in one_or_many(include)]


def is_array(value: object) -> bool:
    """Whether it has several values in order, as a list, a range or a NumPy array has."""
    is_other = isinstance(value, str | bytes | Mapping | Set) or getattr(value, "ndim", 1) == 0
    return hasattr(value, "__len__") and isinstance(value, Iterable) and not is_other


def refuse_points(value: object, role: str) -> None:
    """A list of two points, [(x, y), (x, y)], would be taken for the two arrays (xs, ys)."""
    if isinstance(value, list) and value and all(type(p) is tuple and len(p) == 2 for p in value):
        wanted = "two arrays, such as (times, values)"
        raise wrong(role, wanted, value, "for a list of points, give tuple(zip(*points))")


def _scalar(value: Any) -> Any:
    """SciPy's optimisers pass a number as an array of one element."""
    is_single = getattr(value, "size", None) == 1 and not getattr(value, "mask", False)
    return value.item() if is_single and hasattr(value, "item") else value


def finite(value: Any, role: str) -> float:
    value = _scalar(value)
    try:
        # NumPy would drop an imaginary part without an error.
        is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
        if not is_complex and math.isfinite(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise wrong(role, "a finite number", value)


def whole(value: Any, role: str, at_least: int | None = None) -> int:
    """1e3 will do, but not 2.5."""
    value = _scalar(value)
    is_whole = isinstance(value, numbers.Integral) or (
        isinstance(value, float) and value.is_integer()
    )
    if not is_whole or (at_least is not None and value < at_least):
        limit = "" if at_least is None else f" of at least {at_least}"
        raise wrong(role, f"a whole number{limit}", value)
    return int(value)
