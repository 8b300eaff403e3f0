"""What happens between two steps is found, however long a step the user wrote."""

import numpy as np
import pytest
from pytest import approx
from reading import circuit

#: It is above 0.999 for 1.4% of each cycle, which is less than half of the longest step.
SINE = "v1 in 0 sin(0 1 1k 0 0 7)"
ANGLE = np.arccos(0.999)
SHARE_ABOVE, MEAN_EXCESS = ANGLE / np.pi, (np.sin(ANGLE) - 0.999 * ANGLE) / np.pi


def mean(result, name):
    return result.measure(f"avg {name}")


@pytest.mark.parametrize(
    "law",
    [
        "v(in) > 0.999",
        "if(v(in) >= 0.999, 1, 0)",
        "v(in) < 0.999 ? 0 : 1",
        "u(v(in) - 0.999)",
        "(1 + sgn(v(in) - 0.999))/2",
        "buf(v(in) - 0.499)",
        "floor(v(in)/4 + 1 - 0.999/4)",
        "sin(2*pi*1k*time + 1) > 0.999",
    ],
)
def test_a_jump_that_is_undone_within_one_step(law):
    result = circuit(f"{SINE} | b1 out 0 v={{{law}}}").tran(1e-3, 0.05)
    assert mean(result, "v(out)") == approx(SHARE_ABOVE, rel=0.005)


@pytest.mark.parametrize(
    "law",
    [
        "uramp(v(in) - 0.999)",
        "max(v(in), 0.999) - 0.999",
        "v(in) - min(v(in), 0.999)",
        "limit(v(in), 0.999, 2) - 0.999",
        "(abs(v(in) - 0.999) + v(in) - 0.999)/2",
        "table(v(in), 0.999, 0, 1.999, 1)",
    ],
)
def test_a_kink_that_is_undone_within_one_step(law):
    result = circuit(f"{SINE} | b1 out 0 v={{1k*({law})}}").tran(1e-3, 0.05)
    assert mean(result, "v(out)") == approx(1e3 * MEAN_EXCESS, rel=0.03)


def test_a_switch_that_closes_only_at_the_tips():
    lines = f"{SINE} | v2 a 0 1 | s1 a out in 0 s | r1 out 0 1k | .model s sw vt=0.999 ron=1m"
    result = circuit(lines).tran(1e-3, 0.05)
    assert mean(result, "v(out)") == approx(SHARE_ABOVE, rel=0.005)


def test_an_ideal_diode_that_conducts_only_at_the_tips():
    lines = f"{SINE} | d1 in out d | r1 out 0 1k | .model d d ron=1m vfwd=0.999"
    result = circuit(lines).tran(1e-3, 0.05)
    assert mean(result, "v(out)") == approx(MEAN_EXCESS, rel=0.03)


def test_a_narrow_window_on_a_ramp():
    lines = "v1 in 0 pwl(0 0 1 1) | b1 out 0 v=abs(v(in) - 0.4321) < 1e-4"
    assert mean(circuit(lines).tran(0.1, 1), "v(out)") == approx(2e-4, rel=0.005)


@pytest.mark.parametrize("duty", [0.002, 0.998])
def test_a_modulator_at_an_extreme_duty(duty):
    lines = f"v1 t 0 pwl(0 0 5u 1 10u 0) r=0 | b1 out 0 v=v(t) < {duty}"
    assert mean(circuit(lines).tran(1e-4, 1e-3), "v(out)") == approx(duty, abs=1e-5)


@pytest.mark.parametrize(
    "source", ["v1 a 0 pulse(0 1 1u 1n 1n 20n 1)", "b1 a 0 v=time > 1.0005u && time < 1.0215u"]
)
def test_a_short_pulse_comes_whole_through_two_lines(source):
    lines = f"{source} | t1 a 0 b 0 z0=50 td=3.3u | t2 b 0 c 0 z0=50 td=4.1u | r1 c 0 50"
    result = circuit(lines).tran(1e-6, 2e-5)
    assert result["v(c)"].max() == approx(1, abs=1e-3)
    assert result.measure("integ v(c)") == approx(21e-9, rel=0.005)
    assert result.measure("when v(c)=0.5 rise=1") == approx(8.4005e-6, abs=1e-10)


def test_corners_that_are_tiny_beside_the_run_are_points():
    result = circuit("v1 a 0 pulse(0 1 0.3 10p 10p 30p 0.4) | r1 a 0 1").tran(0.1, 1)
    corners = np.add.outer([0.3, 0.7], [0, 1e-11, 4e-11, 5e-11]).ravel()
    assert abs(result["time"][:, None] - corners).min(axis=0) == approx(0, abs=1e-15)
    assert result.measure("integ v(a)") == approx(8e-11, rel=1e-3)
