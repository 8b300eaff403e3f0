"""Results laid out as ngspice 46 does it, for the programs that read its output."""

from __future__ import annotations

import dataclasses
import itertools
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from minispice.results.dataset import PLOT_NAMES, Columns, Dataset
from minispice.results.runs import RunSet

#: A name, and an array of values.
Column = tuple[str, Any]
#: What `set` has made: the words of each variable.
Settings = Mapping[str, Sequence[str]]

_ROWS_AT_ONCE = 10_000
_INDEX_WIDTH, _COLUMN_WIDTH, _PAGE_WIDTH = 8, 16, 80
_MOST_DIGITS, _WIDEST_PAGE = 30, 100_000
_FOURIER_COLUMNS = {
    "frequency": "Frequency",
    "magnitude": "Magnitude",
    "phase": "Phase",
    "relative_magnitude": "Norm. Mag",
    "relative_phase": "Norm. Phase",
}


class Layout(NamedTuple):
    #: After the point, in `print` and in a measurement.
    digits: int = 6
    measure_digits: int = 5
    #: Of a page. With None, a table is never split, and a minus sign does not cost a digit.
    width: int | None = None

    @classmethod
    def of(cls, variables: Settings) -> Layout:
        """As in ngspice, a variable whose value makes no sense has its default."""

        def count(name: str, default: int, most: int) -> int:
            word = " ".join(variables.get(name, ()))
            return min(int(word), most) if re.fullmatch(r"[1-9][0-9]{0,8}", word) else default

        digits = count("numdgt", 6, _MOST_DIGITS), count("measureprec", 5, _MOST_DIGITS)
        return cls(*digits, count("width", _PAGE_WIDTH, _WIDEST_PAGE))

    def number(self, value: complex) -> str:
        if isinstance(value, complex):
            return f"{self.number(value.real)},{self.number(value.imag)}"
        digits = max(self.digits - 1, 1) if self.width and value < 0 else self.digits
        return f"{value + 0.0:.{digits}e}"

    def line(self, name: str, values: Any) -> str:
        numbers = [self.number(value) for value in np.ravel(values).tolist()]
        if len(numbers) == 1:
            return f"{name} = {numbers[0]}"
        if self.width is None:
            return f"{name} = ( {' '.join(numbers)} )"
        return f"{name} = (  " + "\t".join([*numbers, ")"])

    def tables(
        self, title: str, plot: str, scale: Column | None, columns: Sequence[Column]
    ) -> Iterator[str]:
        """What `print` writes. Columns that do not fit the page go in a further table."""
        first = [scale] if scale else []
        pages = [[*first]]
        # ngspice's frequencies in an AC analysis are complex, so it leaves room for two parts.
        margin = _INDEX_WIDTH + (_COLUMN_WIDTH if scale and plot == PLOT_NAMES["ac"] else 0)
        for column in columns:
            needed = margin + sum(map(_width_of, [*pages[-1], column]))
            if self.width and needed > self.width and len(pages[-1]) > 1:
                pages.append([*first])
            pages[-1].append(column)
        for number, page in enumerate(pages):
            yield from [""] if number else []
            yield from self._table(title, plot, page)

    def _table(self, title: str, plot: str, columns: Sequence[Column]) -> Iterator[str]:
        names = (f"{column[0]} ".ljust(_width_of(column)) for column in columns)
        heading = "Index".ljust(_INDEX_WIDTH) + "".join(names)
        rule = "-" * (self.width or max(len(heading), _PAGE_WIDTH))
        indent = " " * ((len(rule) - len(title)) // 2)
        yield from (indent + title, f"{indent}{plot}  {time.asctime()}", rule, heading, rule)
        for index, row in enumerate(rows_of([values for _, values in columns])):
            cells = ("\t" if x is None else self.number(x).replace(",", ",\t") for x in row)
            yield "\t".join([str(index), *cells, ""])

    def measurement(self, name: str, value: float | None, landmarks: Mapping[str, float]) -> str:
        """Such as `peak = 1.5 at= 0.002`, where `at` is a landmark."""
        if value is None:
            return f"{name:<20}=   failed"
        figures = {f"{name:<20}": value, **landmarks}
        return " ".join(f"{label}=  {x:.{self.measure_digits}e}" for label, x in figures.items())

    def fourier(self, output: str, series: Dataset) -> Iterator[str]:
        """The grid is that of the time steps, over each of which the waveform is a parabola."""

        def row(start: str, cells: Sequence[str]) -> str:
            return " ".join([start.ljust(8), *(cell.ljust(self.digits + 5) for cell in cells)])

        window = series.diagnostics.statistics
        yield f"Fourier analysis for {output}:"
        yield (
            f"  No. Harmonics: {series.store.length}, THD: {series.totals['thd']:g} %,"
            f" Gridsize: {window['steps']}, Interpolation Degree: 2,"
            f" No. Periods: {window['periods']}"
        )
        headings = list(_FOURIER_COLUMNS.values())
        yield from ("", row("Harmonic", headings), row("-" * 8, ["-" * len(h) for h in headings]))
        table = np.column_stack([series[name] for name in _FOURIER_COLUMNS])
        table[0, 2:] = 0  # the mean is not compared with the fundamental
        for harmonic, values in enumerate(table.tolist()):
            cells = [f"{x + 0.0:.{self.digits - 1 if x < 0 else self.digits}g}" for x in values]
            yield row(f" {harmonic}", cells)
        yield ""

    def operating_point(self, result: Dataset) -> Iterator[str]:
        def rows(prefix: str) -> Iterator[str]:
            for name in (name for name in result if name.startswith(prefix)):
                yield f"\t{plain_name(name):<29} {self.number(result[name]):>15}"

        yield f"\t{'Node':<30}{'Voltage':>15}"
        yield from (f"\t{'----':<30}{'-------':>15}", "\t----\t-------", *rows("v("))
        yield from ("", "\tSource\tCurrent", "\t------\t-------", "", *rows("i("), "")


def _width_of(column: Column) -> int:
    return 2 * _COLUMN_WIDTH if np.iscomplexobj(column[1]) else _COLUMN_WIDTH


def rows_of(columns: Sequence[Any]) -> Iterator[Sequence[Any]]:
    """The rows of some columns, with None where a column has ended."""
    columns = [column.ravel() for column in columns]
    for start in range(0, max(map(len, columns)), _ROWS_AT_ONCE):
        parts = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns)
        yield from itertools.zip_longest(*parts)


