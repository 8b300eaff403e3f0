"""Independent sources with their waveforms, and the linear controlled sources."""

import cmath
import math

import numpy as np
import pytest
from devices.benches import circuit, near
from numpy import cos, exp, interp, maximum, pi, sin

import minispice

STEP, STOP = 0.01, 10.0


def since(t, start):
    return maximum(t - start, 0)


def pulses(t):
    return interp(since(t, 1) % 4, [0, 0.5, 1.5, 2.5], [-1, 3, 3, -1])


WAVEFORMS = {
    "PULSE(-1 3 1 0.5 1 1 4)": pulses,
    "PULSE(-1 3 1 0.5 1 1 4 1)": lambda t: np.where(t < 5, pulses(t), -1),
    "PULSE(0 2 1)": lambda t: interp(t, [1, 1 + STEP], [0, 2]),
    "PULSE(0 2 1 0 0 2)": lambda t: interp(t, [1, 1.01, 3.01, 3.02], [0, 2, 2, 0]),
    "SIN(1 2)": lambda t: 1 + 2 * sin(2 * pi * t / STOP),
    "SINE(1 2 0.5 2 0.3 30)": lambda t: (
        1 + 2 * exp(-0.3 * since(t, 2)) * sin(pi * since(t, 2) + pi / 6)
    ),
    "SINE(0 1 0.5 0 0 0 2)": lambda t: sin(pi * np.minimum(t, 4)),
    "EXP(1 4 1 0.7 5 2)": lambda t: 1 + 3 * (exp(-since(t, 5) / 2) - exp(-since(t, 1) / 0.7)),
    "EXP(0 1)": lambda t: exp(-since(t, 2 * STEP) / STEP) - exp(-since(t, STEP) / STEP),
    "PWL(1 2 3 -1 4 5)": lambda t: interp(t, [1, 3, 4], [2, -1, 5]),
    "PWL(0 0 1 2 3 0) R=0 TD=1": lambda t: interp(since(t, 1) % 3, [0, 1, 3], [0, 2, 0]),
    "SFFM(1 2 1 3 0.2)": lambda t: 1 + 2 * sin(2 * pi * t + 3 * sin(0.4 * pi * t)),
    "SFFM(1 2 1 3 0.2 2 90 180)": lambda t: (
        (t > 2) * (1 - 2 * sin(2 * pi * (t - 2) + 3 * cos(0.4 * pi * (t - 2))))
    ),
    "AM(0 3 2 0.2 1)": lambda t: (3 + 2 * sin(0.4 * pi * t)) * sin(2 * pi * t),
    "AM(1 3 2 0.2 1 2 180 90)": lambda t: (
        (t > 2) * (1 + (3 - 2 * sin(0.4 * pi * (t - 2))) * cos(2 * pi * (t - 2)))
    ),
    "AM(1 3)": lambda t: (t > 0) * (1 + (3 + sin(pi * t)) * sin(100 * pi * t)),
    "PULSE(0 2 0 1 3 0 4)": lambda t: interp(t % 4, [0, 1, 4], [0, 2, 0]),
    "PULSE(0 2 1 1 1 0)": lambda t: interp(t, [1, 2, 3], [0, 2, 0]),
    "PULSE(0 2 1 1 0 0 0)": lambda t: interp(t, [1, 2], [0, 2]),
    "PULSE(0 2 -5 1)": lambda t: 2 + 0 * t,
}


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_waveform(waveform):
    run = circuit(f"V1 a 0 {waveform}\nI1 0 b {waveform}\nR1 b 0 1", "").tran(STEP, STOP)
    wanted = pytest.approx(WAVEFORMS[waveform](run["time"]), abs=1e-9)
    assert run["v(a)"] == wanted
    assert run["v(b)"] == wanted


