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
        ("r L=22u W=4u\n.model r R(RSH=50 DW=1u DLR=1u R=5)", 500),
        ("r\n.model r R(RSH=50 L=6u DEFW=2u R=5)", 150),
        ("r 70 L=22u\n.model r R(RSH=50 R=5)", 70),
        ("r L=22u\n.model r R(RSH=0 R=5)", 5),
        ("r L=22 W=4\n.model r R(RSH=50 NARROW=1u SHORT=1u)\n.options scale=1u", 500),
        ("r L=30\n.model r R(RSH=50 DEFW=3u)\n.options scale=1u", 500),
        ("-1k", -1000),
    ],
)
def test_resistance_at_77_degrees(resistor, wanted):
    assert circuit(f"I1 0 a 1\nR1 a 0 {resistor}\n.temp 77").op()["v(a)"] == near(wanted)


def test_a_changed_size_is_scaled_too():
    bench = circuit("I1 0 a 1\nR1 a 0 r L=30\n.model r R(RSH=50)\n.options scale=1u")
    assert bench.with_values({"r1.w": 3}).op()["v(a)"] == near(500)


@pytest.mark.parametrize(
    ("capacitor", "wanted"),
    [
        ("L=10u W=20u\n.model c C(CJ=1m CJSW=1n)", 2e-13 + 6e-14),
        ("L=10 W=20\n.model c C(COX=1m CAPSW=1n)\n.options scale=1u", 2e-13 + 6e-14),
        ("L=12\n.model c C(CJ=1m DEFW=22u DEL=1u)\n.options scale=1u", 2e-13),
        ("L=1m W=1m\n.model c C(THICK=1u DI=10)", 8.8541878e-11),
        ("L=10u W=20u\n.model c C(CJ=1m CAP=1p)", 1e-12),
    ],
)
def test_capacitance_from_its_size(capacitor, wanted):
    z, s = impedance(f"R1 a 0 1e20\nC1 a 0 c {capacitor}")
    assert (1 / z / s).real == near([wanted] * len(s))


@pytest.mark.parametrize(
    "value", ["0", "1k scale=0", "1k ac=2k scale=0", "m 1k\n.model m RES(R=0)"]
)
def test_no_resistance_is_a_picohm_and_says_so(value):
    bench = circuit(f"I1 0 a 1 AC 1\nR1 a 0 {value}")
    assert bench.op()["v(a)"] == near(1e-12)
    assert bench.ac(1, 10)["v(a)"][0].real == near(1e-12)
    assert "1 pΩ" in bench.warnings[0]


def test_no_resistance_loses_no_current_in_rounding():
    bench = circuit(".param r=0\nV1 a 0 10\nR1 a b 1meg\nR2 b c {r}\nR3 b c 0\nR4 c 0 1meg")
    assert bench.op()["v(c)"] == near(5, 1e-9)
    pot = circuit(".param x=0.5\nV1 a 0 10\nR1 a b 1meg\nR2 b c {1meg*x}\nR3 c 0 {1meg*(1-x)}")
    sweep = pot.dc("x", 0, 1, 0.25)
    assert sweep["v(c)"] == pytest.approx([5, 3.75, 2.5, 1.25, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("line", "card", "area"),
    [
        ("", "DEFW=2u", 1),
        ("", "EF=2", 10),
        ("L=10u W=2u", "", 20e-12),
        ("W=4u", "NARROW=1u SHORT=1u", 16e-12),
        ("L=10u W=4u", "LF=2 WF=0.5", 1e-10 * 2e-3),
    ],
)
def test_flicker_noise_is_divided_by_the_area_if_the_line_has_a_size(line, card, area):
    bench = circuit(f"I1 0 a 3m\nR1 a 0 r 1k {line}\n.model r R(KF=1e-22 AF=2 {card})")
    noise = bench.noise("v(a)", "i1", 10, 10, points=1)
    assert noise["onoise_r1_1overf"] ** 2 == near([1e-22 * 3**2 / area / 10])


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
