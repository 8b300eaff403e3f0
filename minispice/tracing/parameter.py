"""A device parameter, declared once for checks, suggestions and documentation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any


class Parameter:
    """A model parameter or an instance parameter.

    Where its value is 0, or it has no default and is not given, `equations` sees the plain 0.0 or
    None, so `if p.RS:` is ordinary Python and what it skips is never compiled. A parameter that is
    routinely swept through zero sets `folds=False` and always stays a symbol.

    A value outside `above`, `at_least` and `at_most`, or not among the `choices` if there are any,
    is an error. One past `ceiling` is lowered to it, with a warning. An `instance` parameter
    usually goes on the element's line.
    """

    name: str

    def __init__(
        self,
        default: float | None,
        unit: str = "",
        meaning: str = "",
        *,
        above: float | None = None,
        at_least: float = -math.inf,
        at_most: float = math.inf,
        ceiling: float | None = None,
        aliases: str = "",
        instance: bool = False,
        folds: bool = True,
        choices: Sequence[float] = (),
    ) -> None:
        self.default = default
        self.unit = unit
        self.meaning = meaning
        self.above = above
        self.lowest = at_least if above is None else math.nextafter(above, math.inf)
        self.highest = at_most
        self.ceiling = ceiling
        self.aliases = tuple(aliases.lower().split())
        self.instance = instance
        self.folds = folds
        self.choices = tuple(choices)

    def __set_name__(self, _owner: type, name: str) -> None:
        self.name = name


class LazyParameter(Parameter):
    """One of a long model's hundreds, whose zeros must not each make another kernel.

    It is a symbol whatever its value, and NaN if it has no default and is not given. `if p.NAME:`
    still asks whether it is given and not zero. A `default` that is a name stands for the value of
    that parameter, which must be declared before this one.
    """

    def __init__(self, default: float | str | None, *texts: str, **more: Any) -> None:
        self.follows = default if isinstance(default, str) else None
        super().__init__(None if isinstance(default, str) else default, *texts, folds=False, **more)


def range_text(parameter: Parameter) -> str:
    """The range in words; empty if any value will do."""
    if parameter.choices:
        *others, last = (f"{choice:g}" for choice in parameter.choices)
        return f"{', '.join(others)} or {last}" if others else last
    bounds = []
    if parameter.above is not None:
        bounds.append(f"above {parameter.above:g}")
    elif parameter.lowest > -math.inf:
        bounds.append(f"at least {parameter.lowest:g}")
    if parameter.highest < math.inf:
        bounds.append(f"at most {parameter.highest:g}")
    return " and ".join(bounds)
