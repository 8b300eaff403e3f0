"""Charts drawn with characters: Braille patterns, which have eight dots each, or asterisks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from minispice.presentation.plotting.panels import Axis, Panel, axis_range, drawable

_MOST_STRIPS, _LONGEST_LABEL = 12, 24
#: What each dot of a cell, four high and two wide, adds to its index in `_BRAILLE`.
_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_BRAILLE = " " + "".join(map(chr, range(0x2801, 0x2900)))


def draw_panels(panels: Sequence[Panel], width: int, is_ascii: bool) -> Iterator[str]:
    """Without colour to tell vectors apart, each has a strip of its own over one x axis."""
    strips = [strip for panel in panels for strip in _strips(panel)]
    shown = strips[:_MOST_STRIPS]
    height = 16 if len(shown) == 1 or any(s.style == "family" for s in shown) else 8
    x_axis = TextAxis(panels[0].x, [c.x for s in shown for c in s.curves], width // 11)
    y_axes = [TextAxis(s.y, [c.y for c in s.curves], height // 2, snaps=True) for s in shown]
    margin = 2 + max(len(text) for y_axis in y_axes for text in y_axis.ticks.values())
    names = [len(c.label) + 1 for s in shown for c in s.curves if s.style == "family"]
    columns = max(width - margin - 2 - min(max([3, *names]), _LONGEST_LABEL + 1), 20)
    yield panels[0].title
    for strip, y_axis in zip(shown, y_axes, strict=True):
        yield " " * (margin + 1) + y_axis.label
        yield from _strip(strip, (x_axis, y_axis), (height, columns), margin, is_ascii)
    yield from _x_axis_lines(x_axis, columns, margin)
    if len(strips) > len(shown):
        yield f"  and {len(strips) - len(shown):,} more"


def _strips(panel: Panel) -> list[Panel]:
    labels = dict.fromkeys(curve.label for curve in panel.curves)
    prefix = "Phase of " if panel.y.label == "Phase" else ""
    if panel.style == "family" or len(labels) == 1:
        return [panel]
    return [
        panel._replace(
            y=panel.y._replace(label=prefix + label, floor=-math.inf),
            curves=[curve for curve in panel.curves if curve.label == label],
        )
        for label in labels
    ]


class TextAxis:
    """An axis with at most `most` intervals between round ticks. Places on it run from 0 to 1."""

    def __init__(self, axis: Axis, arrays: Sequence[Any], most: int, snaps: bool = False) -> None:
        """With `snaps`, the range is widened to end on ticks."""
        self.axis = axis
        low, high = axis_range(arrays, axis)
        self.label, multiplier = axis.label_and_multiplier(low, high)
        low, high = (math.log10(x) if axis.log else x for x in (low, high))
        power = 10.0 ** math.floor(math.log10((high - low) / most))
        steps = [power * factor for factor in (1, 2, 5, 10, 20)]
        if axis.log and high - low >= 1:
            steps = [1, 2, 3, 5, 10, 20, 50, 100, 1000]
        elif axis.unit == "°" and high - low > 100:
            steps = [45, 90, 180, 360, *(step for step in steps if step > 360)]
        for step in steps:
            first, last = math.floor(low / step + 0.03), math.ceil(high / step - 0.03)
            if last - first <= most:
                break
        self.is_round = snaps and not axis.limits
        self.low, self.high = (first * step, last * step) if self.is_round else (low, high)
        self.ticks: dict[float, str] = {}
        for tick in (k * step for k in range(first, last + 1)):
            if -1e-6 <= (place := (tick - self.low) / (self.high - self.low)) <= 1 + 1e-6:
                value = float(f"{10**tick:.4g}") if axis.log else tick
                self.ticks[place] = axis.tick(value, multiplier)

    def place(self, values: Any) -> Any:
        values = drawable(values, self.axis)
        values = np.log10(values) if self.axis.log else values
        return (values - self.low) / (self.high - self.low)


def _strip(
    panel: Panel, axes: tuple[TextAxis, ...], size: tuple[int, int], margin: int, is_ascii: bool
) -> Iterator[str]:
    (x_axis, y_axis), (rows, columns) = axes, size
    if y_axis.is_round:  # so that the ticks are evenly spaced
        rows = round(rows / (len(y_axis.ticks) - 1)) * (len(y_axis.ticks) - 1)
    tall, wide = (1, 1) if is_ascii else _DOTS.shape
    dots = np.zeros(((rows + 1) * tall, columns * wide), bool)
    heights: dict[str, float] = {}
    for curve in panel.curves:
        x = x_axis.place(curve.x) * (columns * wide - 1)
        y = (1 - y_axis.place(curve.y)) * rows * tall + (tall - 1) / 2
        _rasterise(dots, x, y, panel.style != "points")
        if panel.style == "family" and (known := np.isfinite(x + y)).any():
            heights[curve.label] = (y[known][x[known].argmax()] - (tall - 1) / 2) / tall
    ends = _end_labels(heights)
    cells = dots.reshape(rows + 1, tall, columns, wide)
    codes = np.einsum("rick,ik->rc", cells, _DOTS[:tall, :wide])
    ticks = {round((1 - place) * rows): text for place, text in y_axis.ticks.items()}
    glyphs = " *" if is_ascii else _BRAILLE
    for row, line in enumerate(codes.tolist()):
        marks = "".join(glyphs[code] for code in line)
        edge = f"{ticks[row]} ┤" if row in ticks else "│"
        yield f"{edge:>{margin + 2}}{marks} {ends.get(row, '')}".rstrip()


def _rasterise(dots: Any, x: Any, y: Any, is_joined: bool) -> None:
    """Sets the dots at the points (x, y), and along the lines between them if `is_joined`."""
    if is_joined and len(x) > 1:
        lengths = np.nan_to_num(np.maximum(abs(np.diff(x)), abs(np.diff(y))))
        counts = np.clip(np.ceil(lengths), 1, 2 * sum(dots.shape)).astype(int)
        knots = np.append(0, np.cumsum(counts))
        x, y = (np.interp(np.arange(knots[-1] + 1), knots, along) for along in (x, y))
    row, column = np.rint(y), np.rint(x)
    inside = (row >= 0) & (row < dots.shape[0]) & (column >= 0) & (column < dots.shape[1])
    dots[row[inside].astype(int), column[inside].astype(int)] = True


def _end_labels(heights: dict[str, float]) -> dict[int, str]:
    """Labels by row: in the order of their curves' ends, and left out where there is no room."""
    labels: dict[int, str] = {}
    for label in sorted(heights, key=heights.__getitem__):
        row = max(round(heights[label]), max(labels, default=-1) + 1)
        if row - heights[label] < 1.5:
            labels[row] = label[: 2 * _LONGEST_LABEL]
    return labels


def _x_axis_lines(axis: TextAxis, columns: int, margin: int) -> Iterator[str]:
    line, numbers = ["─"] * columns, ""
    for place, text in axis.ticks.items():
        line[column := round(place * (columns - 1))] = "┬"
        if (start := margin + 2 + column - len(text) // 2) > len(numbers):
            numbers = numbers.ljust(start) + text
    yield " " * (margin + 1) + "└" + "".join(line)
    yield numbers
    yield (" " * (margin + 2) + axis.label.center(columns)).rstrip()
