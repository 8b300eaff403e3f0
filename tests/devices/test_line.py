"""The lossless transmission line."""

import numpy as np
import pytest
from devices.benches import circuit, near, transient


@pytest.mark.parametrize("length", ["TD=2n", "F=125meg", "F=250meg NL=0.5"])
def test_input_impedance(length):
    run = circuit(f"I1 0 a AC 1\nT1 a 0 b 0 Z0=75 {length}\nRL b 0 20").ac(1e6, 9e8, points=12)
    tangent = 1j * np.tan(2 * np.pi * run["frequency"] * 2e-9)
    assert run["v(a)"] == near(75 * (20 + 75 * tangent) / (75 + 20 * tangent))


def test_at_dc_it_is_a_wire():
    assert circuit("V1 a 0 3\nT1 a 0 b 0 Z0=75 TD=1n\nRL b 0 20").op()["i(v1)"] == near(-0.15)


def test_reflections_follow_the_lattice_diagram():
    body = "V1 s 0 PULSE(0 1 0 0.1n)\nRS s a 25\nT1 a 0 b 0 Z0=75 TD=2n\nRL b 0 300"
    run = transient(body, 1e-10, 2e-8)
    arrivals = 0.75 * 1.6 * (-0.5 * 0.6) ** np.arange(5)
    wanted = sum(
        height * np.clip((run["time"] - (2 + 4 * k) * 1e-9) / 1e-10, 0, 1)
        for k, height in enumerate(arrivals)
    )
    assert run["v(b)"] == pytest.approx(wanted, abs=1e-6)


def test_a_matched_line_delays_a_sine_from_its_bias():
    run = transient("V1 a 0 SIN(2 1 50meg)\nT1 a 0 b 0 Z0=50 TD=7n\nRL b 0 50", 1e-10, 5e-8)
    wanted = 2 + np.sin(1e8 * np.pi * np.maximum(run["time"] - 7e-9, 0))
    assert run["v(b)"] == pytest.approx(wanted, abs=2e-4)
