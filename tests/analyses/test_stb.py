import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import minispice


def loop(formula, more=""):
    """With T(s) given. `s` is in units of 2π·1 kHz."""
    laplace = formula.replace("s", "(s/6283.185307179586)")
    return minispice.parse(
        f"t\ne1 o 0 laplace {{v(i)}} = {{-{laplace}}}\nvp o i 0\nr1 i 0 1k\n{more}"
    )


def margins(formula, start=1, stop=1e9, each=10):
    result = loop(formula).stb("vp", start, stop, each)
    return result.totals, "".join(result.warnings)


@pytest.mark.parametrize("each_decade", [1, 20])
@pytest.mark.parametrize("gain", [4, 27])
def test_three_equal_poles_whatever_the_sweep(gain, each_decade):
    circuit = loop(f"{gain}/(1+s)**3", f".stb VP dec {each_decade} 1 1meg")
    crossover = math.sqrt(gain ** (2 / 3) - 1)
    for result in (circuit.run().stb, circuit.stb("vp", 1, 1e6, each_decade)):
        assert list(result) == ["frequency", "loop_gain"]
        assert len(result["frequency"]) == 6 * each_decade + 1
        assert result["loop_gain"] == approx(gain / (1 + 1j * result["frequency"] / 1e3) ** 3)
        assert result.totals == approx(
            {
                "phase_margin": 180 - 3 * math.degrees(math.atan(crossover)),
                "gain_margin": 20 * math.log10(8 / gain),
                "crossover": 1e3 * crossover,
            }
        )
    assert [result.unit(name) for name in result.totals] == ["°", "dB", "Hz"]


#: A two-port that loads the probe on both sides, and passes signals both ways.
BILATERAL = (
    "g1 a 0 b 0 50m\ng2 b 0 a 0 1m\nra a 0 2k\nca a 0 1n\nrb b 0 3k\ncb b 0 2n\ncab a b 10p\n"
)


def bilateral(frequency):
    s = 2j * np.pi * frequency
    return (51e-3 - 2 * s * 10e-12) / (1 / 2e3 + 1 / 3e3 + s * (3e-9 + 2 * 10e-12))


@pytest.mark.parametrize(
    ("lines", "probe"),
    [
        (BILATERAL + "vp a b 0", "vp"),
        (BILATERAL + "vp b a 0", "vp"),
        (BILATERAL + "vp a b dc 1 ac 5\ni1 0 a ac 1", "vp"),
        (BILATERAL + "vp a b 0\nf1 0 x vp 1\nrx x 0 1", "vp"),
        (f".subckt amp a\n{BILATERAL}vp a b 0\n.ends\nx1 n amp", "x1.vp"),
        (f".subckt amp a\n{BILATERAL}vp a b 0\n.ends\nx1 n amp m=3", "v.x1.vp"),
    ],
    ids=["forward", "backward", "other sources", "sensed", "in a subcircuit", "in copies"],
)
def test_loading_and_reverse_gain_are_counted(lines, probe):
    result = minispice.parse(f"t\n{lines}\n.stb {probe} dec 5 1 1g").run().stb
    assert result["loop_gain"] == approx(bilateral(result["frequency"]), rel=1e-9)


@pytest.mark.parametrize("probe", ["vp out x 0\nrf x m 9k", "rf out x 9k\nvp x m 0"])
@pytest.mark.parametrize("gain", [1e-6, 1e9])
def test_the_place_in_the_loop_does_not_matter(probe, gain):
    deck = f"t\ne1 e 0 0 m {gain}\nro e out 100\n{probe}\nrg m 0 1k"
    found = minispice.parse(deck).stb("vp", 1, 10)["loop_gain"]
    assert found == approx(gain / 10.1, rel=1e-5, abs=0)


def test_two_poles_have_no_limit_to_their_gain():
    totals, warnings = margins("1000/(1+s)/(1+s/1000)")
    assert totals["gain_margin"] == math.inf and not warnings


@pytest.mark.parametrize(
    ("formula", "start", "stop", "words", "unknown"),
    [
        ("4/(1+s)**3", 1, 100, "still above 1 at 100 Hz", 3),
        ("4/(1+s)**3", 1e4, 1e6, "no crossover", 3),
        ("0.5/(1+s)**3", 1, 1e6, "no crossover", 2),
        ("4/(1+s)**3", 1, 1500, "only above 1.5 kHz", 1),
        ("0/(1+s)", 1, 1e6, "no feedback passes through vp", 3),
    ],
)
def test_a_margin_that_the_sweep_does_not_show_is_not_made_up(formula, start, stop, words, unknown):
    totals, warnings = margins(formula, start, stop)
    assert words in warnings and sum(map(math.isnan, totals.values())) == unknown


