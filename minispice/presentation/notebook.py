"""Results as HTML for a notebook or a page. All text is escaped, since it comes from netlists."""

from __future__ import annotations

import base64
import html
from collections.abc import Sequence
from typing import Any

from minispice.errors import NetlistError, first_warnings
from minispice.presentation import run_text, text
from minispice.presentation.plotting import images
from minispice.presentation.plotting.charts import FamilyMember, panels_of
from minispice.presentation.plotting.run_charts import panel_groups
from minispice.results.dataset import Dataset
from minispice.results.runs import RunSet

_MOST_ROWS = 60


def result_html(result: Dataset, warnings: Sequence[str]) -> str:
    parts = [_warnings(warnings), _scalar_tables(result) or _heading(text.heading(result))]
    if (result.axis and len(result) > 1) or result.kind == "pz":
        parts.append(image_html(text.heading(result), "", [panels_of([FamilyMember(result)], ())]))
    return f"<div>{''.join(parts)}</div>"


def tables_html(runs: RunSet) -> str:
    """The warnings, the measurements, and the results that are single values."""
    if len(runs) == 1:
        tables = run_text.outcome(runs[0])
    else:
        tables = run_text.summary(runs) if "sample" in runs.varied() else run_text.by_run(runs)
    parts = [_warnings(runs.warnings), *(_titled(title, _table(rows)) for title, rows in tables)]
    for result in runs[0].results if len(runs) == 1 else []:
        parts.append(_scalar_tables(result))
    return "".join(parts)


def runs_html(runs: RunSet) -> str:
    parts = [_heading(runs.title), tables_html(runs)]
    if len(runs) > 1 or any(r.axis or r.kind == "pz" for run in runs for r in run.results):
        try:
            parts.append(image_html(runs.title, runs.title, panel_groups(runs, ())))
        except NetlistError as problem:
            parts.append(f"<p>{_escaped(problem.message)}</p>")
    return f"<div>{''.join(parts)}</div>"


def _scalar_tables(result: Dataset) -> str:
    """The tables of a result's single values: its vectors if it has no axis, devices and totals."""
    own = _table([] if result.axis else text.scalar_rows(result)) + _table(text.totals(result))
    parts = [_titled(text.heading(result), own)] if own else []
    devices = text.device_tables(result)[:_MOST_ROWS] if result.kind == "op" else []
    return "".join([*parts, *(_titled(title, _table(rows)) for title, rows in devices)])


def _titled(title: str, tables: str) -> str:
    return f"<div>{_heading(title)}{tables}</div>"


def _escaped(words: str) -> str:
    """Each dollar sign gets its own element, or a notebook would take two of them for LaTeX."""
    return html.escape(words).replace("$", "<span>$</span>")


def _heading(words: str) -> str:
    return f"<p><b>{_escaped(words)}</b></p>" if words else ""


def _warnings(warnings: Sequence[str]) -> str:
    return "".join(f"<pre>{html.escape(warning)}</pre>" for warning in first_warnings(warnings))


def _table(rows: text.Rows) -> str:
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_MOST_ROWS], [f"and {len(rows) - _MOST_ROWS:,} more"]]
    cells = ("".join(f"<td>{_escaped(cell)}</td>" for cell in row) for row in rows)
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>" if rows else ""


def image_html(description: str, title: str, groups: Any) -> str:
    from minispice.presentation.plotting.drawing import figure_of

    data = base64.b64encode(images.rendered(figure_of(title, groups), "png")).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/png;base64,{data}">'
