"""Peaks and phases do not depend on the step that the user wrote, or a warning says so."""

import logging
import re

import numpy as np
import pytest
from pytest import approx
from reading import circuit
from scipy.integrate import solve_ivp

import minispice
from minispice.solver import monitor, step_collapse

THERMAL = 0.025865
STEPS = pytest.mark.parametrize("step", [1e-5, 1e-3, 2e-2])


def rectified(peak, resistance, farads, load, stop):
    """The diode's current in a half-wave rectifier at 50 Hz, by another integrator."""
    amperes = np.logspace(-14, 4, 4000)
    volts = THERMAL * np.log1p(amperes / 1e-12) + resistance * amperes

    def current(time, out):
        return np.interp(peak * np.sin(100 * np.pi * time) - out, volts, amperes)

    def slope(time, out):
        return (current(time, out) - out / load) / farads

    solved = solve_ivp(slope, (0, stop), [0.0], "LSODA", rtol=1e-9, atol=1e-9, max_step=2e-5)
    return current(solved.t, solved.y[0])[solved.t > stop / 2]


@pytest.fixture(scope="module", params=[(24, 0.05, 1e-3, 100), (325, 1, 1e-4, 1e5)])
def rectifier(request):
    peak, resistance, farads, load = request.param
    lines = (
        f"v1 in 0 sin(0 {peak} 50) | d1 in out d | c1 out 0 {farads} | rl out 0 {load}"
        f" | .model d d is=1p rs={resistance}"
    )
    return circuit(lines), rectified(*request.param, 0.2).max()


@STEPS
def test_a_rectifiers_peak_current(rectifier, step):
    result = rectifier[0].tran(step, 0.2)
    assert result.measure("min i(v1) from=0.1") == approx(-rectifier[1], rel=0.02)
    assert result["i(v1)"].max() < 1e-3 * rectifier[1]  # no ringing after it turns off


@STEPS
def test_a_diode_that_conducts_only_at_the_crest(step):
    lines = "v1 in 0 sin(0 300 50 0 0 5) | v2 k 0 299.4 | d1 in k d | .model d d is=1p"
    result = circuit(lines).tran(step, 1)
    assert result["i(v2)"].max() == approx(1e-12 * np.exp(0.6 / THERMAL), rel=0.02)


@pytest.mark.parametrize("step", [1e-4, 1e-1])
def test_the_spike_of_a_switch_that_closes_on_a_capacitor(step):
    lines = (
        "v1 in 0 10 | vg g 0 pulse(0 1 0.3 1m) | s1 in a g 0 s | c1 a 0 100p | r1 a 0 1meg"
        " | .model s sw vt=0.5 ron=2 roff=1e14"
    )
    result = circuit(lines).tran(step, 1)
    assert result["i(v1)"].min() == approx(-10 / 2, rel=0.02)
    assert result["v(a)"].max() == approx(10, rel=2e-3)
    assert not result.warnings


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("b1 a 0 v=time > 1m | c1 a 0 1u", "charges a capacitance at once"),
        ("b1 0 a i=time < 1m | l1 a 0 1m", "is cut off at once"),
    ],
)
def test_a_true_impulse_is_named(lines, words):
    (warning,) = circuit(lines).tran(1e-4, 2e-3).warnings
    assert re.search(f"at 1 ms .* {words}: the .* is an impulse", warning)


def test_an_impulse_has_its_area():
    result = circuit("b1 a 0 v=time > 1m | c1 a 0 1u").tran(1e-4, 2e-3)
    assert result.measure("integ i(b1)") == approx(-1e-6, rel=0.01)


@pytest.mark.parametrize("method", ["trap", "gear"])
def test_a_tank_keeps_its_phase_for_hundreds_of_cycles(method):
    lines = f"l1 a 0 100u | c1 a 0 1u ic=1 | .options method={method}"
    result = circuit(lines).tran(1e-3, 0.02, uic=True)
    assert result["v(a)"] == approx(np.cos(1e5 * result["time"]), abs=0.04)
    assert not result.warnings


def test_a_tuned_circuit_rings_up_to_its_q():
    lines = f"v1 in 0 sin(0 1 {1e5 / (2 * np.pi)}) | r1 in a 0.02 | l1 a b 100u | c1 b 0 1u"
    assert circuit(lines).tran(1e-3, 0.08)["v(b)"].max() == approx(500, rel=0.01)


