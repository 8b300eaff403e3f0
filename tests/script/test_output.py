"""What a script prints, draws and writes, and where it may not write."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from spicelib import RawRead

import minispice
from minispice.results.runs import ChartOptions


def test_print_to_a_file_has_ngspices_layout(script):
    script("dc v1 0 2 2|print allv > Data.txt|echo done >> Data.txt|print out[1] >>Data.txt")
    lines = Path("Data.txt").read_text().splitlines()
    assert lines[3].split() == ["Index", "v-sweep", "in", "out"]
    assert lines[5:] == [
        "0\t0.000000e+00\t0.000000e+00\t0.000000e+00\t",
        "1\t2.000000e+00\t2.000000e+00\t1.000000e+00\t",
        "done",
        "out[1] = 1.000000e+00",
    ]


def test_a_variable_with_spaces_is_one_file_name_or_one_expression(script):
    script('set f="my data" drop="in - out"|op|print $drop > $f.txt|wrdata $f $drop')
    assert Path("my data.txt").read_text() == "in - out = 1.000000e+00\n"
    assert np.loadtxt("my data") == approx([2, 1])


def test_fourier_to_a_file_has_ngspices_layout(script):
    script("alter @v1[sin] = [ 2 1 1k ]|tran 10u 1m|fourier 1k v(in) > harmonics")
    assert np.loadtxt("harmonics", skiprows=5)[1, :3] == approx([1, 1e3, 1], rel=1e-4)


def test_run_says_that_it_writes_no_file(script):
    assert "none is written" in script("run out.raw", more=".op", warns=True).warnings[0]


def test_numdgt(script):
    assert script("option numdgt=12|print pi").lines == ["pi = 3.141592653590e+00"]


def test_wrdata(script):
    lines = """ac lin 2 100 200|op|wrdata a ac1.out mag(ac1.out)|set wr_singlescale wr_vecnames
    setplot ac1|wrdata b vm(out) vm(in)|unset wr_vecnames|set appendwrite|wrdata b vm(out) vm(in)"""
    script(lines)
    f = np.array([100, 200])
    gain = 0.5 / (1 + 2j * np.pi * f * 1e-3)
    assert np.loadtxt("a").T == approx(np.array([f, gain.real, gain.imag, f, abs(gain)]))
    assert Path("b").read_text().split()[:3] == ["frequency", "vm(out)", "vm(in)"]
    assert np.loadtxt("b", skiprows=1)[:, 1] == approx(np.tile(abs(gain), 2))


@pytest.mark.parametrize("filetype", ["binary", "ascii"])
def test_write_is_read_by_another_program(script, filetype):
    script(f"set filetype={filetype}|dc v1 0 2 1|let twice = 2*out|let one = 7|write a.raw")
    raw = RawRead("a.raw", dialect="ngspice", verbose=False)
    assert raw.get_trace("v(out)").get_wave() == approx([0, 0.5, 1])
    assert raw.get_trace("twice").get_wave() == approx([0, 1, 2])
    assert raw.get_trace("one").get_wave() == approx([7, 0, 0])


def test_a_scale_of_another_length_is_not_written_beside_a_vector(script):
    script("tran 1m 2m|let time = vector(2)|wrdata a out|write b")
    index, out = np.loadtxt("a").T
    assert index == approx(np.arange(len(out))) and out == approx(1)


def test_appendwrite_adds_a_plot(script):
    script("op|write a.raw|set appendwrite|ac lin 1 1 1|write a.raw out")
    data = Path("a.raw").read_bytes()
    assert data.index(b"Plotname: Operating Point") < data.index(b"Plotname: AC Analysis")


def test_plot_options_and_vs(script):
    lines = "dc v1 0 2 1|plot out 0.7 xlog ylimit 0 1+1 title 'My Plot' nogrid|plot i(v1) vs out"
    first, second = script(lines).shown
    assert first.options == ChartOptions(xlog=True, ylimit=(0, 2), title="My Plot")
    assert first.result["0.7"] == approx([0.7] * 3)
    assert second.result.axis == "out" and second.result["out"] == approx([0, 0.5, 1])


def test_transients_with_steps_of_their_own_share_a_chart(script):
    lines = "tran 20u 2m uic|alter c1 2u|tran 30u 2m uic|plot tran1.out tran2.out"
    (chart,) = script(lines).shown
    time = chart.result["time"]
    for name, tau in (("tran1.out", 1e-3), ("tran2.out", 2e-3)):
        assert chart.result[name] == approx(1 - np.exp(-time / tau), abs=1e-3)


def test_hardcopy(script):
    script("dc v1 0 2 1|hardcopy Curve.svg out")
    assert "<svg" in Path("Curve.svg").read_text()


@pytest.fixture
def inside(folder, monkeypatch):
    """The working folder, below one that has a file to protect."""
    (folder / "precious").write_text("kept")
    (folder / "work").mkdir()
    monkeypatch.chdir(folder / "work")
    return folder / "work"


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
@pytest.mark.parametrize(
    "form", ["echo a > {}", "echo a >> {}", "wrdata {} out", "write {}", "hardcopy {} out"]
)
def test_where_a_script_may_not_write(deck, inside, form):
    outside = inside.parent
    Path("part.lib").write_text("* a library")
    Path("tool").write_text("#!/bin/sh")
    Path("tool").chmod(0o755)
    Path("link").symlink_to(outside / "precious")
    Path("dangling").symlink_to(outside / "new")
    Path("circle").symlink_to("circle")
    Path("up").symlink_to(outside)
    Path("alias").symlink_to("deck.cir")
    os.link("part.lib", "twin")
    os.mkfifo("pipe")
    names = f"""../precious {outside}/new ..\\new link dangling circle up/new deck.cir part.lib
    alias twin pipe .profile conftest.py tool up missing/file {"x" * 300}""".split()
    lines = "|".join(["dc v1 0 1 1", *map(form.format, names)])
    Path("deck.cir").write_text(deck(lines, more=".include part.lib"))

    def contents():
        paths = [*outside.iterdir(), *inside.iterdir()]
        return {path: os.path.isfile(path) and path.read_bytes() for path in paths}

    before = contents()
    warnings = minispice.load("deck.cir").run().warnings
    assert sum("cannot write" in text for text in warnings) == len(names)
    assert contents() == before


def test_appending_does_not_reach_through_a_hard_link(script, inside):
    os.link("../precious", "twin")
    script("echo more >> twin")
    assert (Path("../precious").read_text(), Path("twin").read_text()) == ("kept", "keptmore\n")


def test_the_cache_is_not_written(script, folder, monkeypatch):
    script("op|print 1+1")  # so that nothing more has to be built
    (folder / "compiled").mkdir()
    monkeypatch.setenv("MINISPICE_CACHE", str(folder / "compiled"))
    assert "compiled code" in script("op|echo a > compiled/entry", warns=True).warnings[0]


def test_no_program_is_started(script, folder):
    lines = "shell touch a|echo `touch b`|set unixcom|touch c|print __import__(os)|cd ..|op"
    assert len(script(lines, warns=True).warnings) == 4
    assert not list(folder.iterdir())


def test_the_library_prints_nothing_and_sends_no_escape_codes(script, capsys):
    assert script("op|echo a\x1b[2Jb|print out|display").lines[0] == "a?[2Jb"
    assert capsys.readouterr().out == ""


def test_command_line(cli, write, deck):
    lines = "echo Hello|bogus|repeat 3|dc v1 0 2 0.01|end|meas dc top max out|print out|plot out"
    name = write(deck(lines))
    plain = cli("run", name)
    assert plain.exit_code == 0 and "deck.cir:10:1: warning: 'bogus'" in plain.stderr
    assert "Hello" in plain.stdout and "3 times" in plain.stdout and "995 mV" in plain.stdout

    assert "995 mV" not in cli("run", name, "-o", "out.raw").stdout
    assert Path("out.raw").read_bytes().count(b"Plotname: DC") == 3
    document = json.loads(cli("run", name, "--json").stdout)
    assert document["runs"][0]["measures"] == {"top": approx(1)}


def test_a_script_cannot_replace_a_snapshot(script, write, folder):
    write("recorded", "deck.cir.snapshot")
    assert "is tested against" in script("op|echo x > deck.cir.snapshot", warns=True).warnings[0]
    assert (folder / "deck.cir.snapshot").read_text().strip() == "recorded"
