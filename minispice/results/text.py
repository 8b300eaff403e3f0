"""Results as tables of text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from minispice.results.devices import DeviceValues
from minispice.results.result import PLOT_NAMES, OperatingPoint, Result
from minispice.units import engineering, prefixed

_WIDTH = 100
_SHORT_TABLE_ROWS, _SHORT_TABLE_COLUMNS = 30, 8
_MOST_SUMMARISED = 40
_HEADINGS = {
    "Bipolar": "Bipolar transistors",
    "Diode": "Diodes",
    "IdealDiode": "Ideal diodes",
    "Mosfet": "MOSFETs",
    "Jfet": "JFETs",
    "VoltageSwitch": "Switches",
    "CurrentSwitch": "Switches",
}
#: Their figures say nothing that the voltages and currents do not.
_UNLISTED = frozenset(
    """Resistor Capacitor Inductor VoltageSource CurrentSource VoltageAmplifier CurrentAmplifier
    Transconductance Transresistance Behavioural Line""".split()  # noqa: SIM905
)


def cell(value: Any, unit: str = "") -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    if isinstance(value, complex):
        return f"{engineering(abs(value), unit)} ∠ {np.degrees(np.angle(value)) + 0.0:.2f}°"
    return engineering(value, unit) if np.isfinite(value) else "-" if np.isnan(value) else "∞"


def aligned(rows: Sequence[Sequence[str]], text_first: bool = True) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [text.rjust(width) for text, width in zip(row, widths, strict=True)]
        cells[0] = row[0].ljust(widths[0]) if text_first else cells[0]
        yield "  " + "  ".join(cells).rstrip()


def point_text(point: Mapping[str, float]) -> str:
    """In a form that --set and --sample take."""
    return " ".join(f"{name}={value:.10g}" for name, value in point.items())


def point_label(point: Mapping[str, float]) -> str:
    """For a legend: "rc = 4.7k, temp = 85 °C"."""
    return ", ".join(
        f"{name} = {engineering(value, '°C') if name == 'temp' else prefixed(value)}"
        for name, value in point.items()
    )


def heading(result: Result) -> str:
    return PLOT_NAMES.get(result.kind, result.kind) + " (partial)" * result.partial


def operating_point(result: OperatingPoint) -> Iterator[str]:
    vectors, devices = result._everything()
    yield heading(result)
    vectors = {**vectors, **result}
    yield from aligned([[n, cell(v, result.unit(n))] for n, v in vectors.items()])
    groups: dict[str, dict[str, DeviceValues]] = {}
    for name, device in devices.items():
        if device._kind not in _UNLISTED:
            groups.setdefault(_HEADINGS.get(device._kind, device._kind), {})[name] = device
    for title, group in groups.items():
        yield from ("", title)
        across = max((_WIDTH - 10) // (2 + max(12, *map(len, group))), 1)
        names = list(group)
        for start in range(0, len(names), across):
            some = [group[name] for name in names[start : start + across]]
            rows = [
                [figure, *(cell(d.get(figure), unit) for d in some)]
                for figure, unit in some[0]._units.items()
            ]
            yield from [""] * bool(start)
            yield from aligned([["", *names[start : start + across]], *rows])


def table(result: Result, names: Sequence[str]) -> Iterator[str]:
    """Every row. A transient is given at its print step, as SPICE does."""
    if result.axis is None:
        yield from aligned([[name, cell(result[name], result.unit(name))] for name in names])
        return
    first = [*([result._family.name] if result._family else []), result.axis]
    names = [*first, *(name for name in names if name not in first)]
    columns = [result[name] for name in names]
    if result._print_step and len(columns[0]):
        time = columns[0]
        grid = np.arange(time[0], time[-1] + result._print_step * 1e-6, result._print_step)
        columns = [grid, *(np.interp(grid, time, column) for column in columns[1:])]
    units = [result.unit(name) for name in names]
    widths = [
        max(len(n), 22 if np.iscomplexobj(c) else 12) for n, c in zip(names, columns, strict=True)
    ]
    yield "  " + "  ".join(name.rjust(width) for name, width in zip(names, widths, strict=True))
    for row in zip(*columns, strict=True):
        yield "  " + "  ".join(cell(*x).rjust(w) for *x, w in zip(row, units, widths, strict=True))


def extremes(result: Result) -> Any:
    """Four rows: each vector's first, last, least and greatest value, or magnitude if complex."""
    found = None
    for chunk in filter(len, result._store.chunks()):
        rows = np.abs(chunk) if chunk.dtype.kind == "c" else chunk
        own = np.array([rows[0], rows[-1], rows.min(axis=0), rows.max(axis=0)])
        if found is not None:
            own = np.array([found[0], own[1], np.fmin(found[2], own[2]), np.fmax(found[3], own[3])])
        found = own
    return np.full((4, len(result)), np.nan) if found is None else found


def overview(result: Result) -> Iterator[str]:
    """For a result of which nothing in particular was asked: all of it if short, else its ranges."""
    names = [name for name in result if name != result.axis]
    names = [name for name in names if "spectrum" in name] if result.kind == "noise" else names
    if result._nominal and result.axis is None:
        yield from _sensitivities(result)
        return
    is_short = result._store.length <= _SHORT_TABLE_ROWS and len(names) <= _SHORT_TABLE_COLUMNS
    if result.axis is None or (is_short and result.kind != "tran"):
        yield from table(result, names)
        return
    is_complex = result._store.dtype.kind == "c"
    rows = [["magnitude" if is_complex else "", "first", "last", "least", "greatest"]]
    for name in [result.axis, *names[:_MOST_SUMMARISED]]:
        values = np.abs(result[name]) if is_complex else result[name]
        figures = values[0], values[-1], values.min(), values.max()
        rows.append([name, *(cell(figure, result.unit(name)) for figure in figures)])
    yield from aligned(rows)
    if len(names) > _MOST_SUMMARISED:
        yield f"  and {len(names) - _MOST_SUMMARISED:,} more"


def _sensitivities(result: Result) -> Iterator[str]:
    """Those that matter most come first."""
    shifts = {name: result[name] * value / 100 for name, (value, _) in result._nominal.items()}
    rows = [["", "value", "derivative", "for +1%"]]
    for name in sorted(shifts, key=lambda name: -abs(shifts[name])):
        unit = result.unit(name)
        figures = result._nominal[name], (result[name], unit), (shifts[name], unit[0])
        rows.append([name, *(cell(*figure) for figure in figures)])
    yield from aligned(rows)


def totals(result: Result) -> Iterator[str]:
    """A result's single figures; for noise, with each element's share of the output power."""
    if result.kind != "noise":
        yield from aligned([[name, cell(value)] for name, value in result.totals.items()])
        return
    whole = result.totals["onoise_total"]
    rows = []
    for name, value in sorted(
        result.totals.items(), key=lambda item: (item[0].count("_") > 1, -item[1])
    )[:12]:
        unit = result.unit(f"{name[:6]}_spectrum")[0]
        share = f"{(value / whole) ** 2:.1%}" if name.count("_") > 1 and whole else ""
        rows.append([name, cell(value, unit), share])
    yield from aligned(rows)
