"""Writes the page. Bokeh draws the plots, and page.js gives them their curves and cursors."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import resources
from typing import Any

import jinja2
from bokeh import models
from bokeh.embed import json_item
from bokeh.models.annotations import Span
from bokeh.plotting import figure
from bokeh.resources import Resources

from minispice.arguments import PathName
from minispice.output import replacing
from minispice.presentation import notebook, text
from minispice.presentation.page.sections import described, sections_of
from minispice.presentation.plotting import run_charts
from minispice.results.runs import RunSet

_MOST_SECTIONS = 24


def write(path: PathName, runs: RunSet, names: Sequence[str]) -> None:
    overlays, scalars = run_charts.contents(runs, names, runs.varied())
    sections, others = sections_of(overlays, run_charts.whole_results(runs))
    title = runs.title + text.count_note(_MOST_SECTIONS, len(sections), "analyses")
    del sections[_MOST_SECTIONS:]
    data = [described(section, 1 / len(sections)) for section in sections]
    for section in data:
        for panel in section["panels"]:
            panel["plot"] = json_item(_empty_plot(section, panel["y"]))
    groups = [*(overlay.panels() for overlay in others), *scalars]
    own = resources.files(__package__)
    environment = jinja2.Environment(autoescape=True)
    # Bokeh's models refer to those before them, so their order must be kept.
    environment.policies["json.dumps_kwargs"] = {"sort_keys": False}
    template = environment.from_string(own.joinpath("page.html").read_text("utf-8"))
    page = template.generate(
        title=title,
        sections=data,
        tables=notebook.tables_html(runs),
        picture=notebook.image_html("Other plots", "", groups) if groups else "",
        bokeh=Resources("inline", components=["bokeh"], log_level="warn").render_js(),
        script=own.joinpath("page.js").read_text("utf-8"),
    )
    with replacing(path) as file:
        file.writelines(part.encode("utf-8", "replace") for part in page)


def _empty_plot(section: dict[str, Any], y: dict[str, Any]) -> Any:
    x, (low, high), (start, end) = section["x"], section["whole"], section["x"]["ends"]
    bounds = min(low, start), max(high, end)
    narrowest = 1e-9 * low if x["log"] else 1e-12 * max(-low, high)
    zoom = models.BoxZoomTool(dimensions="auto")
    wheel = models.WheelZoomTool(dimensions="width", modifiers="ctrl", maintain_focus=False)
    plot: Any = figure(
        x_range=models.Range1d(start, end, bounds=bounds, min_interval=narrowest),
        y_range=y["ends"],
        x_axis_type="log" if x["log"] else "linear",
        y_axis_type="log" if y["log"] else "linear",
        tools=[zoom, models.PanTool(), wheel, models.SaveTool()],
        active_drag=zoom,
        active_scroll=wheel,
        sizing_mode="stretch_both",
        min_border_left=90,
        min_border_right=25,
        lod_threshold=None,
        name="plot",
    )
    plot.toolbar.update(logo=None, autohide=True)
    plot.multi_line(
        source=models.ColumnDataSource({"xs": [], "ys": [], "colour": []}, name="curves"),
        xs="xs",
        ys="ys",
        line_color="colour",
        line_width=1.4,
        line_join="round",
    )
    for axis, about in ((plot.xaxis, x), (plot.yaxis, y)):
        axis.update(
            axis_label=models.PlainText(about["label"]), axis_label_text_font_style="normal"
        )
        axis.formatter = models.CustomJSTickFormatter(
            args={"unit": about["unit"]}, code="return tickLabel(tick, ticks, unit)"
        )
    if y["unit"] == "°":
        plot.yaxis.ticker = models.AdaptiveTicker(mantissas=[1, 1.5, 3, 4.5, 9])
    for name, colour in (("A", "#222222"), ("B", "#c2185b")):
        look: dict[str, Any] = {"line_color": colour, "line_dash": "dashed", "line_width": 1.5}
        plot.add_layout(Span(name=name, dimension="height", editable=True, **look))
    return plot