def test_the_narrow_current_pulses_of_a_lightly_loaded_doubler():
    lines = (
        "v1 in 0 sin(0 313 50) | rs in a 1.74 | cp a p 2.57u | d1 0 p d | d2 p s d | cs s 0 2.57u"
        " | rl s 0 7.94meg | .model d d is=4.36n n=1.12 rs=0.0113"
    )
    result = circuit(lines).tran(1e-3, 1)
    # By ngspice, in steps of 0.5 µs.
    assert result.measure("max i(v1) from=0.5") == approx(12.558e-3, rel=0.02)


def test_a_diode_at_each_crest_does_not_hide_a_resonance():
    lines = (
        "v1 in 0 sin(0 4.86 950k) | rs in a 29.8k | l1 a 0 50.259u | c1 a 0 558.44p | d1 a out d"
        " | c2 out 0 105p | rl out 0 200k | .model d d is=5.77p n=1.52 rs=0.234 cjo=8.64p tt=16.4n"
    )
    result = circuit(lines).tran(3.15e-7, 315e-6)
    # By ngspice, in steps of 0.2 ns.
    assert result.measure("min v(out) from=160u") == approx(2.1343, rel=0.02)


def test_picosecond_steps_settle_at_an_unbiased_junction():
    lines = (
        "v1 in 0 19.1 | r1 in x 1meg | l1 x 0 643u | d1 out x d | c1 out 0 27.4u | rl out 0 5"
        " | i1 0 x pwl(0 0 1p 0.5n 9p 0) | cx x 0 0.01p | .model d d is=30.8p rs=0.274 cjo=75.3p"
    )
    result = circuit(lines).tran(1e-12, 1e-9)
    assert result["v(x)"][-1] == approx(0.5e-9 * 4.5e-12 / 75.31e-12, rel=0.01)


def test_a_phase_that_would_cost_too_much_gets_a_warning_and_a_step():
    tank = circuit("l1 a 0 1u | c1 a 0 1u ic=1 | .save v(a)")
    (warning,) = tank.tran(1e-3, 0.2, 0.1999, uic=True).warnings
    assert "the step is too long for the resonance at 159 kHz" in warning
    # The trapezoidal rule then loses ω·t·(ωh)²/12, or 0.014 rad.
    assert warning.endswith("give .tran a longest step of 900 ps")


def test_an_oscillation_that_was_given_up_is_not_taken_up_near_the_end(monkeypatch):
    monkeypatch.setattr(monitor, "_MAX_STEPS", 1e5)  # enough for the last fifth of the run
    tank = circuit("l1 a 0 1u | c1 a 0 1u | b1 a 0 i=0.2*(v(a)*v(a)*v(a)-v(a))")
    result = tank.tran(1e-3, 0.1)
    assert any("too long to show" in warning for warning in result.warnings)
    assert abs(result["v(a)"]).max() < 1e-3


#: An oscillator of about 1 GHz that nobody meant, in a run of a second.
PARASITE = (
    "b1 out 0 v=5*tanh(1e3*v(p,m)) | r1 out p 1k | r2 p 0 1k | r3 out m 1k | c1 m 0 0.5p"
    " | .save v(m)"
)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(step_collapse, "_INTERVAL", step_collapse._INTERVAL / 20)


def test_a_collapsed_step_is_told_at_once_and_then_ends_the_run(impatient, caplog):
    with caplog.at_level(logging.INFO, "minispice"), pytest.raises(minispice.Error) as caught:
        circuit(PARASITE).tran(1e-3, 1)
    assert re.search("the step has collapsed to .* at node '(out|p|m)' .at ", caught.value.message)
    assert sum("this run may be slow" in line for line in caplog.messages) == 1


def test_steps_that_the_user_asked_for_have_not_collapsed(impatient):
    result = circuit(PARASITE).tran(1e-11, 3e-6, 2.99e-6)
    assert result["v(m)"].max() == approx(2.5, rel=0.01)


def test_a_node_that_only_leakage_holds_does_not_shorten_the_steps():
    lines = (
        "vdd d 0 3.3 | ven e 0 pulse(0 3.3 1m 1n 1n 200n 1) | r1 d a 10k | r2 d b 10k"
        " | c1 a 0 100f | c2 b 0 100f | m1 a b t 0 n w=10u l=1u | m2 b a t 0 n w=10u l=1u"
        " | m3 t e 0 0 n w=10u l=1u | .model n nmos vto=0.7 kp=100u lambda=0.02"
    )
    result = circuit(lines).tran(1e-5, 1.1e-3)
    assert result.measure("pp v(a,b)") > 3
    assert len(result["time"]) < 1000


