"""PWL FILE=."""

import pickle

import numpy as np
import pytest

import minispice
from minispice.analyses.case import Origin


def load(folder, points, source="PWL FILE=Wave.csv"):
    (folder / "Wave.csv").write_text(points)
    (folder / "deck.cir").write_text(f"title\nV1 a 0 {source}\nR1 a 0 1\n")
    return minispice.load(folder / "deck.cir")


@pytest.mark.parametrize(
    ("points", "source"),
    [
        ("0 1\n1m 3\n2m -1\n", "PWL FILE=Wave.csv"),
        ("time,volts\r\n0,1\r\n1e-3,3\r\n2E-3,-1", 'PWL(file="wave.CSV") AC 1'),
        ("* note\n(0, 1) (1ms, 3V) ; two\n\n+1m\t-1\n", 'PWL FILE "Wave.csv"'),
        ("0;1\n1m;3\n2m;-1\n", "PWL REPEAT FOREVER FILE=Wave.csv ENDREPEAT"),
    ],
)
def test_points_come_from_the_file(tmp_path, points, source):
    loaded = load(tmp_path, points, source)
    result = loaded.tran(1e-4, 1.9e-3)
    assert result["v(a)"] == pytest.approx(np.interp(result["time"], [0, 1e-3, 2e-3], [1, 3, -1]))
    assert (tmp_path / "Wave.csv").resolve() in loaded.files


def test_a_worker_needs_no_file(tmp_path):
    deck = pickle.dumps(load(tmp_path, "0 7\n1 8")._case.flat.deck)
    (tmp_path / "Wave.csv").unlink()
    assert Origin(pickle.loads(deck), ()).flat.elements["v1"].values["dc"] == 7


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ("0 1\n1 x\n", r"Wave.csv:2:3: error: this is not a number"),
        ("0 1 5\n1 2 6\n", r"Wave.csv:1:5: error: PWL needs a value"),
        ("# nothing\n", "no points in 'Wave.csv'"),
        ("1 0\n0 1\n", "go backwards"),
    ],
)
def test_bad_files(tmp_path, points, words):
    with pytest.raises(minispice.NetlistError, match=words):
        load(tmp_path, points)
