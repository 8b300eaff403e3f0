"""The figures of each device at an operating point."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from minispice.errors import NetlistError, UnknownNameError
from minispice.results.dataset import DeviceFigures


class _NoFigureError(NetlistError, AttributeError):
    """So that `hasattr` works."""


class DeviceValues(Mapping[str, Any]):
    """As attributes or by name: `q1.gm` or `q1["gm"]`."""

    def __init__(self, figures: DeviceFigures) -> None:
        self._kind, self._values = figures.kind, figures.values

    def __getitem__(self, name: str) -> Any:
        return self._figure(name, UnknownNameError)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._figure(name, _NoFigureError)

    def _figure(self, name: str, error: type[NetlistError]) -> Any:
        if str(name).lower() not in self._values:
            raise error(f"this device has no figure '{name}'", None, f"it has {', '.join(self)}")
        return self._values[name.lower()]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __dir__(self) -> list[str]:
        return list(self._values)

    def __repr__(self) -> str:
        return f"<{self._kind} {self._values}>"