def test_a_passive_wire_is_in_no_loop():
    deck = "t\nv1 in 0 1\nr1 in a 1.1k\nc1 a 0 3n\nvp a b 0\nl1 b c 1m\nr2 c 0 4.7k"
    (warning,) = minispice.parse(deck).stb("vp", 1, 1e9).warnings
    assert "no feedback" in warning


@pytest.mark.parametrize(
    ("formula", "low", "high"),
    [
        ("1000*s**2/(1+s)**2/(1+s/10)", 0.001, 1),
        ("100*s/(1+s)/(1+s/10)**2", 10, 1e4),
        ("0.1/s/(1+s/1.3e5+(s/13)**2)", 13, 14),
        ("0.1/s/(1+(s/13)**2)", 13, 14),
    ],
    ids=["the lower", "the upper", "a peak between the points", "a lossless peak"],
)
def test_the_worst_of_several_crossovers_is_given(formula, low, high):
    def gain(x):
        return eval(formula, {"s": 1j * x})

    crossover = brentq(lambda x: abs(gain(x)) - 1, low * (1 + 1e-9), high)
    totals, _ = margins(formula, each=3)
    assert totals["crossover"] == approx(1e3 * crossover)
    assert abs(totals["phase_margin"]) == approx(
        abs(np.angle(-gain(crossover), deg=True)), abs=1e-3
    )
    assert (totals["phase_margin"] < 0) == (loop(formula).pz()["poles"].real.max() > 0)


@pytest.mark.parametrize(
    ("formula", "is_stable"),
    [
        ("(1+s)/s**2", True),
        ("1/s**2/(1+s)", False),
        ("10*(1+s)**2/s**3", True),
        ("0.1*(1+s)**2/s**3", False),
        ("1e4/(1+s)**7", False),
        ("(-5)/(1+s)", False),
        ("5/(s-1)", True),
    ],
)
def test_the_sign_of_the_phase_margin_is_that_of_stability(formula, is_stable):
    assert (margins(formula)[0]["phase_margin"] > 0) == is_stable
    assert (loop(formula).pz()["poles"].real.max() < 0) == is_stable


def test_a_conditionally_stable_loop_gives_the_fall_in_gain_that_would_upset_it():
    assert margins("10*(1+s)**2/s**3")[0]["gain_margin"] == approx(-20 * math.log10(20))


def test_a_delay_may_turn_the_phase_more_than_once():
    deck = "t\ng1 a 0 i 0 1\nc1 a 0 1u\ne1 b 0 a 0 1\nt1 b 0 o 0 z0=50 td=7u\nr1 o 0 50\nvp o i 0"
    totals = minispice.parse(deck).stb("vp", 10, 1e7, 2).totals
    assert totals["phase_margin"] == approx(90 - math.degrees(7))
    assert totals["gain_margin"] == approx(20 * math.log10(math.pi / 2 / 7))


def test_a_gain_beyond_the_digits_of_a_double_is_named():
    totals, warnings = margins("10*(1+s)**2/s**3", start=1e-3)
    assert "rounding" in warnings and totals["phase_margin"] > 0


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("", "needs a probe"),
        ("vpp dec 1 1 10", "did you mean 'vp'"),
        ("r1 dec 1 1 10", "not a V source"),
        ("vg dec 1 1 10", "has a pin on ground"),
        ("vr dec 1 1 10", "cannot have RSER"),
        ("vp lin 5 0 10", "above 0"),
        ("vp dec 1 1", "needs DEC, OCT or LIN"),
    ],
)
def test_bad_cards(card, message):
    with pytest.raises(minispice.NetlistError, match=message) as caught:
        loop("1/(1+s)", f".stb {card}\nvg g 0 1\nvr g h 0 rser=1\nrh h 0 1").run()
    assert caught.value.place.line == 5


@pytest.mark.parametrize(
    ("formula", "start", "stop", "side"),
    [
        ("0.1/(s+1m)/(1+s/17000+s*s/289)", 1, 5e3, "above"),  # a narrow resonance
        ("3*(s+1)*(s+1)/(s+1m)/(s+1m)/(s+1m)", 1.5e3, 1e6, "below"),
    ],
)
def test_a_gain_margin_outside_the_sweep_is_not_infinite(formula, start, stop, side):
    result = loop(formula).stb("vp", start, stop)
    assert math.isnan(result.totals["gain_margin"])
    assert f"−180° only {side}" in "\n".join(result.warnings)