def measurements_by_step(runs: RunSet) -> Iterator[str]:
    """The tables that end LTspice's log. spicelib reads these, and not ngspice's lines."""
    for name in runs.measure_names():
        yield from ("", f"Measurement: {name}", "  step\tvalue")
        for step, run in enumerate(runs, 1):
            value = run.measures.get(name)
            yield f"{step:6}\t{'failed' if value is None else format(value, '.9e')}"


def plain_name(name: str) -> str:
    """As ngspice lists a vector: v(out) is out, i(v1) is v1#branch, and v(2) stays."""
    if match := re.fullmatch(r"v\(([^\d(),][^(),]*)\)|i\(([^(),]+)\)", name):
        return match[1] or f"{match[2]}#branch"
    return name


def with_raw_names(result: Dataset, analysis: Dataset | None) -> Dataset:
    """Some vectors of an analysis, under the names that they have in ngspice's rawfiles.

    It puts v() round every figure of .tf, .sens and .pz, and round the totals of .noise.
    """
    figures = analysis if analysis is not None and analysis.kind in ("tf", "sens", "pz") else ()

    def raw_name(name: str, unit: str) -> str:
        if name.endswith("#branch"):
            return f"i({name.removesuffix('#branch')})"
        if name.startswith("@") and unit in ("V", "A"):
            return f"v({name})" if unit == "V" else f"i({name})"
        is_figure = name in figures or name.startswith(("onoise_total", "inoise_total"))
        return f"v({name})" if is_figure and name != result.axis else name

    units = {raw_name(name, unit): unit for name, unit in result.columns.units.items()}
    if len(units) < len(result):  # a vector was asked for under both its names
        return result
    return dataclasses.replace(result, columns=Columns(units, bool(result.axis)))