@pytest.mark.parametrize(
    ("waveform", "remark"),
    [
        ("PULSE(0 1 0 1m 1m 0 2m)", "in ngspice 39 it meant the whole run"),
        ("PULSE(0 1 0 1m 1m {0*k} 2m)", "in ngspice 39 it meant the whole run"),
        ("SFFM(0 1 10k 2 1k 90)", "in ngspice 39 it was the carrier's phase"),
        ("SFFM(0 1 1k 2 10k)", "ngspice keeps it between 0 and FC/FM"),
        ("AM(2 1 1k 10k)", "in ngspice 39 it was AM(VA VO FM FC TD)"),
        ("AM(2 1 1k 10k 0.1m)", "in ngspice 39 it was AM(VA VO FM FC TD)"),
        ("PULSE(0 1 1u 0 0 0 0)", None),
        ("SFFM(0 1 10k 2 1k 0 0)", None),
        ("SFFM(0 1 10k 2 1k 0 0 90)", None),
        ("AM(0 2 1 1k 10k 0.1m)", None),
        ("AM(0 2 1 1 10 0 0 0)", None),
    ],
)
def test_a_list_that_meant_something_else_gets_a_warning(waveform, remark):
    found = circuit(f".param k=1\nV1 a 0 {waveform}\nR1 a 0 1", "").tran(1e-5, 1e-3).warnings
    assert [remark in warning for warning in found] == ([True] if remark else [])


def test_a_modulated_source_charges_a_capacitor_from_its_delay():
    run = circuit("I1 0 a AM(2 0 0 1 1 0.35 0 0)\nC1 a 0 1\nR1 a 0 1t", "").tran(0.1, 1)
    assert run["v(a)"][-1] == near(2 * 0.65, 1e-4)


def test_a_narrow_pulse_is_not_stepped_over():
    run = circuit("I1 0 a PULSE(0 1 0.3 1n 1n 9n)\nC1 a 0 10n\nR1 a 0 1t", "").tran(0.1, 1)
    assert run["v(a)"][-1] == near(1, 1e-3)


@pytest.mark.parametrize(
    ("source", "wanted"), [("SIN(1 2 1k 0 0 90)", 3), ("DC 5 PULSE(1 2)", 5), ("PWL(1 4 2 0)", 4)]
)
def test_the_value_at_dc(source, wanted):
    assert circuit(f"V1 a 0 {source}\nR1 a 0 1").op()["v(a)"] == near(wanted)


def test_ac_magnitude_phase_and_series_resistance():
    run = circuit("V1 a 0 AC 2 30 Rser=3\nR1 a 0 1").ac(1, 1, points=1)
    assert run["v(a)"] == near([cmath.rect(0.5, math.radians(30))])


@pytest.mark.parametrize(
    ("element", "wanted"),
    [("E1 b 0 a 0 3", 6), ("G1 0 b a 0 3", 30), ("F1 0 b V1 3", -7.5), ("H1 b 0 V1 3", -1.5)],
)
def test_controlled_sources(element, wanted):
    bench = circuit(f"V1 a 0 2 AC 2\nR1 a 0 4\n{element}\nR2 b 0 5")
    assert (bench.op()["v(b)"], *bench.ac(1, 1, points=1)["v(b)"]) == near((wanted, wanted))


@pytest.mark.parametrize(
    ("wave", "volts"),
    [
        ("sin(1 1 1k {-0.25m*k})", 2),
        ("pulse(0 1 -0.3m 0.1m 0.1m 0.4m 1m)", 1),
        ("pulse(0 4 {-2.025m*k} 0.1m 0.1m 0.4m 1m)", 1),
        ("pulse(3 4 {k*1m} 0 0 0.4m)", 3),
        ("pulse(0 4 -0.15m 0.1m 0.1m 0 1m)", 2),
        ("sffm(1 2 1k 0 1 {-0.25m*k} 0 0)", 3),
        ("sffm(1 2 1k 0 1 {0.25m*k} 0 0)", 0),
        ("am(1 2 3 1k 5k {-0.25m*k})", 6),
        ("am(1 2 3 1k 5k)", 0),
        ("pwl(-2m 5 -1m 0 1m 2 2m 7)", 1),
        ("exp(0 1 -1m 1m 5m 1m)", 1 - 1 / 2.718281828),
    ],
)
def test_a_waveform_that_began_before_time_zero_gives_the_operating_point(wave, volts):
    circuit = minispice.parse(f"t\n.param k=1\nv1 a 0 {wave}\nr1 a 0 1")
    assert circuit.op()["v(a)"] == pytest.approx(volts)
    assert circuit.tran(1e-5, 1e-4)["v(a)"][0] == pytest.approx(volts)
