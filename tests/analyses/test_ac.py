import numpy as np
import pytest
from pytest import approx

import minispice

LOW_PASS = "low pass\nv1 in 0 dc 3 ac 1\nr1 in out 1k\nc1 out 0 1u\n"
STAGE = """common emitter
vcc vcc 0 10
vb b 0 0.68 ac 1
rc vcc c 2k
q1 c b 0 qn
.model qn npn is=1e-15 bf=100 vaf=60 cje=5p cjc=2p tf=0.4n
"""


def jw(result):
    return 2j * np.pi * result["frequency"]


def test_a_low_pass_with_all_its_parts():
    result = minispice.parse(LOW_PASS).ac(1, 1e5, points_per_decade=7)
    gain = 1 / (1 + jw(result) * 1e-3)
    assert (result.axis, result["frequency"].dtype) == ("frequency", float)
    assert result["V(OUT)"] == approx(gain)
    assert result["vm(out)"] == approx(abs(gain))
    assert result["vdb(out)"] == approx(20 * np.log10(abs(gain)))
    assert result["vp(out)"] == approx(np.angle(gain))
    assert result["vr(out)"] + 1j * result["vi(out)"] == approx(gain)
    assert result["v(in,out)"] == approx(1 - gain)
    assert result["vdb(in,out)"] == approx(20 * np.log10(abs(1 - gain)))
    for name in ("i(r1)", "i(c1)", "@c1[i]", "-i(v1)"):
        assert result[name] == approx((1 - gain) / 1e3), name


@pytest.mark.parametrize(
    ("sweep", "frequencies"),
    [
        ("dec 2 10 1k", np.logspace(1, 3, 5)),
        ("oct 1 100 800", [100, 200, 400, 800]),
        ("lin 3 0 1k", [0, 500, 1000]),
        ("lin 1 50 50", [50]),
        ("list 60 50", [60, 50]),
    ],
)
def test_the_frequencies(sweep, frequencies):
    result = minispice.parse(f"{LOW_PASS}.ac {sweep}").run().ac
    assert result["frequency"] == approx(frequencies)
    assert result["v(out)"] == approx(1 / (1 + jw(result) * 1e-3))


def test_a_resonance_in_many_blocks():
    circuit = minispice.parse("rlc\nv1 in 0 ac 1\nr1 in a 0.1\nl1 a b 1m\nc1 b 0 1u")
    result = circuit.ac(4e3, 6e3, points=50_001)
    impedance = 0.1 + jw(result) * 1e-3 + 1 / (jw(result) * 1e-6)
    assert result["frequency"][[0, 1, -1]] == approx([4e3, 4000.04, 6e3])
    np.testing.assert_allclose(result["i(l1)"], 1 / impedance, rtol=1e-9)


def test_sources_add_with_their_phases():
    deck = "sum\nv1 a 0 ac 2 90\ni1 0 b ac 1m 180\nr1 a b 1k\nr2 b 0 1k"
    assert minispice.parse(deck).ac(1, 1)["v(b)"] == approx([1j - 0.5])


def test_a_transistor_is_the_hybrid_pi_model_of_its_own_figures():
    circuit = minispice.parse(STAGE)
    q, result = circuit.op().devices["q1"], circuit.ac(1e3, 1e9, 2)
    feedback = 1 / q.rmu + jw(result) * q.cmu
    gain = (feedback - q.gm) / (1 / 2e3 + 1 / q.ro + feedback)
    assert result["v(c)"] == approx(gain, rel=2e-3)
    assert result["ic(q1)"] == approx(-result["v(c)"] / 2e3)
    assert result["ib(q1)"] == approx(-result["i(vb)"])
    assert result["ic(q1) + ib(q1) + ie(q1) + is(q1)"] == approx(0, abs=1e-12)
    assert result["@q1[gm]"] == approx(q.gm, rel=1e-3)


def test_the_gain_at_low_frequency_is_the_slope_of_a_sweep():
    circuit = minispice.parse(STAGE + ".options reltol=1e-9")
    low, high = circuit.dc("vb", 0.68 - 1e-5, 0.68 + 1e-5, 2e-5)["v(c)"]
    assert circuit.ac(1, 1)["v(c)"].real == approx([(high - low) / 2e-5], rel=1e-5)


def test_a_resistor_may_have_another_value_in_ac():
    circuit = minispice.parse("r\nv1 a 0 1 ac 1\nr1 a b 1k ac=3k\nr2 b 0 1k")
    assert circuit.ac(1, 1)["v(b)"] == approx([0.25])
    assert circuit.op()["v(b)"] == approx(0.5)


def test_no_stimulus_gets_a_warning():
    result = minispice.parse(LOW_PASS.replace("ac 1", "")).ac(1, 10)
    assert not result["v(out)"].any()
    assert "no source has an AC value" in result.warnings[0]


@pytest.mark.parametrize(
    ("sweep", "points"), [("dec 10 1 1k", 31), ("dec 5000 1 100", 10003), ("oct 1 1 1023.5", 11)]
)
def test_a_card_has_as_many_points_as_in_ngspice(sweep, points):
    (run,) = minispice.parse(f"t\nv1 a 0 ac 1\nr1 a 0 1\n.ac {sweep}").run()
    assert len(run.results[0]["frequency"]) == points


def test_ac_after_an_operating_point_is_what_it_is_alone():
    deck = (
        "t\nv1 a 0 {v} ac 1\nr1 a b 1k\nd1 b 0 d\nc1 b loose 1n\n.model d d\n.step param v 1 3 1\n"
    )
    alone, after = (minispice.parse(f"{deck}{op}.ac lin 1 1k 1k").run() for op in ("", ".op\n"))
    gains = [run.results[-1]["v(b)"][0] for run in after]
    assert gains == [run.results[-1]["v(b)"][0] for run in alone]
    assert len(set(gains)) == 3
    assert "no DC path" in after[0].results[-1].warnings[0]


def test_a_lossless_resonance_fails_there_and_keeps_the_points_before():
    tank = "tank\ni1 0 a ac 1\nc1 a 0 1\nl1 a 0 1\n.ac list 0.01 0.02 {1/(2*pi)} 1"
    with pytest.raises(minispice.ConvergenceError, match=r"at 159\.15 mHz") as caught:
        minispice.parse(tank).run()
    partial = caught.value.partial
    assert partial.partial
    assert partial["frequency"] == approx([0.01, 0.02])
    assert partial["v(a)"] == approx(1 / (jw(partial) + 1 / jw(partial)))


def test_infinity_is_not_a_result():
    circuit = minispice.parse("huge\ni1 0 a ac 1e300\nl1 a 0 1")
    with pytest.raises(minispice.ConvergenceError, match="at 100 MHz is too large") as caught:
        circuit.ac(1, 1e10, 1)
    assert len(caught.value.partial["v(a)"]) == 8
    assert np.isfinite(caught.value.partial["v(a)"]).all()
