"""`.pz` and `.stb` with everything that a deck can do."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from spicelib import RawRead

import minispice
from minispice.testing import check

#: T = gain/(1 + s/1000)³, so the closed loop's poles are 1000·(∛−gain − 1).
LOOP = """Three lags
.param gain=4
v1 in 0 ac 1
.subckt lag in out
r1 in a 1k
c1 a 0 1u
e1 out 0 a 0 1
.ends
e1 a 0 in fb {gain}
x1 a b lag
x2 b c lag
x3 c o lag
vp o fb 0
r1 fb out 1k
c1 fb out 1n
r2 out 0 3k
"""
CARDS = ".stb vp dec 10 1 1meg\n.pz in 0 out 0 vol pz\n"
DIVIDER = "Divider\nv1 in 0 1\nr1 in out 1k\nr2 out 0 1k\n.pz in 0 out 0 vol pz\n"


def poles(gain=4):
    root = gain ** (1 / 3)
    upper = 1e3 * (root * np.exp(1j * math.pi / 3) - 1)
    return np.array([-1 / 750e-9, -1e3 * (1 + root), upper, upper.conjugate()])


def gain_margin(gain=4):
    return 20 * math.log10(8 / gain)


def test_json_and_tables(cli, write):
    deck = write(LOOP + CARDS)
    (run,) = json.loads(cli("run", deck, "--json").stdout)["runs"]
    assert np.array(run["pz"]["poles"]) @ [1, 1j] == approx(poles())
    assert run["pz"]["zeros"] == [[approx(-1e6), 0]]
    assert list(run["stb"]) == ["phase_margin", "gain_margin", "crossover"]
    assert run["stb"]["gain_margin"] == approx(gain_margin())
    rows = [" ".join(line.split()) for line in cli("run", deck).stdout.splitlines()]
    assert "gain_margin 6.0206 dB" in rows
    assert "pole(3) -206.3 rad/s 1.3747 krad/s 221.24 Hz 3.3692" in rows


def test_output_cards(cli, write):
    cards = ".print pz pole(3) zeros\n.print stb db(loop_gain)\n.plot stb loop_gain\n.plot pz all"
    done = cli("run", write(LOOP + CARDS + cards))
    rows = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert {"pole(3) -206.3 + j1.3747k rad/s", "zeros -1M rad/s", "1 Hz 12.041 dB"} <= {*rows}
    assert "Phase of loop_gain (°)" in rows and not done.stderr


def test_files(folder):
    runs = minispice.parse(LOOP + CARDS).run()
    for name in ("out.raw", "out.csv", "out.npz"):
        runs.save(name)
    with np.load("out.npz") as arrays:
        assert arrays["pz/poles"] == approx(poles()) and arrays["pz/zero(1)"] == approx(-1e6)
        assert arrays["stb/gain_margin"] == approx(gain_margin())
        assert arrays["stb/loop_gain"][0] == approx(4 / (1 + 2j * math.pi / 1e3) ** 3)
    gains, margins, roots = (t.splitlines() for t in Path("out.csv").read_text().split("\n\n"))
    assert gains[0] == "frequency,re(loop_gain),im(loop_gain)"
    assert float(margins[1].split(",")[1]) == approx(gain_margin())
    assert roots[0].startswith("re(pole(1)),im(pole(1))")
    plot = RawRead("out.raw", verbose=False).plots[2]
    assert plot.get_plot_name() == "Pole-Zero Analysis"
    assert plot.get_trace("pole(3)").data[0] == approx(poles()[2])


@pytest.mark.parametrize("name", ["out.raw", "out.csv", "out.npz"])
def test_no_roots_at_all(cli, write, name):
    done = cli("run", write(DIVIDER), "-o", name, "--plot", "out.png")
    assert (done.exit_code, done.stderr) == (0, "") and "none" in done.stdout
    runs = minispice.parse(DIVIDER + ".step r1 list 1 2").run()
    assert runs.to_dict()["runs"][1]["pz"] == {"poles": [], "zeros": []}
    assert "<img" in runs._repr_html_() and runs[0].pz.to_pandas().shape == (1, 0)


def test_steps_measurements_and_expectations(cli, write):
    deck = f"""{LOOP}{CARDS}.step param gain list 2 27
