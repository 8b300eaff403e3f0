"""The files of wrdata and write, in ngspice's formats, since other programs read them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from minispice.presentation import file_formats
from minispice.presentation.ngspice_layout import rows_of
from minispice.results.dataset import Dataset, tabulated
from minispice.results.runs import ResultAtPoint
from minispice.script.calculator import Named
from minispice.script.plots import Plot, Scale


def as_data(columns: Sequence[Named], digits: int, has_names: bool) -> Iterator[bytes]:
    """What `wrdata` writes: nothing but numbers, two for a complex one."""
    parts = []
    for name, (values, _, _) in columns:
        halves = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
        parts += [(name.replace(" ", ""), half) for half in halves]
    width = digits + 8
    if has_names:
        yield ("".join(f" {name}".ljust(width - 1) + " " for name, _ in parts) + "\n").encode()
    for row in rows_of([values for _, values in parts]):
        cells = (" " * width if x is None else f"{x + 0.0: .{digits}e} " for x in row)
        yield ("".join(cells) + "\n").encode()


def as_result(kind: str, scale: Scale | None, vectors: Sequence[Named]) -> Dataset:
    """A dataset of vectors of one length, for the code that plots, measures and saves."""
    columns = {scale.name: (scale.values, scale.unit)} if scale else {}
    columns |= {name: (v.values, v.unit) for name, v in vectors if name not in columns}
    family = scale.result.family if scale and scale.result is not None else None
    return Dataset(kind, *tabulated(columns, has_axis=scale is not None), family=family)


def as_rawfile(
    title: str, plot: Plot, result: Dataset, in_ascii: bool, lengths: Mapping[int, int]
) -> Iterator[bytes]:
    """`lengths` are those of the columns that were padded, if the heading is to give them."""
    yield file_formats.raw_heading(title, ResultAtPoint(result, {}), plot.title, lengths)
    yield from file_formats.raw_values(result.store, in_ascii, point_format=" {}{}\n")
