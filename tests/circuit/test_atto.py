"""The suffix a: atto or amperes."""

import math

import pytest
from reading import circuit


@pytest.mark.parametrize(
    ("lines", "warns"),
    [
        ("C1 a 0 500a", False),
        ("C1 a 0 500A", False),
        ("C1 a 0 {2*250a}", False),
        ("C1 a 0 C=500a", False),
        ("C1 a 0 0 cpar=500a", False),
        ("C1 a 0 c | .model c C(CAP=500a)", False),
        ("D1 a 0 d | .model d D(CJO=500A IKF=500A)", False),
        ("C1 a 0 {c} | .param c=500aF", False),
        ("C1 a 0 {c} | .param i=2A c=500a", True),
        ("X1 a s c=500a | .subckt s p c=1 | C1 p 0 {c} | .ends", True),
    ],
)
def test_attofarads(lines, warns):
    bench = circuit(f"V1 a 0 AC 1 | {lines}")
    assert -bench.ac(1e9, 1e9, points=1)["i(v1)"][0].imag == pytest.approx(math.tau * 5e-7)
    assert ["500a is 5e-16" in text for text in bench.warnings] == [True] * warns


@pytest.mark.parametrize(
    ("lines", "warns"),
    [
        ("I1 0 a 2A", False),
        ("i1 0 a dc 2a", False),
        ("I1 0 a PULSE(2a 3a)", False),
        ("I1 0 a {4a/2}", False),
        ("B1 0 a I=min(2a, 3a)", False),
        ("I1 0 a {iload} | .param iload=2a", False),
        ("I1 0 a {load} | .param load=2000mA", False),
        ("I1 0 a {load} | .param load=2e0a", False),
        ("I1 0 a {load} | .param load=2A", True),
        ("I1 0 a {i} | .param i=2a c=2a", True),
    ],
)
def test_amperes(lines, warns):
    bench = circuit(f"R1 a 0 1 | {lines}")
    assert bench.op()["v(a)"] == pytest.approx(2)
    assert ["is 2 amperes" in text for text in bench.warnings] == [True] * warns


def test_a_models_currents_are_amperes_unless_that_is_absurd():
    def drop(card):
        return circuit(f"I1 0 a 1 | D1 a 0 d | .model d D({card})").op()["v(a)"]

    assert drop("IS=10a IKF=2a") == drop("IS=1e-17A IKF=2A") == drop("IS=1e-17 IKF=2")


def test_a_sweep_in_amperes():
    runs = circuit("I1 0 a 0 | R1 a 0 1 | .dc I1 0 2A 1A").run()
    assert list(runs.dc["v(a)"]) == pytest.approx([0, 1, 2])
    assert not runs.warnings
