"""PWL FILE=."""

import contextlib
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import minispice
from minispice.errors import Place, Warnings
from minispice.netlist.cards import SourceFile
from minispice.netlist.datafile.pwl import read_points
from minispice.simulation.variant import ElaboratedDeck

PIECES = [*"0123,;.\t |\n\n\n()\"'#*+-e", "ms", "time", "#N/A", "0 1\n", "2,3\n", "1,000"]


def load(folder, points, source="PWL FILE=Wave.csv"):
    (folder / "Wave.csv").write_text(points, encoding="utf-8")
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


def follows_the_points(loaded):
    result = loaded.tran(1e-4, 3e-3)
    wanted = np.interp(result["time"], [0, 1e-3, 2.5e-3], [1, 0.25, -1500])
    return result["v(a)"] == pytest.approx(wanted)


@pytest.mark.parametrize(
    "points",
    [
        "Zeit;U\n0,000;1,0\n0,001;0,25\n0,0025;-1500",
        "0\t1\n0,001\t0,25\n2,5E-3\t-1.500,0",
        "0,000 1,0\n0,001 0,25\n0,0025 -1500,0",
        'sep=,\n"0","1"\n"0,001","0,25"\n"0,0025","-1 500"',
        '0,1,\n.001,.25,\n,,\n.0025,"-1,500.0",',
        "0 | 1\n0.001 | 0.25\n0.0025 | -1500",
        "0 ; 1\n0.001 ; 0.25\n0.0025 ; -1500",
        "0\t\t1\n0.001\t\t0.25\n0.0025\t-1500",
        "0 1 ; start\n1m, .25 # low\n2m5,-1k5 * end",
        "0 s 1 V\n1 ms 250 mV\n2.5 ms -1.5 kV",
        "#####\n0 1\n### 2nd part\n1m .25\n2.5m -1500",
        "0 1 1m .25 2.5m -1500",
        "0,1 1m,.25\n2.5m,-1500",
        "0 1 +1m .25\n+1.5m -1500",
        "+0.0E+00,+1.0E+00\n+1.0E-03,+2.5E-01\n+2.5E-03,-1.5E+03",
        "A title\nInterval,1 ms\n\nTime (ms),U [mV]\n0,1000\n1,250\n2.5,-1.5e6",
        "x-axis,1\nµs,kV\n0,1e-3\n1000,25e-5\n2500,-1.5",
        "time_ms,out_mv\n0,1000\n1,250\n2.5,-1.5e6",
        "t / ms   V(mV)\n0 1000\n1 250\n2.5 -1.5e6",
        "Time in milliseconds\tV(out)\n0\t1\n1\t0.25\n2.5\t-1500",
        "# t(ms) v_gs\n0 1\n1 0.25\n2.5 -1500",
        "Time (ms),V\n0,1\n1m,0.25\n2.5ms,-1500",
        "t (ms) ; U (V)\n0,0 ; 1\n1,0 ; 0,25\n2,5 ; -1500",
        "t (ms);U (V)\n0,0;1\n1,0;0,25\n2,5;-1500",
        "(0, 1) ; 1 volt\n(1m, .25) ;2nd\n(2.5m, -1500)",
    ],
)
def test_tables_that_leave_no_doubt(tmp_path, points):
    loaded = load(tmp_path, points)
    assert follows_the_points(loaded)
    assert not loaded.warnings


@pytest.mark.parametrize(
    ("points", "line", "words"),
    [
        ("t,a,b\n0,1,7\n.001,.25,\n.0025,-1500,7", 1, "nothing uses column 3 (b)"),
        ("0 1 7 8\n.001 .25 7 8\n.0025 -1500 7 8", 1, "nothing uses column 3 and column 4"),
        (",time,v\n0,0,1\n1,.001,.25\n2,.0025,-1500", 1, "the times are column 2 (time)"),
        ("Length,3,,0,1\n,,,.001,.25\n,,,.0025,-1500", 1, "the times are column 4"),
        ("v,time\n1,0\n.25,.001\n-1500,.0025", 1, "the times are column 2 (time)"),
        ("0 1 .001 .25\n.0025 -1500 1 -1500", 1, "each line is read as 2 points"),
        ("t,v\n#N/A,#N/A\n0,1\n.001,.25\n.0025,-1500", 2, "is left out: #N/A"),
        ("0,1\n.001,.25\n.0025,-1500\nMean,-499", 4, "is left out: Mean"),
        ("3\n0 1\n.001 .25\n.0025 -1500", 1, "is left out: 3"),
        ("0\t1\n.001\t.25\n.0025\t-1,500", 3, "-1,500 is read as -1500"),
        ("0;1\n0,001;0,25\n0,0025;-1.500", 3, "-1.500 is read as -1500"),
        ("t (ticks),v\n0,1\n.001,.25\n.0025,-1500", 1, "'ticks' is not a known unit"),
        ("* all in mV\n0,1\n.001,.25\n.0025,-1500", 1, "the unit mV belongs to no column"),
        ("Real time (ms) level\n0 1\n.001 .25\n.0025 -1500", 1, "the unit ms belongs to no column"),
        ("Sample,v\n0,1\n.001,.25\n.0025,-1500", 1, "its heading is no time"),
        ("0 1\n+.001 .25\n+.0015 -1500", 2, "counts from the point before"),
    ],
)
def test_what_is_dropped_or_in_doubt_is_named(tmp_path, points, line, words):
    loaded = load(tmp_path, points)
    assert follows_the_points(loaded)
    (warning,) = loaded.warnings
    assert f"Wave.csv:{line}:" in warning and words in warning


