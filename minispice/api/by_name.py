"""A read-only mapping that takes a name as a netlist would."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TypeVar

from minispice.errors import UnknownNameError, did_you_mean

T = TypeVar("T")


class ByName(Mapping[str, T]):
    """In any letter case; inside a subcircuit as r.x1.r2, x1.r2 or x1:r2."""

    def __init__(self, what: str, items: dict[str, T]) -> None:
        """`what` is the noun for an item, in errors."""
        self._what, self._items = what, items

    def _key(self, name: object) -> str | None:
        plain = str(name).lower()
        dotted = plain.replace(":", ".")
        spellings = plain, dotted, f"{dotted.rpartition('.')[2][:1]}.{dotted}"
        return next((key for key in spellings if key in self._items), None)

    def __getitem__(self, name: str) -> T:
        if (key := self._key(name)) is None:
            help = did_you_mean(str(name).lower(), self)
            raise UnknownNameError(f"there is no {self._what} '{name}'", None, help)
        return self._items[key]

    def __contains__(self, name: object) -> bool:
        return self._key(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)
