"""Fourier series against closed forms and ngspice."""

import json
import math

import pytest

import minispice


def source(waveform):
    return minispice.parse(f"source\n{waveform}\nr1 a 0 1")


def test_a_square_wave_needs_no_short_steps():
    series = source("v1 a 0 pulse(0 2 0 1p 1p 0.5m 1m)").tran(20e-6, 3e-3).fourier("v(a)", 1e3)
    odd = [4 / math.pi / n * (n % 2) for n in range(1, 10)]
    assert series["magnitude"] == pytest.approx([1, *odd], abs=1e-7)
    assert series["phase"][1::2] == pytest.approx(0, abs=1e-4)
    assert series.totals["thd"] == pytest.approx(100 * math.hypot(1 / 3, 1 / 5, 1 / 7, 1 / 9))


def test_a_triangle_keeps_its_corners():
    wave = source("v1 a 0 pwl(0 -1 0.5m 1 1m -1)").tran(20e-6, 1e-3)
    odd = [8 / (math.pi * n) ** 2 * (n % 2) for n in range(1, 6)]
    assert wave.fourier("v(a)", 1e3, 5)["magnitude"] == pytest.approx([0, *odd], abs=1e-9)


def test_slight_distortion_is_found_with_steps_that_do_not_fit_the_period():
    wave = source("b1 a 0 v=-2 + sin(2k*pi*time) + 1m*cos(6k*pi*time)").tran(13e-6, 3e-3)
    series = wave.fourier("v(a)", 1e3)
    assert series["magnitude"] == pytest.approx([-2, 1, 0, 1e-3, 0, 0, 0, 0, 0, 0], abs=2e-6)
    assert series["phase"][[1, 3]] == pytest.approx([0, 90], abs=0.1)
    assert series.totals["thd"] == pytest.approx(0.1, rel=2e-3)
    assert not series.warnings


def test_what_cannot_be_right_is_said():
    circuit = source("v1 a 0 sin(0 1 1k)")
    wave = circuit.tran(50e-6, 5e-3)
    assert "too long for harmonic 60" in wave.fourier("v(a)", 1e3, 60).warnings[0]
    assert "hardly anything at 500.01 Hz" in wave.fourier("v(a)", 500.01, 3).warnings[0]
    for arguments, reason in {
        (100, 9): "10 ms is needed",
        (0, 9): "above 0",
        (1e3, 0): "whole",
    }.items():
        with pytest.raises(minispice.NetlistError, match=reason):
            wave.fourier("v(a)", *arguments)
    with pytest.raises(minispice.NetlistError, match="needs a transient"):
        circuit.op().fourier("v(a)", 1e3)


def test_amplifier_agrees_with_ngspice(cli, write):
    deck = write("""common emitter
        vcc vcc 0 12
        vin in 0 sin(0.9 0.1 1k)
        rb in b 1k
        rc vcc c 4.7k
        re e 0 220
        cl c 0 1n
        q1 c b e qn
        .model qn npn is=1e-15 bf=100 vaf=80 cje=10p cjc=4p tf=300p
        .tran 5u 3m
        .four 1k v(c)""")
    (run,) = json.loads(cli("run", deck, "--json").stdout)["runs"]
    (four,) = run["four"]
    assert four["output"] == "v(c)"
    assert four["thd"] == run["measures"]["thd_v_c"] == pytest.approx(1.40303, rel=1e-4)
    ngspice = [8.066152, 1.767941, 0.02457914, 0.00330717, 0.0004451894]
    assert four["magnitude"][:5] == pytest.approx(ngspice, rel=5e-4)
    assert four["phase"][:5] == pytest.approx([0, 178.3036, 86.64232, 174.941, -96.7815], abs=0.02)
    assert "Fourier analysis of v(c): THD 1.403 %" in cli("run", deck).stdout


def test_cards_with_counts_parameters_and_faults():
    runs = minispice.parse("""cards
        .param f=1k
        b1 a 0 v=sin(2k*pi*time) + 0.1*sin(4k*pi*time)*(time < 1m) + 0.2*sin(6k*pi*time)
        v2 b 0 1
        .tran 2u 2m
        .four {f} v(a) v(b) v(c)
        .four f 2 -1 v(a)
        .four 1k
        .meas tran share param thd_v_a/100""").run()
    expected = {"thd_v_a": 20, "thd_v_a_2": 5, "share": 0.2}
    assert runs.measures.pop("thd_v_b") is runs.measures.pop("thd_v_c") is None
    assert runs.measures == pytest.approx(expected, rel=1e-4)
    for reason in ("v(b) has nothing at 1 kHz", "no node 'c'", "needs a frequency and an output"):
        assert reason in "".join(runs.warnings)


def test_nfreqs_counts_the_rows():
    cards = "v1 a 0 pulse(0 2 0 1p 1p 0.5m 1m)\n.tran 20u 1m\n.four 1k v(a)\n.options nfreqs=5"
    assert source(cards).run().measures == pytest.approx({"thd_v_a": 100 / 3})