def test_a_step_of_current_into_an_empty_capacitor_is_no_impulse():
    result = circuit("b1 0 o i=1m*u(time-1m) | c1 o 0 1u | r1 o 0 1k").tran(1e-5, 2e-3)
    assert result["v(o)"][-1] == approx(1 - np.exp(-1), rel=1e-3)
    assert not result.warnings


def test_ringing_too_small_to_see_gets_no_warning():
    lines = (
        "v1 a b sin(0 325 50) | rs a x 0.5 | ls x y 100u | d1 y p d | d2 b p d | d3 0 y d"
        " | d4 0 b d | c1 p 0 470u | rl p 0 200 | rg b 0 10meg"
        " | .model d d is=2.5n n=1.75 rs=0.6 cjo=2p tt=5n"
    )
    assert not circuit(lines).tran(1e-3, 0.5).warnings


def test_a_brief_ringing_in_a_long_run_keeps_its_phase():
    lines = "v1 a 0 pwl(0 0 1m 5) | l1 a b 10n | r1 b c 5m | c1 c 0 100n"
    result = circuit(lines).tran(1e-4, 1)
    decay, since = 5e-3 / 2e-8, 2e-6
    omega = np.sqrt(1e15 - decay**2)
    exact = 5e-4 * np.exp(-decay * since) * np.cos(omega * since - decay / omega)
    assert result.measure("find i(l1) at=1.002m") == approx(exact, abs=1e-5)
    assert not result.warnings


@pytest.mark.parametrize("step", [1e-4, 1e-2])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [("exp(-((time-0.4137)/10u)**2)", np.pi**0.5), ("1/cosh((time-0.4137)/1m)", 100 * np.pi)],
)
def test_a_smooth_pulse_in_time_is_not_stepped_over(pulse, area, step):
    result = circuit(f"b1 0 o i={pulse} | c1 o 0 10u").tran(step, 1, uic=True)
    assert result["v(o)"][-1] == approx(area, rel=0.01)


def test_ringing_in_a_part_of_each_cycle_is_followed_alike_in_all():
    lines = (
        "vin in 0 26 | vg g 0 pulse(0 1 0 10n 10n 1.4u 4.5u) | s1 in x g 0 s | d1 0 x d"
        " | l1 x out 9u | c1 out 0 1u | rl out 0 43 | .model s sw vt=0.5 ron=0.05 roff=1meg"
        " | .model d d is=5p n=1.5 rs=0.2 cjo=100p tt=8n"
    )
    result = circuit(lines).tran(1e-6, 4.5e-4)
    at_closing = np.interp(4.5e-6 * np.arange(50, 100), result["time"], result["v(x)"])
    assert np.ptp(at_closing) < 0.1 * np.ptp(result["v(x)"])  # the steady state repeats


@pytest.mark.parametrize("stop", [1, 10])
def test_a_discharge_that_is_brief_beside_the_run(stop):
    lines = (
        f"v1 p 0 300 | rc p a 100k | c1 a 0 100u | vg g 0 pulse(0 1 {stop / 2} 1u)"
        " | s1 a b g 0 s | l1 b 0 10u | .model s sw vt=0.5 ron=0.11"
    )
    result = circuit(lines).tran(stop / 100, stop)
    decay = 0.11 / 2e-5
    omega = np.sqrt(1e9 - decay**2)
    peak = 300 * np.sqrt(10) * np.exp(-decay * np.arctan(omega / decay) / omega)
    assert result["i(l1)"].max() == approx(peak, rel=0.005)
    assert not result.warnings


@pytest.mark.parametrize("save", ["", "| .save v(b)"])
def test_a_diodes_storage_time(save):
    lines = f"v1 a 0 pulse(10 -10 1m 1n) | r1 a b 100 | d1 b 0 d | .model d d is=7n tt=2u {save}"
    result = circuit(lines).tran(2e-4, 1e-2)
    drop = result["v(b)"][0]
    expected = 2e-6 * np.log(1 + (10 - drop) / (10 + drop))
    assert result.measure("when v(b)=-5") - 1e-3 == approx(expected, rel=0.01)


