"""--probe, --meas and --show."""

import json
import math
import tempfile
import webbrowser
from pathlib import Path

import numpy as np
import pytest

RC = "Low pass\n.param k=2\nv1 in 0 dc 0 ac 1 pulse(0 1 0 1n 1n 1 2)\nr1 in out 1k\nc1 out 0 1u\n"
BOTH = RC + ".tran 10u 2m\n.ac dec 50 1 100k\n"


def test_probes_are_the_only_columns_of_a_file(cli, write):
    deck = write(RC + ".tran 10u 2m\n.save v(in)\n.print tran v(in)\n")
    outcome = cli("run", deck, "--probe", "I(R1)", "--probe", "k*v(out)", "-o", "a.csv")
    assert Path("a.csv").read_text().startswith("time,i(r1),k*v(out)\n")
    time, current, doubled = np.loadtxt("a.csv", delimiter=",", skiprows=10).T
    assert current[10:] == pytest.approx(1e-3 * np.exp(-time[10:] / 1e-3), abs=1e-6)
    assert doubled == pytest.approx(2 - 2 * np.exp(-time / 1e-3), abs=1e-3)
    assert "i(r1) (mA)" in outcome.stdout
    assert "v(in)" not in outcome.stdout
    assert not outcome.stderr


def test_a_probe_may_be_the_axis_or_a_sensitivity(cli, write):
    cli("run", write(RC + ".tran 1m 2m\n"), "--probe", "time", "-o", "a.csv")
    assert Path("a.csv").read_text().split()[:2] == ["time", "0.0"]
    cli("run", write("t\ni1 0 a 2\nr1 a 0 5\n.sens v(a)\n"), "--probe", "r1", "-o", "a.csv")
    name, value = Path("a.csv").read_text().split()
    assert (name, float(value)) == ("r1", pytest.approx(2))


def test_probes_are_what_the_picture_shows(cli, write):
    deck = write(RC + ".tran 10u 2m\n.plot tran v(in)\n.noise v(out) v1 dec 5 1 1k\n")
    outcome = cli("run", deck, "--probe", "i(c1)", "--probe", "inoise_spectrum", "--plot", "a.svg")
    assert (outcome.exit_code, outcome.stderr) == (0, "")
    picture = Path("a.svg").read_text("utf-8")
    names = "i(c1)", "inoise", "v(in)", "onoise"
    assert [name in picture for name in names] == [True, True, False, False]


def test_a_measurement_is_called_by_its_words_unless_it_is_named(cli, write):
    asked = (
        "MAX v(out)",
        "find vdb(out) at=159.155",
        "ac corner when vp(out)=-pi/4",
        "top=max v(in)",
    )
    outcome = cli("run", write(BOTH), "--json", *(f"--meas={how}" for how in asked))
    assert json.loads(outcome.stdout)["runs"][0]["measures"] == pytest.approx(
        {
            "max v(out)": 1 - math.exp(-2),
            "find vdb(out) at=159.155": -10 * math.log10(2),
            "corner": 1e3 / math.tau,
            "top": 1,
        },
        rel=1e-3,
    )


def test_measurements_follow_steps_alter_blocks_and_settings(cli, write):
    deck = write(RC + ".tran 10u 1m\n.step r1 list 1k 2k\n.alter\nr2 out new 1k\nv2 new 0 0\n")
    outcome = cli("run", deck, "--json", "--meas", "max v(out)", "--set", "c1=1n")
    found = [run["measures"]["max v(out)"] for run in json.loads(outcome.stdout)["runs"]]
    assert found == pytest.approx([1, 1, 1 / 2, 1 / 3], rel=1e-3)
    assert '"max v(new)": 0.0' in cli("run", deck, "--json", "--meas", "max v(new)").stdout


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--probe", "v(outt)", "did you mean 'out'"),
        ("--probe", "outt", "did you mean 'out'"),
        ("--probe", "v(out", "cannot read --probe 'v(out'"),
        ("--meas", "maxx v(out)", "did you mean 'max'"),
        ("--meas", "max i(r9)", "cannot read --meas 'max i(r9)'"),
        ("--meas", "own min v(out)", "the deck measures 'own' already"),
        ("--json", "--probe=v(out)", "--json holds no waveforms"),
        ("--meas", "v(out)", "such as 'max v(out)'"),
    ],
)
def test_a_slip_is_refused_before_anything_runs(cli, write, option, value, message):
    endless = RC + ".tran 1n 1meg\n.meas tran own max v(in)\n"
    outcome = cli("run", write(endless), option, value)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_show_opens_the_picture_or_else_a_page(cli, write, folder, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda url: opened.append(url) or len(opened) == 1)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert not cli("run", write(RC + ".tran 1m 2m\n"), "--show").stderr
    (page,) = folder.glob("minispice-*/*.html")
    assert "no browser" in cli("run", "deck.cir", "--show", "--plot", "a.html").stderr
    assert opened == [page.as_uri(), (folder / "a.html").as_uri()]
