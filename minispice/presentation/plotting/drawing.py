"""Draws panels with matplotlib. That is slow to import, so import this module only when needed."""

from __future__ import annotations

import importlib
import math
import sys
import textwrap
import weakref
from collections import Counter
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from minispice.arguments import PathName
from minispice.presentation.plotting.images import rendered, save_figure
from minispice.presentation.plotting.panels import Axis, Mark, Panel, axis_range, drawable
from minispice.presentation.text import count_note
from minispice.units import engineering, prefixed

_MOST_PANELS, _MOST_IN_LEGEND, _MOST_MARKED = 24, 11, 12
#: Text settings that turn off TeX, since a name in a netlist may hold a $.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
_LEGEND: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "labelspacing": 0.3}
_NO_VALUES = "Every value is zero, or otherwise off this scale"
#: In dB: below any axis, so that each stem rises from the bottom.
_FOOT_OF_STEMS = -1000.0
_DASHES = ("-", "--", ":", "-.")
#: The latest panel on each pair of axes, for those that are added to it.
DRAWN: weakref.WeakKeyDictionary[Axes, Panel] = weakref.WeakKeyDictionary()


class Picture(Figure):
    """A figure that shows itself in a notebook, whether or not pyplot was ever imported."""

    was_shown = False

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")

    def _repr_mimebundle_(self, **_: object) -> None:
        """A notebook calls this whenever it shows the figure, whichever way it then draws it."""
        self.was_shown = True


def plot(title: str, groups: Sequence[Sequence[Panel]], to: PathName | None) -> Figure:
    """A figure that is saved `to` a file, or else that a notebook or `pyplot.show()` shows."""
    figure = figure_of(title, groups, show=to is None)
    if to is not None:
        save_figure(figure, to)
    return figure


def figure_of(title: str, groups: Sequence[Sequence[Panel]], show: bool = False) -> Figure:
    """Lays out groups of panels in up to three columns. The panels of a group share an x axis."""
    total = sum(map(len, groups))
    columns = min(1 if total <= 3 else 2 if total <= 10 else 3, len(groups))
    heights, places = [0] * columns, []
    for group in groups:  # each goes at the foot of the shortest column
        if shown := group[: _MOST_PANELS - sum(heights)]:
            column = heights.index(min(heights))
            places.append((shown, heights[column], column))
            heights[column] += len(shown)
    title += count_note(sum(heights), total, "panels")
    rows = max(heights)
    width = 8.5 if columns == 1 else (6.6 if columns == 2 else 5.6) * columns
    figure = _new_figure((width, max(4.6, 0.6 + 2.7 * rows)), show)
    grid = figure.add_gridspec(rows, columns)
    for group, top, column in places:
        for row, panel in enumerate(group):
            is_stacked = panel.style != "bars"
            above = figure.axes[-1] if row and is_stacked else None
            axes = figure.add_subplot(grid[top + row, column], sharex=above)
            draw(axes, panel)
            if row < len(group) - 1 and is_stacked:
                axes.tick_params(which="both", labelbottom=False)
                axes.set_xlabel("")
    if title:
        figure.suptitle(_fitted(title, 9 * int(width)), fontweight="bold", **_LITERAL)
    return figure


def _new_figure(size: tuple[float, float], show: bool) -> Figure:
    settings: dict[str, Any] = {"figsize": size, "layout": "constrained", "dpi": 110}
    pyplot = sys.modules.get("matplotlib.pyplot")
    if show and pyplot and "inline" not in pyplot.get_backend():  # a notebook would show it twice
        return pyplot.figure(FigureClass=Picture, **settings)
    figure = Picture(**settings)
    if show:
        _show_after_cell(figure)
    return figure


def _show_after_cell(figure: Picture) -> None:
    """In a notebook. It waits for the cell's end, since the cell may add to it or show it."""
    ipython = sys.modules.get("IPython")
    if not (ipython and hasattr(shell := ipython.get_ipython(), "kernel")):
        return

    def show(_outcome: object) -> None:
        shell.events.unregister("post_run_cell", show)
        if not figure.was_shown:
            importlib.import_module("IPython.display").display(figure)

    shell.events.register("post_run_cell", show)


