"""Sources and passives that are given by expressions."""

import math

import numpy as np
import pytest
from devices.benches import circuit, near, transient
from scipy.special import lambertw

#: With v(a) = x, v(b) = 3 and i(vb) = −1.5
FORMS = {
    "B1 out 0 V=v(a)**2 * v(a,b) + i(vb)": lambda x: x * x * (x - 3) - 1.5,
    "B1 0 out I=tanh(v(a)) + temper": lambda x: np.tanh(x) + 27,
    "B1 out 0 V=v(a) > 0 ? exp(v(a)) : atan(v(a))": lambda x: np.where(
        x > 0, np.exp(x), np.arctan(x)
    ),
    "E1 out 0 VALUE={if(v(a) > 0, sqrt(v(a)), limit(2 * v(a), -1, 1))}": lambda x: np.where(
        x > 0, np.sqrt(abs(x)), np.maximum(2 * x, -1)
    ),
    "G1 0 out TABLE {v(a)} = (-1, 2) (0, 0) (1, 5)": lambda x: np.interp(x, [-1, 0, 1], [2, 0, 5]),
    "E1 out 0 POLY(2) a 0 b 0 1 2 3 4 5 6": lambda x: 1 + 2 * x + 9 + 4 * x * x + 15 * x + 54,
    "F1 0 out POLY(1) VA 1 2 3": lambda x: 1 - 2 * x + 3 * x * x,
    "I1 0 out 1\nR1 out 0 R={1 + v(a)**2}": lambda x: (1 + x * x) / (2 + x * x),
}


@pytest.mark.parametrize("element", FORMS)
def test_its_value_and_its_slope(element):
    bench = circuit(f"VA a 0 0.4 AC 1\nRA a 0 1\nVB b 0 3\nRB b 0 2\n{element}\nRL out 0 1")
    law, sweep = FORMS[element], bench.dc("va", -1.75, 1.75, 0.5)
    assert sweep["v(out)"] == near(law(sweep["va"]))
    assert sweep.warnings == bench.warnings
    slope = (law(0.4 + 1e-5) - law(0.4 - 1e-5)) / 2e-5
    assert bench.ac(1, 1, points=1)["v(out)"] == near([slope])


def test_time_rate_and_integral():
    run = transient("B1 a 0 V=1 - cos(time)\nB2 b 0 V=ddt(v(a))\nB3 c 0 V=idt(v(a), 2)", 0.01, 7)
    t = run["time"]
    assert run["v(b)"] == pytest.approx(np.sin(t), abs=1e-3)
    assert run["v(c)"] == pytest.approx(2 + t - np.sin(t), abs=1e-3)


def test_a_rate_in_ac():
    run = circuit("V1 a 0 AC 1\nB1 b 0 V=ddt(v(a))").ac(1, 1e3, 1)
    assert run["v(b)"] == near(2j * np.pi * run["frequency"])


@pytest.mark.parametrize("law", ["Q={v(a) + v(a)**2 / 2}", "Q=x + x**2 / 2", "C={1 + v(a)}"])
def test_a_capacitor_that_grows_with_its_voltage(law):
    run = transient(f"I1 0 a 1\nC1 a 0 {law}", 0.01, 4, uic=True)
    assert run["v(a)"] == pytest.approx(np.sqrt(1 + 2 * run["time"]) - 1, abs=1e-4)


def test_a_step_in_time_is_found_between_the_steps():
    run = circuit("B1 0 a I=time > 0.337 ? 1 : 0\nC1 a 0 1", "").tran(0.1, 1, uic=True)
    assert run["v(a)"][-1] == near(0.663, 1e-3)


def test_an_exponential_converges_from_far_away():
    op = circuit("V1 s 0 15\nR1 s a 1k\nB1 a 0 I=1e-14 * exp(v(a) / 0.025)").op()
    assert op["v(a)"] == near(15 - 0.025 * lambertw(1e-11 / 0.025 * math.exp(600)).real)


@pytest.mark.parametrize(
    ("law", "wanted"), [("ln(v(a))", math.log(4)), ("sqrt(v(a) - 3)", 1), ("1 / v(a)", 0.25)]
)
def test_a_domain_error_on_the_way_does_not_matter(law, wanted):
    op = circuit(f"I1 0 a 4\nR1 a 0 1\nB1 b 0 V={law}").op()
    assert op["v(b)"] == near(wanted)
    assert not op.warnings


def test_a_domain_error_at_the_solution_is_reported():
    (warning,) = circuit("I1 0 a 2\nR1 a 0 1\nB1 b 0 V=sqrt(v(a) - 3)").op().warnings
    assert "B1 calls a function outside its domain" in warning


@pytest.mark.parametrize("law", ["1 / v(a)", "ln(v(a))", "db(v(a))", "atanh(1 + v(a))"])
def test_infinity_at_the_solution_is_reported(law):
    (warning,) = circuit(f"R1 a 0 1\nB1 b 0 V={law}").op().warnings
    assert "outside its domain or divides by zero" in warning


@pytest.mark.parametrize("phase", ["time - floor(time)", "time % 1"])
def test_a_clock_made_from_time_is_not_stepped_over(phase):
    run = circuit(f"B1 0 a I=({phase}) < 0.1\nC1 a 0 1", "").tran(1, 50, uic=True)
    assert run["v(a)"][-1] == near(5, 1e-3)
