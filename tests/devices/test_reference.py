"""The tables of parameters are current, and the guide's netlists and pictures work."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import minispice
from minispice.devices.registry import built_in

ROOT = Path(__file__).parents[2]
MODELS = runpy.run_path(str(ROOT / "docs/update_models.py"))
TEXT = "".join(page.read_text(encoding="utf-8") for page in MODELS["PAGES"])
NETLISTS = sorted(ROOT.glob("netlists/guide/*.cir"))


def test_the_tables_are_current():
    assert MODELS["updated"](TEXT) == TEXT, "run python docs/update_models.py"
    stale = TEXT.replace("| `BF` | 100 |", "| `BF` | 99 |")
    assert stale != TEXT and MODELS["updated"](stale) == TEXT


def test_every_model_has_a_table():
    listed = [MODELS["device_at"](found[2]) for found in MODELS["TABLE"].finditer(TEXT)]
    tables = set(map(MODELS["table"], listed))
    assert [kind for kind in built_in() if MODELS["table"](kind) not in tables] == []


@pytest.mark.parametrize("netlist", NETLISTS, ids=lambda path: path.stem)
def test_an_effect_is_checked_drawn_and_on_the_page(netlist):
    runs = minispice.load(netlist).run()
    assert not runs.warnings
    assert runs[0].verdicts and [v for v in runs[0].verdicts if not v.holds] == []
    figure = runpy.run_path(str(ROOT / "docs/draw_guide.py"))["draw"](netlist)
    assert all(np.nanstd(axes.lines[0].get_ydata()) > 0 for axes in figure.axes)
    page = (ROOT / "docs/transistor.md").read_text(encoding="utf-8")
    assert f"guide/{netlist.name})" in page and f"guide_{netlist.stem}.png" in page