def test_a_transistors_storage_time():
    lines = (
        "v1 p 0 5 | vi i 0 pulse(5 0 1m 5n) | rb i b 4.7k | q1 o b 0 n | rc p o 1k"
        " | .model n npn is=14f bf=250 br=6 cjc=7p cje=22p tr=47n tf=0.4n"
    )
    delays = [
        circuit(deck).tran(2e-5, 2e-3).measure("when v(o)=2.5") - 1e-3
        for deck in (lines, f"{lines} | .options reltol=1e-6")
    ]
    assert delays[0] == approx(delays[1], rel=0.02)


def test_a_crystals_amplitude_does_not_depend_on_the_step():
    pierce = circuit(
        "b1 a 0 v=2.5-2.5*tanh(6*(v(i)-2.5)) | ro a o 2k | rf i a 1meg | c1 i 0 22p | c2 o 0 22p"
        " | lm i 1 10m | cm 1 2 158f | rm 2 o 50 | c0 i o 4p | .save i(lm) v(a)"
    )
    careless, fine = (
        pierce.tran(step, 2e-3).measure("pp i(lm) from=1.9m") for step in (4e-5, 4e-9)
    )
    assert careless == approx(fine, rel=0.005)


def test_the_rms_of_ramps_with_few_points():
    result = circuit("v1 i 0 pwl(0 0 1 1) | b1 e 0 v=v(i)-floor(v(i)*256)/256").tran(0.01, 1)
    assert result.measure("rms v(e)") == approx(1 / 256 / np.sqrt(3), rel=1e-3)


@pytest.mark.parametrize("stop", [1e-2, 1, 100])
@pytest.mark.parametrize(("henries", "farads"), [(1e-5, 1e-4), (1e-7, 1e-8)])
def test_what_grows_from_zero_is_not_taken_for_jumps(henries, farads, stop):
    lines = (
        f"v1 a 0 300 | vg g 0 pulse(0 1 {stop / 2} 1u) | s1 a b g 0 s | l1 b c {henries}"
        f" | c1 c 0 {farads} | r1 c 0 100k | .model s sw vt=0.5 ron=0.1"
    )
    damping = 0.05 * np.sqrt(farads / henries)
    overshoot = np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    result = circuit(lines).tran(stop / 100, stop)
    assert result["v(c)"].max() == approx(300 * (1 + overshoot), rel=0.01)


@pytest.mark.parametrize("volts", [0.01, 100])
@pytest.mark.parametrize("drive", ["v1 a 0 pulse(0 {} 0.2 60n)", "b1 a 0 v={}*u(time-0.2)"])
def test_a_brief_ring_late_in_a_long_run(drive, volts):
    lines = f"{drive.format(volts)} | r1 a b 6 | l1 b c 10u | c1 c 0 100n"
    overshoot = np.exp(-np.pi * 0.3 / np.sqrt(1 - 0.3**2))
    result = circuit(lines).tran(4e-3, 0.4)
    assert result["v(c)"].max() == approx(volts * (1 + overshoot), rel=0.02)


def test_the_current_of_a_choke_input_bridge():
    """It flows from a small difference of voltages, so the sine's area must be right."""
    wave = circuit(
        "v1 in 0 sin(0 101 60)\nrs in a 0.0991\nd1 a p d\nd2 0 p d\nd3 n a d\nd4 n 0 d\n"
        "rn n 0 1meg\nrp p n 100k\nl1 p out 42.2m\nc1 out n 4.86m\nrl out n 756\n"
        ".model d d is=15.7p n=1.27 rs=0.086"
    ).tran(18.1e-3, 0.905)
    assert wave["i(v1)"][wave["time"] > 0.45].max() == approx(0.1997, rel=0.01)  # by ngspice


def test_choosing_pivots_counts_as_work(monkeypatch):
    """Or a run whose every step is a struggle would be slow for long before that is said."""
    paces = []
    monkeypatch.setattr(
        step_collapse.CollapseDetector, "check", lambda self, other_work: paces.append(self)
    )
    circuit(PARASITE).tran(1e-11, 1e-9)
    monkeypatch.undo()
    t = paces[-1].t
    t.stop, t.control.max_step, t.control.breakpoint_count = 1.0, 1e-3, 0
    assert paces[-1].check(0) is None
    paces[-1].engine.system.factors.orderings = 2_000_000
    assert paces[-1].check(0).step == approx(t.time / t.accepted)
