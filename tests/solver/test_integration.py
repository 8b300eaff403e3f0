"""The integration formulas and the control of the step."""

import numpy as np
import pytest

import minispice

RC = "t\nv1 in 0 sin(0 1 1k)\nr1 in out 1k\nc1 out 0 200n\n"


def error(options, step):
    tran = minispice.parse(f"{RC}.options {options}").tran(step, 3e-3, 0, step)
    angle, lag = 2e3 * np.pi * tran["time"], 2e3 * np.pi * 2e-4
    exact = (np.sin(angle) - lag * (np.cos(angle) - np.exp(-angle / lag))) / (1 + lag**2)
    return abs(tran["v(out)"] - exact).max()


@pytest.mark.parametrize("method", ["trap", "gear"])
def test_half_the_step_gives_a_quarter_of_the_error(method):
    errors = [error(f"method={method}", step) for step in (4e-6, 2e-6, 1e-6)]
    assert -np.diff(np.log2(errors)) == pytest.approx([2, 2], abs=0.1)


def test_gear_errs_four_times_as_much_as_the_trapezoidal_rule():
    assert error("method=gear", 1e-6) / error("method=trap", 1e-6) == pytest.approx(4, rel=0.05)


def test_the_tolerance_governs_when_the_longest_step_does_not():
    assert error("reltol=1e-6", 1e-3) < 1e-4 < error("reltol=1e-3", 1e-3) < 2e-2


def test_the_trapezoidal_rule_keeps_a_tank_ringing():
    tran = minispice.parse("t\nl1 a 0 1m\nc1 a 0 1u ic=1").tran(2e-6, 20e-3, uic=True)
    energy = 1e-6 * tran["v(a)"] ** 2 + 1e-3 * tran["i(l1)"] ** 2
    assert energy[-1] == pytest.approx(1e-6, rel=1e-3)


def test_a_stiff_node_does_not_ring():
    tran = minispice.parse("t\nv1 a 0 pwl(0 0 1m 1 2m 1)\nr1 a b 1m\nc1 b 0 1u").tran(1e-5, 2e-3)
    time, current = tran["time"], -tran["i(v1)"]
    assert current[(time > 1e-5) & (time < 1e-3)] == pytest.approx(1e-3, rel=2e-3)
    assert abs(current[time > 1.01e-3]).max() < 2e-6


def test_a_narrow_pulse_is_not_stepped_over():
    circuit = minispice.parse("t\ni1 0 a pulse(0 1 0.4 1n 1n 1n)\nc1 a 0 1n\nr1 a 0 1t")
    assert circuit.tran(0.1, 0.5)["v(a)"].max() == pytest.approx(2, rel=0.01)


def test_a_runaway_is_called_one():
    circuit = minispice.parse("t\nc1 a 0 1u ic=1\nr1 a 0 -1")
    with pytest.raises(minispice.ConvergenceError, match=r"node 'a' .* grows without limit"):
        circuit.tran(1e-6, 1e-2, uic=True)


def test_chatter_is_got_through_with_a_warning():
    circuit = minispice.parse("""A switch that holds its own control at the threshold
        v1 in 0 pwl(0 0 1m 2)
        r1 in a 1k
        c1 a 0 1n
        s1 a 0 a 0 sw
        .model sw sw vt=1 ron=100""")
    tran = circuit.tran(1e-6, 1e-3)
    assert tran["v(a)"][-1] == pytest.approx(1, rel=0.1)
    assert "followed only coarsely" in tran.warnings[0]


def test_a_switch_slamming_wide_mosfets_is_followed_without_a_warning():
    circuit = minispice.parse("""t
        v1 in 0 pulse(0 1 2u 100n 100n 7u 15u)
        vdd vdd 0 20
        s1 g 0 in 0 sw
        rg vdd g 100k
        m1 d g vdd vdd p w=4m l=2u
        rd d 0 1k
        .model sw sw vt=5m ron=2m
        .model p pmos vto=-1 kp=20u tox=20n cgso=0.3n cgdo=0.3n""")
    tran = circuit.tran(1e-7, 8e-6)
    assert tran["v(d)"][-1] == pytest.approx(20 * 1e3 / (1e3 + 1 / (0.04 * 19)), rel=1e-4)
    assert tran.warnings == ()


def test_ringing_is_damped_after_a_spike_of_a_megavolt():
    circuit = minispice.parse("""t
        v1 p 0 12
        l1 p a 10m
        r1 a b 10
        s1 b 0 g 0 sw
        vg g 0 pulse(5 0 1m 1n 1n 1 2)
        .model sw sw vt=2.5 ron=0.1 roff=1meg""")
    tran = circuit.tran(1e-4, 3e-3)
    assert tran["v(a)"].max() > 1e6
    assert tran["v(a)"][tran["time"] > 1.1e-3] == pytest.approx(12, rel=2e-3)


def test_a_line_under_uic_begins_at_rest():
    circuit = minispice.parse("t\nv1 a 0 1\nr0 a c 50\nt1 c 0 b 0 z0=50 td=10n\nr1 b 0 1g")
    tran = circuit.tran(1e-9, 50e-9, uic=True)
    times = [5e-9, 9.9e-9, 10.1e-9, 19.9e-9, 20.1e-9]
    near, far = (np.interp(times, tran["time"], tran[name]) for name in ("v(c)", "v(b)"))
    assert far == pytest.approx([0, 0, 1, 1, 1], abs=1e-3)
    assert near == pytest.approx([0.5, 0.5, 0.5, 0.5, 1], abs=1e-3)


def test_a_node_does_not_overshoot_when_a_diode_cuts_its_inductor_off():
    circuit = minispice.parse("t\nv1 a 0 24\nl1 a x 1m ic=1\nd1 x b d\nv2 b 0 40\n.model d d")
    tran = circuit.tran(1e-6, 2e-4, uic=True)
    assert tran["v(x)"].max() > 40
    assert tran["v(x)"].min() == pytest.approx(24, rel=1e-3)
