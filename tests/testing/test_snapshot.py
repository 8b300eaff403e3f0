"""The snapshot file, of which every release must open every version."""

import json
from pathlib import Path

import numpy as np
import pytest

from minispice import Error
from minispice.testing import snapshot
from minispice.testing.snapshot import Label

VERSION_1 = Path(__file__).parent / "stored" / "version_1.cir.snapshot"


def test_version_1_opens_and_holds_the_closed_forms_of_its_rc_filter():
    tolerance, curves = snapshot.read(VERSION_1)
    op, dc, ac, tran = (curves[Label(k, "v(out)", "temp=85")] for k in ("op", "dc", "ac", "tran"))
    assert (tolerance, len(curves)) == (1.0, 8)
    assert (op.axis, op.unit, op.y.tolist()) == ("", "V", [2.0])
    assert (dc.axis, dc.points, dc.x.tolist(), dc.y.tolist()) == ("v1", 5, [0, 2], [0, 2])
    assert ac.y == pytest.approx(1 / (1 + 2j * np.pi * ac.x * 1e-3), rel=1e-3)
    assert tran.y == pytest.approx(1 - np.exp(-tran.x / 1e-3), abs=1e-3)
    assert (tran.axis_unit, tran.x[-1]) == ("s", 5e-3)


def test_what_is_read_is_written_back_the_same(tmp_path):
    snapshot.write(tmp_path / "copy", snapshot.read(VERSION_1))
    assert (tmp_path / "copy").read_text() == VERSION_1.read_text()


def test_line_ends_and_layout_do_not_matter(tmp_path):
    text = json.dumps(json.loads(VERSION_1.read_text()), indent=1)
    (tmp_path / "copy").write_bytes(text.replace("\n", "\r\n").encode())
    assert snapshot.read(tmp_path / "copy").curves.keys() == snapshot.read(VERSION_1).curves.keys()


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"version": 1', '"version": 2', "version 2, from a later minispice"),
        ("minispice snapshot", "shopping list", "another kind of file"),
        ("\n]}", "", "not a whole snapshot"),
        ('"y":[2.0]', '"y":[NaN]', "v.out. in op with temp=27 are damaged"),
        ('"y":[2.0]', '"y":[2.0,1.0]', "damaged"),
        ('"x":[0.0,2.0]', '"x":[2.0,0.0]', "damaged"),
        ('"y":[2.0]', '"y":{}', "not a whole snapshot"),
        ('"floor"', '"flour"', "'floor' is missing"),
        ('"tolerance": 1.0', '"tolerance": Infinity', "could never fail"),
        ('"curves": [', '"curves": [], "other": [', "could never fail"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, reason):
    (tmp_path / "bad").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(Error, match=reason):
        snapshot.read(tmp_path / "bad")