@pytest.mark.parametrize(
    "points",
    [
        "Spannung (V)\n0,5\n1,5",
        "U\n0,5\n1,5",
        "0,50\n1,05",
        "0,50 # first\n1,05",
        "0,1\n0,2\n0,3\n1,5",
        "1,05E-3\n2,5E-3",
    ],
)
def test_one_column_with_decimal_commas_is_not_silently_two(tmp_path, points):
    assert any("may be a decimal comma" in text for text in load(tmp_path, points).warnings)


@pytest.mark.parametrize(
    "points",
    [
        "0,0\n1,0\n1,5",
        "time,value\n0,00\n1,05",
        "A step\n0,0\n1,5",
        "sep=,\n0,0\n1,5",
        ",\n0,0\n1,5",
        "Step\n0,0\n0.5,0\n1,5",
    ],
)
def test_whole_numbers_either_side_of_a_comma_are_a_point(tmp_path, points):
    loaded = load(tmp_path, points)
    assert loaded.tran(0.1, 2)["v(a)"][[0, -1]] == pytest.approx([0, 5])
    assert not loaded.warnings


@pytest.mark.parametrize("column", ["3", "CH2", '"ch2"'])
def test_a_column_may_be_chosen(tmp_path, column):
    points = "TIME,CH1,CH2\nms,V,mV\n0,7,1000\n1,#REF!,250\n2.5,7,-1.5e6"
    loaded = load(tmp_path, points, f"PWL FILE=Wave.csv COLUMN={column}")
    assert follows_the_points(loaded) and not loaded.warnings
    with pytest.raises(minispice.NetlistError, match="no column '4'"):
        load(tmp_path, points, "PWL FILE=Wave.csv COLUMN=4")


@given(st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_text_gives_points_in_order_or_an_error(pieces):
    source = SourceFile("any.csv", "".join(pieces).split("\n"))
    with contextlib.suppress(minispice.NetlistError):
        points = read_points(source, None, Place("deck.cir", 1, 1, 1, ""), Warnings())
        assert np.isfinite(points).all() and points[::2] == sorted(points[::2])


def test_a_worker_needs_no_file(tmp_path):
    deck = pickle.dumps(load(tmp_path, "0 7\n1 8")._variant.flat.deck)
    (tmp_path / "Wave.csv").unlink()
    assert ElaboratedDeck(pickle.loads(deck), ()).flat.elements["v1"].values["dc"] == 7


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ("0 1\n1 x\n", r"Wave.csv:2:3: error: 'x' is not a number"),
        ("0 x\n1 1\n2 2\n", r"Wave.csv:1:3: error: 'x' is not a number"),
        ("0,1\n#DIV/0!,5\n2,1\n", r"Wave.csv:2:1: error: '#DIV/0!' is not a number"),
        ("0;1\n1;#N/A\n2;1\n", r"Wave.csv:2:3: error: '#N/A' is not a number"),
        ("0 1\n#### 5\n2 1\n", r"Wave.csv:2:1: error: '####' is not a number"),
        ("0;1\n;5\n2;1\n", r"Wave.csv:2:1: error: column 1 has no value"),
        ("0;1\n0,5;\n2;1\n", r"Wave.csv:2:1: error: column 2 has no value"),
        ("0,1\n1,1O\n2,1\n", r"Wave.csv:2:3: error: '1O' is not a number"),
        ("0,1\n1,(2)\n2,1\n", r"Wave.csv:2:3: error: '\(2\)' is not a number"),
        ("0,1\n1,1e999\n", r"Wave.csv:2:3: error: '1e999' is not a number"),
        ("0,1\n1,2,5\n2,1\n", r"Wave.csv:2:1: error: this row has 3 numbers"),
        ("0 1 5\n1 6\n2 3 7\n", r"Wave.csv:2:1: error: this row has 2 numbers"),
        ("0,1\n1,2\nt,v\n0,1\n", r"Wave.csv:3:1: error: 't' is not a number"),
        ("0\n1\n", r"Wave.csv:1:1: error: PWL needs a value"),
        ("time,a,b\n12:00,1,2\n12:01,3,4\n", r"Wave.csv:2:1: error: the times of column 1"),
        ("# nothing\n", "no points in 'Wave.csv'"),
        ("time v\n", "no points in 'Wave.csv'"),
        ("1 0\n0 1\n", "Wave.csv:2:1: error: the times of PWL go backwards"),
    ],
)
def test_bad_files(tmp_path, points, words):
    with pytest.raises(minispice.NetlistError, match=words):
        load(tmp_path, points)
