"""Whole models, hot and with most parameters in use, against answers recorded from ngspice 39."""

import json

import numpy as np
import pytest
from devices.benches import circuit, near
from devices.recording import DECKS, FILE, TABLE

import minispice

RECORDED = json.loads(FILE.read_text())


@pytest.mark.parametrize("name", DECKS)
def test_the_answers_agree(name):
    deck, (axis, *columns) = DECKS[name], np.array(RECORDED[name])
    runs = minispice.parse(deck.text()).run()
    assert not runs.warnings
    result = runs[0].results[0]
    if result.kind == "ac":
        columns = np.array(columns[::2]) + 1j * np.array(columns[1::2])
    for vector, wanted in zip(deck.vectors.split(), columns, strict=True):
        if result.kind == "tran":
            found = np.interp(axis, result["time"], result[vector])
            assert found == pytest.approx(wanted, abs=2e-3 * abs(wanted).max())
        else:
            assert result[vector] == pytest.approx(wanted, rel=1e-4, abs=1e-15)


def test_the_transistor_table_agrees():
    _, ic, ib, ie, gm, gpi, gmu, go, gx, cpi, cmu, cbx, cs = np.ravel(RECORDED["table"])
    wanted = {"ic": ic, "ib": ib, "ie": ie, "gm": gm, "rpi": 1 / gpi, "rmu": 1 / gmu}
    wanted |= {"ro": 1 / go, "rx": 1 / gx, "cpi": cpi, "cmu": cmu + cbx, "cs": cs}
    q1 = minispice.parse(TABLE.text()).op().devices["q1"]
    assert {name: q1[name] for name in wanted} == near(wanted, 1e-4)


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("vendor's diode dc", "v(a)"),
        ("npn dc", "v(c)"),
        ("epitaxial npn dc", "v(c)"),
        ("level 2 nmos dc", "v(d)"),
        ("level 3 nmos dc", "v(d)"),
    ],
)
def test_where_ngspice_cuts_corners_ac_is_the_slope_of_dc(name, output):
    stage = circuit(DECKS[name].body).with_values(vs=1.1)
    low, high = (stage.with_values(vs=1.1 + step).op()[output] for step in (-1e-4, 1e-4))
    assert stage.ac(1e-3, 1e-3, points=1)[output][0] == near((high - low) / 2e-4)