.meas stb low find mag(loop_gain) at=1
.meas stb margin param gain_margin
.meas pz growth param max(real(poles))
.meas pz ringing param imag(pole(3))
*expect: phase_margin > 0
*expect: real(pole(3)) < 0
"""
    runs = minispice.parse(deck).run(jobs=2)
    for run, gain in zip(runs, (2, 27), strict=True):
        pole = poles(gain)[2]
        expected = {"low": gain, "margin": gain_margin(gain)}
        assert run.measures == approx(expected | {"growth": pole.real, "ringing": pole.imag}, 1e-4)
        assert [verdict.holds for verdict in run.verdicts] == [gain < 8] * 2
    assert list(runs.to_pandas()["gain_margin"]) == approx([gain_margin(2), gain_margin(27)])
    assert "Stability Margins" in runs._repr_html_()
    done = cli("run", write(deck))
    assert done.exit_code == 1 and "500 + j2.5981k" in done.stdout


def test_an_endless_gain_margin_is_enough_and_an_unknown_margin_is_not():
    deck = LOOP.replace("x3 c o", "x3 a o") + ".stb vp dec 5 1 {stop}\n.param stop=1meg\n"
    circuit = minispice.parse(deck + "*expect: gain_margin > 10\n*expect: phase_margin > 45")
    assert circuit.run().passed
    assert circuit.run().to_dict()["runs"][0]["stb"]["gain_margin"] is None
    verdicts = circuit.with_values(stop=10).run()[0].verdicts
    assert [(v.holds, "could not be found" in v.found) for v in verdicts] == [(False, True)] * 2


def test_monte_carlo(cli, write):
    deck = LOOP.replace("gain=4", "gain={unif(8, 0.5)}") + CARDS + ".meas g param gain\n"
    deck = write(deck + "*expect: gain_margin > 0")
    for run in json.loads(cli("run", deck, "--json", "--monte-carlo", 6).stdout)["runs"]:
        gain = run["measures"]["g"]
        assert run["pz"]["poles"][2][0] == approx(poles(gain)[2].real)
        assert run["expectations"][0]["holds"] == (gain < 8)
    assert cli("run", deck, "--monte-carlo", 6, "--plot", "out.png").exit_code == 1
    assert Path("out.png").exists()


def test_scripts(folder):
    script = """.control
pz in 0 out 0 vol pz
print all > roots.txt
write roots.raw
stb vp dec 10 1 1meg
meas stb low find mag(loop_gain) at=1
setplot pz1
let k = 3
let ringing = imag(pole(k))
let count = length(poles)
setplot stb1
let far = real(pz1.zero(1))
echo $&pz1.ringing $&pz1.count $&far $&gain_margin > figures.txt
.endc"""
    runs = minispice.parse(LOOP + script).run()
    assert not runs.warnings and runs.measures["low"] == approx(4, 1e-4)
    figures = [*map(float, Path("figures.txt").read_text().split())]
    assert figures == approx([poles()[2].imag, 4, -1e6, gain_margin()], 1e-5)
    assert "zero(1) = -1.000000e+06,0.000000e+00" in Path("roots.txt").read_text()
    assert RawRead("roots.raw", verbose=False).get_trace("pole(2)").data[0] == approx(poles()[1])


def test_snapshots_notice_a_change_of_damping_or_of_gain(write):
    tank = "l1 t 0 1m\nc2 t 0 1n\nr3 t 0 1g\n"
    deck = write(LOOP + tank + CARDS)
    assert check(deck, record=True).passed and check(deck).passed
    for old, new, name in (("1g", "2g", "real(pole("), ("gain=4", "gain=4.2", "loop_gain")):
        write((LOOP + tank + CARDS).replace(old, new))
        (outcome,) = check(deck)
        assert name in "".join(outcome.failures)


def test_pictures():
    runs = pickle.loads(pickle.dumps(minispice.parse(LOOP + CARDS).run()))
    magnitude, phase, plane = runs.plot().axes
    totals = runs.stb.totals
    assert [text.get_text() for text in magnitude.texts] == [
        "crossover 196 Hz",
        "gain margin 6.0 dB",
    ]
    assert magnitude.texts[1].xy == approx((3**0.5 * 1e3 / math.tau, -gain_margin()))
    assert phase.texts[0].xy == approx((totals["crossover"], totals["phase_margin"] - 180))
    crosses, rings = plane.lines[:2]
    assert (crosses.get_marker(), rings.get_marker()) == ("x", "o")
    assert crosses.get_xydata() @ [1, 1j] == approx(poles())
    assert plane.get_xscale() == "symlog"
    assert all("<img" in result._repr_html_() for result in runs.results)
