"""Records that Python and the compiled loops share.

A subclass lists its fields as annotations. In memory a record is a row of 64-bit words: one for an
`int`, a `float` or another record, and two (address, length) for an array.
"""

from __future__ import annotations

import ctypes
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: Frequencies solved at once by a small-signal analysis.
BUNDLE = 8

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.uint32]
Words: TypeAlias = NDArray[np.int64]
#: Each element is BUNDLE real parts followed by BUNDLE imaginary parts.
Bundles: TypeAlias = NDArray[Any]

ELEMENTS = {
    "Floats": np.dtype(np.float64),
    "Complexes": np.dtype(np.complex128),
    "Indices": np.dtype(np.uint32),
    "Words": np.dtype(np.int64),
    "Bundles": np.dtype((np.void, 16 * BUNDLE)),
}
_ALIGNMENT = 64


def aligned(length: int, kind: str = "Floats") -> NDArray[Any]:
    """Zeros that begin on a cache line."""
    size = length * ELEMENTS[kind].itemsize
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    skip = -memory.ctypes.data % _ALIGNMENT
    return memory[skip : skip + size].view(ELEMENTS[kind])


class Struct:
    #: name → (first word, annotation)
    fields: ClassVar[dict[str, tuple[int, str]]]
    by_name: ClassVar[dict[str, type[Struct]]] = {}
    _length: ClassVar[int]
    address: int

    def __init_subclass__(cls) -> None:
        cls.fields, cls._length = {}, 0
        for name, kind in cls.__annotations__.items():
            cls.fields[name] = cls._length, kind
            cls._length += 2 if kind in ELEMENTS else 1
        Struct.by_name[cls.__name__] = cls

    def __init__(self, **values: Any) -> None:
        """Fields that are not given are zero or empty."""
        words = (ctypes.c_int64 * self._length)()
        floats = (ctypes.c_double * self._length).from_buffer(words)
        vars(self).update(int=words, float=floats, address=ctypes.addressof(words))
        for name, value in values.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        word, kind = self.fields.get(name, (0, ""))
        if kind not in ("int", "float"):
            raise AttributeError(name)
        return vars(self)[kind][word]

    def __setattr__(self, name: str, value: Any) -> None:
        word, kind = self.fields[name]
        own = vars(self)
        if kind in ("int", "float"):
            own[kind][word] = value
        elif kind in ELEMENTS:
            own[name] = array = np.ascontiguousarray(value, ELEMENTS[kind]).reshape(-1)
            own["int"][word : word + 2] = array.ctypes.data, len(array)
        else:
            own[name], own["int"][word] = value, value.address