def _fitted(text: str, most: int = 60) -> str:
    """Shortens a label to `most` letters, and removes the control codes that SVG cannot hold."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2) :]}"


def draw(axes: Axes, panel: Panel) -> None:
    DRAWN[axes] = panel._replace(curves=())
    if not axes.get_title():
        axes.set_title(_fitted(panel.title, 70), fontsize="medium", **_LITERAL)
    axes.set_axisbelow(True)
    axes.grid(color="0.88")
    special = {"bars": _bars, "histogram": _histogram, "roots": _roots}
    special.get(panel.style, _lines)(axes, panel)


def _set_axis(axes: Axes, which: str, axis: Axis, arrays: Sequence[Any], margin: float) -> None:
    """Sets the range, ticks and label of "x" or "y". `margin` is a share of the range."""
    low, high = axis_range(arrays, axis)
    label, multiplier = axis.label_and_multiplier(low, high)
    margin = 0.0 if axis.limits else margin
    mpl_axis = getattr(axes, f"{which}axis")
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
        spare = math.exp(margin * (math.log(high) - math.log(low)))
        ends = low / spare, high * spare
        if high < 3 * low:  # there may be no power of ten to label
            mpl_axis.set_major_locator(ticker.MaxNLocator(5))
        elif high < 100 * low:
            mpl_axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        elif high < 1e11 * low:
            mpl_axis.set_major_locator(ticker.LogLocator(numticks=99))
            mpl_axis.set_minor_locator(ticker.LogLocator(subs=range(2, 10), numticks=99))
        mpl_axis.set_minor_formatter(ticker.NullFormatter())
        mpl_axis.grid(which="minor", color="0.95")
    else:
        ends = low - margin * (high - low), high + margin * (high - low)
        if axis.unit == "°" and high - low > 60:
            mpl_axis.set_major_locator(ticker.MaxNLocator(6, steps=[1.5, 3, 4.5, 9]))
    noise = 0 if axis.log else 1e-9 * (high - low)  # a tick that is closer to 0 reads as 0
    mpl_axis.set_major_formatter(lambda x, _: axis.tick(x if abs(x) > noise else 0.0, multiplier))
    axes.set(**{f"{which}lim": ends})
    mpl_axis.set_label_text(textwrap.fill(_fitted(label), 32 if which == "y" else 70), **_LITERAL)


def _shades(count: int) -> Any:
    """Graded colours for a family of curves, short of the pale yellow that white would hide."""
    return matplotlib.colormaps["viridis"](np.linspace(0, 0.88, count))


def _labelled(axes: Axes) -> dict[str, Any]:
    """What the axes already have for a legend, by its label."""
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def _lines(axes: Axes, panel: Panel) -> None:
    labels = list(dict.fromkeys(curve.label for curve in panel.curves))
    order = {label: number for number, label in enumerate(labels)}
    shades, is_crowded = _shades(len(labels)), len(panel.curves) > 3 * len(labels)
    # What the axes hold already stays in view, and in the legend.
    earlier_x, earlier_y = axes.dataLim.get_points().T.copy()
    handles = _labelled(axes)
    taken = len(handles)
    base = _FOOT_OF_STEMS if math.isfinite(panel.y.floor) else 0.0
    for at, (label, x, y) in enumerate(panel.curves):
        is_points = panel.style in ("points", "stems") or (panel.style == "fitted" and at % 2 == 0)
        x, y, number = drawable(x, panel.x), drawable(y, panel.y), order[label]
        dashes, colour = divmod(taken + number, 10)
        look: dict[str, Any] = {"color": f"C{colour}", "linestyle": _DASHES[dashes % 4]}
        if panel.style == "family":
            look = {"color": shades[number], "linestyle": _DASHES[taken // len(labels) % 4]}
        if is_points:
            look["linestyle"] = "none"
        if is_points or (len(x) <= _MOST_MARKED and panel.style != "fitted"):
            look |= {"marker": "o", "markersize": 3.5}
        if panel.style == "stems":
            axes.vlines(x, base, y, color=look["color"])
        look |= {"linewidth": 0.7, "alpha": 0.35} if is_crowded else {"linewidth": 1.3}
        look["zorder"] = 2 + 0.4 / (number + 1)  # the first matters most, so it is on top
        handles[label] = axes.plot(x, y, label=label, **look)[0]
    for mark in panel.marks:
        _mark(axes, mark)
    xs = [*(curve.x for curve in panel.curves), earlier_x]
    ys = [*(curve.y for curve in panel.curves), earlier_y]
    if all(np.isnan(drawable(y, panel.y)).all() for y in ys):
        axes.tick_params(labelleft=False)
        axes.text(0.5, 0.5, _NO_VALUES, ha="center", transform=axes.transAxes)
    levels = [base] if panel.style == "stems" else [mark.level for mark in panel.marks]
    margin = 0.03 if "marker" in look or panel.style == "fitted" else 0.0
    _set_axis(axes, "x", panel.x, xs, margin)
    _set_axis(axes, "y", panel.y, [*ys, levels], 0.05)
    if len(handles) > 1 or (labels[0] not in panel.y.label and labels[0] != "magnitude"):
        _legend(axes, handles, panel.style == "family")


def _mark(axes: Axes, mark: Mark) -> None:
    x, level, y, caption = mark
    axes.axhline(level, color="0.4", linewidth=0.8, linestyle="--")
    axes.plot([x, x], [level, y], color="C3", marker="o", markersize=4, markevery=[1], zorder=3)
    # A loop gain's curves fall, so there is room above on the right and below on the left.
    offset, ha, va = ((5, 4), "left", "bottom") if y >= level else ((-5, -4), "right", "top")
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1}
    look: dict[str, Any] = {"color": "C3", "fontsize": "small", "bbox": box}
    axes.annotate(caption, (x, y), offset, textcoords="offset points", ha=ha, va=va, **look)


def _roots(axes: Axes, panel: Panel) -> None:
    """The s-plane, with a cross for a pole and a ring for a zero. The unstable half is shaded."""
    runs = list(dict.fromkeys(curve.label.partition(",")[2] for curve in panel.curves))
    shades = _shades(len(runs))
    handles = _labelled(axes)
    earlier = [line.get_xydata() @ [1, 1j] for line in handles.values()]
    if earlier:
        shades = [f"C{len(earlier) + 1 + number}" for number in range(len(runs))]
    for label, x, y in panel.curves:
        kind, _, run = label.partition(",")
        colour = shades[runs.index(run)] if run else "C0" if kind == "poles" else "C1"
        look: dict[str, Any] = {"marker": "x" if kind == "poles" else "o", "color": colour}
        handles[label] = axes.plot(x, y, linestyle="none", fillstyle="none", label=label, **look)[0]
        for place, count in Counter(zip(x, y, strict=True)).items():
            if count > 1 and len(panel.curves) <= 2:
                offset = 5, 5 if kind == "poles" else -12
                axes.annotate(f"×{count}", place, offset, textcoords="offset points", color=colour)
    roots = np.concatenate([[], *earlier, *(curve.x + 1j * curve.y for curve in panel.curves)])
    sizes = np.abs(roots[roots != 0]) if roots.any() else np.ones(1)
    for which, axis, parts in (("x", panel.x, roots.real), ("y", panel.y, roots.imag)):
        _set_root_axis(axes, which, axis, parts, sizes)
    axes.axvspan(0, axes.get_xlim()[1], color="C3", alpha=0.06, linewidth=0)
    axes.axhline(0, color="0.4", linewidth=0.8, zorder=1)
    axes.axvline(0, color="0.4", linewidth=0.8, zorder=1)
    if handles:
        _legend(axes, handles, is_graded=True)
    else:
        axes.text(0.5, 0.7, "There are no poles or zeros", ha="center", transform=axes.transAxes)


def _set_root_axis(axes: Axes, which: str, axis: Axis, parts: Any, sizes: Any) -> None:
    """An axis of the s-plane. It is symmetric-logarithmic if the roots are decades apart."""
    low, high = parts.min(initial=0), parts.max(initial=0)
    if sizes.max() < 30 * sizes.min() or low == high:
        _set_axis(axes, which, axis, [[low, high], sizes.max() * np.array([-0.1, 0.1])], 0.1)
        return
    least = 10.0 ** math.floor(math.log10(np.abs(parts[parts != 0]).min()))
    decades = math.ceil(math.log10(max(-low, high) / least)) + 1
    stride = math.ceil(decades / (7 if which == "x" and low * high == 0 else 4))
    getattr(axes, f"set_{which}scale")("symlog", linthresh=least, linscale=stride)
    ticks = least * 10.0 ** np.arange(0, decades + 1, stride)
    mpl_axis = getattr(axes, f"{which}axis")
    mpl_axis.set_major_locator(ticker.FixedLocator([*-ticks, 0, *ticks]))
    mpl_axis.set_minor_locator(ticker.NullLocator())
    mpl_axis.set_major_formatter(lambda value, _: prefixed(value))
    spare = 3.0**stride
    axes.set(**{f"{which}lim": (min(low * spare, -least), max(high * spare, least))})
    mpl_axis.set_label_text(f"{axis.label} ({axis.unit}, logarithmic)")


def _legend(axes: Axes, handles: dict[str, Any], is_graded: bool) -> None:
    """A legend beside the axes. Of a large family it names only evenly spaced curves."""
    labels, title = list(handles), None
    most = _MOST_IN_LEGEND * (1 if is_graded else 2)
    if len(labels) > most:
        title = f"{len(labels):,} curves"
        labels = labels[:: math.ceil((len(labels) - 1) / (most - 2))]
        labels = list(dict.fromkeys([*labels, list(handles)[-1]]))
    shown, columns = [handles[label] for label in labels], math.ceil(len(labels) / _MOST_IN_LEGEND)
    # A figure that is not ours may have no room beside its axes.
    place = _BESIDE if isinstance(axes.figure, Picture) else {"loc": "best"}
    # The texts are set afterwards, as matplotlib drops a label that begins with an underscore.
    legend = axes.legend(shown, ["-"] * len(labels), title=title, ncols=columns, **_LEGEND, **place)
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set(text=_fitted(label, 36), **_LITERAL)
    for line in legend.get_lines():
        line.set(alpha=1, linewidth=1.5)


def _bars(axes: Axes, panel: Panel) -> None:
    names, values = panel.curves[0].x, panel.curves[0].y
    places = np.arange(len(names))
    bars = axes.barh(places, drawable(values, panel.y), height=0.6)
    size = "small" if len(names) <= 12 else "xx-small"
    figures = [engineering(value, panel.y.unit, 4) for value in values]
    axes.bar_label(bars, figures, padding=3, fontsize=size, **_LITERAL)
    axes.set_yticks(places, [_fitted(name, 30) for name in names], fontsize=size, **_LITERAL)
    axes.set_ylim(max(len(names), 4) - 0.4, -0.6)
    axes.grid(False, axis="y")
    _set_axis(axes, "x", panel.y, [values, [0.0]], 0.2)


def _histogram(axes: Axes, panel: Panel) -> None:
    values = [curve.x for curve in panel.curves]
    count = min(max(round(math.sqrt(sum(map(len, values)))), 5), 51) | 1  # odd: one bin is central
    colours = ["C0", "C3"][: len(values)]
    edges = np.linspace(*axis_range(values, panel.x), count + 1).tolist()
    bars: Any = axes.hist(values, edges, stacked=True, color=colours, edgecolor="white")[2]
    _set_axis(axes, "x", panel.x, values, 0.03)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    axes.set_ylabel(panel.y.label)
    if len(values) > 1:
        _legend(axes, {c.label: own for c, own in zip(panel.curves, bars, strict=True)}, False)
