"""Independent sources with their waveforms, and the linear controlled sources."""

import cmath
import math

import numpy as np
import pytest
from devices.benches import circuit, near
from numpy import exp, interp, maximum, pi, sin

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
    "AM(2 1.5 0.2 1 0)": lambda t: 2 * (1.5 + sin(0.4 * pi * t)) * sin(2 * pi * t),
}


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_waveform(waveform):
    run = circuit(f"V1 a 0 {waveform}\nI1 0 b {waveform}\nR1 b 0 1", "").tran(STEP, STOP)
    wanted = pytest.approx(WAVEFORMS[waveform](run["time"]), abs=1e-9)
    assert run["v(a)"] == wanted
    assert run["v(b)"] == wanted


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
        ("pwl(-2m 5 -1m 0 1m 2 2m 7)", 1),
        ("exp(0 1 -1m 1m 5m 1m)", 1 - 1 / 2.718281828),
    ],
)
def test_a_waveform_that_began_before_time_zero_gives_the_operating_point(wave, volts):
    circuit = minispice.parse(f"t\n.param k=1\nv1 a 0 {wave}\nr1 a 0 1")
    assert circuit.op()["v(a)"] == pytest.approx(volts)
    assert circuit.tran(1e-5, 1e-4)["v(a)"][0] == pytest.approx(volts)
