"""Charts drawn with characters."""

from __future__ import annotations

from minispice.results import text
from minispice.results.runs import Chart


def draw(chart: Chart) -> list[str]:
    return list(text.overview(chart.result))
