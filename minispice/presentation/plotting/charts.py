"""From the vectors of one analysis, in one run or in several, to the panels that show them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from minispice.errors import NetlistError
from minispice.expressions import numeric
from minispice.presentation import text
from minispice.presentation.plotting.panels import (
    Axis,
    Curve,
    Panel,
    Style,
    decimated,
)
from minispice.presentation.plotting.stability_charts import s_plane, with_margins
from minispice.presentation.summaries import default_vectors, is_geometric, normalised_sensitivities
from minispice.results.dataset import Dataset, PolesAndZeros
from minispice.results.runs import ChartOptions
from minispice.units import engineering

_MOST_CHOSEN, _MOST_FAMILIES, _MOST_BARS = 8, 4, 24
_MOST_SWEEPS = 200
_QUANTITIES = {"V": "Voltage", "A": "Current", "W": "Power", "dB": "Magnitude", "°": "Phase"}
_QUANTITIES |= {"rad": "Phase", "V/√Hz": "Noise density", "A/√Hz": "Noise density"}


class FamilyMember(NamedTuple):
    """One run's result, as a member of a family of curves."""

    result: Dataset
    #: The run's stepped values. It is empty for a single run and for a Monte Carlo sample.
    label: str = ""


def panels_of(
    members: Sequence[FamilyMember], names: Sequence[str], options: ChartOptions | None = None
) -> list[Panel]:
    """A panel for each unit, or in a family of curves, for each vector.

    Without `names`, the default vectors are drawn.
    """
    result = members[0].result
    is_family = bool(result.family or members[0].label)
    title = text.heading(result)
    if isinstance(result, PolesAndZeros):
        for name in names:
            result[name]  # raises if there is no such vector
        return [s_plane(members)._replace(title=title)]
    if not names:
        names = default_vectors(result)
        most = _MOST_BARS if result.axis is None else _MOST_FAMILIES if is_family else _MOST_CHOSEN
        title += text.count_note(most, len(names), "vectors")
        names = names[:most]
    if result.family:
        title += text.count_note(_MOST_SWEEPS, len(result.family.values), "sweeps")
    if not names:
        raise NetlistError("there are no vectors to plot")
    if result.axis is None:
        panels = _bars(result, names)
    else:
        panels = _lines(members, names, options or ChartOptions(), is_family)
    if result.kind == "stb" and [name.lower() for name in names] == ["loop_gain"] and not options:
        panels = [with_margins(panel, [m.result for m in members]) for panel in panels]
    return [panels[0]._replace(title=(options and options.title) or title), *panels[1:]]


def _bars(result: Dataset, names: Sequence[str]) -> list[Panel]:
    def panel(axis: Axis, labels: Sequence[str], values: Any) -> Panel:
        return Panel(Axis(""), axis, [Curve("", labels, values)], style="bars")

    if result.nominal and all(name in result.nominal for name in names):
        changes = normalised_sensitivities(result)
        output_unit = result.unit(names[0])[0]  # the V of "V/Ω"
        return [panel(Axis("Change for +1%", output_unit), names, [changes[n] for n in names])]
    by_unit: dict[str, list[str]] = {}
    for name in names:
        by_unit.setdefault(result.unit(name), []).append(name)
    return [
        panel(Axis(_QUANTITIES.get(unit, "Value"), unit), own, np.real([result[n] for n in own]))
        for unit, own in by_unit.items()
    ]


def _lines(
    members: Sequence[FamilyMember], names: Sequence[str], options: ChartOptions, is_family: bool
) -> list[Panel]:
    first = members[0].result
    assert first.axis
    x_axis = _x_axis(first, first.axis, options)
    # By panel: the vector's name, if each has a panel of its own, and the unit.
    curves: dict[tuple[str, str], list[Curve]] = {}
    for result, run_label in members:
        x = np.real(result[first.axis])
        for name in names:
            values = result[name]
            for sweep_label, rows in _sweeps(result):
                label = ", ".join(filter(None, [sweep_label, run_label])) if is_family else name
                along = values[rows].real if options.polar else x[rows]
                for unit, y in _parts(values[rows], result.unit(name), options):
                    curve = decimated(_cropped(Curve(label, along, y), x_axis), x_axis)
                    curves.setdefault((name if is_family else "", unit), []).append(curve)
    style: Style = "family" if is_family else "lines"
    style = "points" if options.pointplot else style
    style = "stems" if options.combplot or first.kind == "four" else style
    return [
        Panel(x_axis, _y_axis(name, unit, own, options), own, style=style)
        for (name, unit), own in curves.items()
    ]


def _cropped(curve: Curve, axis: Axis) -> Curve:
    """The part within the limits of x, so that the range of y is chosen for that part."""
    if axis.limits:
        inside = np.flatnonzero((curve.x >= min(axis.limits)) & (curve.x <= max(axis.limits)))
        if len(inside):
            rows = slice(max(inside[0] - 1, 0), inside[-1] + 2)
            return Curve(curve.label, curve.x[rows], curve.y[rows])
    return curve


def evenly_spaced(count: int, most: int) -> list[int]:
    """At most `most` indices below `count`, including the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _sweeps(result: Dataset) -> Iterator[tuple[str, slice]]:
    """The rows of each curve in a nested sweep, and its label."""
    if not (family := result.family):
        yield "", slice(None)
        return
    for pick in evenly_spaced(math.ceil(result.store.length / family.points_each), _MOST_SWEEPS):
        start, value = pick * family.points_each, family.values[pick]
        label = f"{family.name} = {engineering(value, family.unit)}"
        yield label, slice(start, start + family.points_each)


def _parts(values: Any, unit: str, options: ChartOptions) -> list[tuple[str, Any]]:
    """The real curves of a vector, with their units. By default a complex one is a Bode plot."""
    if options.polar:
        return [("", np.imag(values))]
    if not np.iscomplexobj(values):
        return [(unit, values)]
    if options.ylog or options.loglog or options.linear or options.ylimit:
        return [(unit, np.abs(values))]
    return [("dB", numeric.decibels(values)), ("°", np.degrees(np.unwrap(np.angle(values))))]


def _x_axis(result: Dataset, name: str, options: ChartOptions) -> Axis:
    log = options.xlog or options.loglog
    if options.polar:
        return Axis(options.xlabel or "Real part", "", log, *options.xlimit)
    if result.kind not in ("tran", "four") and not options.linear:
        log = log or is_geometric(result[name])
    label = name.capitalize() if name in ("time", "frequency") else name
    return Axis(options.xlabel or label, result.unit(name), log, *options.xlimit)


def _y_axis(name: str, unit: str, curves: Sequence[Curve], options: ChartOptions) -> Axis:
    if not name and len({curve.label for curve in curves}) == 1:
        name = curves[0].label
    label = name or _QUANTITIES.get(unit, "Value")
    if name and unit == "°" and "deg(" not in name:
        label = f"Phase of {name}"
    if options.polar:
        label = f"Imaginary part of {name}" if name else "Imaginary part"
    log = options.ylog or options.loglog or ("√Hz" in unit and not options.linear)
    return Axis(options.ylabel or label, unit, log, *options.ylimit)
