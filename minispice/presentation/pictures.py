"""What `plot` makes of some runs: a figure, more curves on a program's own axes, or a page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from minispice import arguments
from minispice.arguments import PathName
from minispice.errors import NetlistError
from minispice.presentation.plotting import images, run_charts
from minispice.results.runs import RunSet


def check_format(path: PathName) -> None:
    if not images.is_page(path):
        images.image_format(path, others=".html, ")


def picture(
    runs: RunSet, names: Sequence[str], to: PathName | None, ax: Any, label: str | None
) -> Any:
    """Bokeh and matplotlib are both slow to import, so only the one that draws is imported."""
    names = [arguments.text(name, "a name to plot") for name in names]
    if to is not None:
        check_format(to)
    if to is not None and images.is_page(to):
        if ax is not None or label is not None:
            raise NetlistError(
                "a page takes no ax or label", help="save the figure as .png or .svg"
            )
        from minispice.presentation.page.document import write

        return write(to, runs, names)
    from minispice.presentation.plotting import drawing, overlaying

    groups = run_charts.panel_groups(runs, names)
    if label is not None:
        groups = [[overlaying.labelled(panel, str(label)) for panel in group] for group in groups]
    if ax is None:
        return drawing.plot(runs.title, groups, to)
    figure = overlaying.draw_on(ax, [panel for group in groups for panel in group], bool(names))
    if to is not None:
        images.save_figure(figure, to)
    return figure
