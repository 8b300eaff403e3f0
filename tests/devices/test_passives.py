"""Resistors, capacitors, inductors and their coupling."""

import math

import numpy as np
import pytest
from devices.benches import circuit, near, transient
from physics import BOLTZMANN, ROOM


def impedance(body):
    run = circuit(f"I1 0 a AC 1\n{body}").ac(1e3, 1e9, 1)
    return run["v(a)"], 2j * np.pi * run["frequency"]


@pytest.mark.parametrize(
    ("resistor", "wanted"),
    [
        ("1k TC1=2m TC2=10u", 1125),
        ("1k TC=2m,10u", 1125),
        ("1k TC1=2m temp=127", 1200),
        ("1k m=4", 250),
        ("r 1k\n.model r RES(R=2 TCE=0.5)", 2000 * 1.01**25),
        ("r L=22u W=4u\n.model r R(RSH=50 NARROW=1u SHORT=1u)", 500),
        ("-1k", -1000),
    ],
)
def test_resistance_at_77_degrees(resistor, wanted):
    assert circuit(f"I1 0 a 1\nR1 a 0 {resistor}\n.temp 77").op()["v(a)"] == near(wanted)


def test_no_resistance_is_a_milliohm_and_says_so():
    bench = circuit("I1 0 a 1\nR1 a 0 0")
    assert bench.op()["v(a)"] == near(1e-3)
    assert "1 mΩ" in bench.warnings[0]


def test_a_resistance_for_ac_alone():
    bench = circuit("I1 0 a 1 AC 1\nR1 a 0 5 ac=7")
    assert (*bench.ac(1, 1, points=1)["v(a)"], bench.op()["v(a)"]) == near((7, 5))


def test_thermal_noise():
    bench = circuit("I1 0 a AC 1\nR1 a 0 1k\nR2 a 0 1k noisy=0")
    noise = bench.noise("v(a)", "i1", 1, 1, points=1)
    assert noise["inoise_spectrum"] ** 2 == near([4 * BOLTZMANN * ROOM / 1e3])


def test_a_real_capacitor():
    z, s = impedance("C1 a 0 1n Rser=2 Lser=5n Rpar=1meg Cpar=1p")
    assert 1 / z == near(1 / (2 + s * 5e-9 + 1 / (s * 1e-9)) + 1e-6 + s * 1e-12)


def test_a_real_inductor():
    z, s = impedance("L1 a 0 1m Rser=2 Rpar=1meg Cpar=1p m=2")
    assert 1 / z == near(2 * (1 / (2 + s * 1e-3) + 1e-6 + s * 1e-12))


@pytest.mark.parametrize(
    ("secondary", "k", "sign"),
    [("b 0", 0.9, 1), ("0 b", 0.9, -1), ("b 0", -0.9, -1), ("b 0", 1, 1)],
)
def test_a_transformer(secondary, k, sign):
    run = circuit(f"I1 0 a AC 1\nL1 a 0 1m\nL2 {secondary} 4m\nK1 L1 L2 {k}\nRL b 0 50").ac(10, 1e6)
    s, mutual = 2j * np.pi * run["frequency"], abs(k) * 2e-3
    assert run["v(b)"] == near(sign * s * mutual * 50 / (50 + s * 4e-3))


def test_coupling_follows_the_inductors_scale_and_temperature():
    run = circuit(
        "I1 0 a AC 1\nL1 a 0 1m TC1=10m\nL2 b 0 1m scale=6\nK1 L1 L2 1\nRL b 0 1t\n.temp 77"
    ).ac(1e3, 1e3, points=1)
    assert run["v(b)"] / run["v(a)"] == near([math.sqrt(6 / 1.5)])


def test_a_tank_rings_from_its_initial_conditions():
    run = transient("C1 a 0 1u IC=3\nL1 a 0 1u IC=-4", 1e-8, 1e-5, uic=True)
    angle = 1e6 * run["time"]
    assert run["v(a)"] == pytest.approx(3 * np.cos(angle) + 4 * np.sin(angle), abs=2e-3)


def test_voltage_and_current_coefficients():
    bench = circuit(
        "V1 a 0 2 AC 1\nC1 a 0 c 1u\n.model c CAP(VC1=0.1 VC2=0.01)\n"
        "I1 0 b 2 AC 1\nL1 b 0 l 1u\n.model l IND(IL1=0.1 IL2=0.01)"
    )
    run = bench.ac(1e3, 1e3, points=1)
    assert (*-run["i(v1)"], *run["v(b)"]) == near([2e3j * math.pi * 1.24e-6] * 2)
