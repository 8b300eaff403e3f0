import numpy as np
import pytest
from pytest import approx

import minispice

#: The time constant is 1 ms.
RC = "rc\nv1 in 0 1\nr1 in out 1k\nc1 out 0 1u {}\n"
TANK = "tank\nc1 a 0 1u ic=1\nl1 a 0 1m\n"
SINE = "sine\nv1 in 0 sin(0 1 1k)\nr1 in out 1k\nc1 out 0 100n\n"
METHODS = pytest.mark.parametrize("method", ["trap", "gear"])


def decay(result, since=0.0):
    return np.exp(-np.maximum(result["time"] - since, 0) / 1e-3)


@METHODS
def test_a_step_into_an_rc(method):
    deck = RC.format("").replace("v1 in 0 1", "v1 in 0 pulse(0 1 1m 1n)")
    result = minispice.parse(f"{deck}.options method={method}").tran(10e-6, 5e-3)
    assert result.axis == "time"
    assert result["time"][[0, -1]].tolist() == [0, 5e-3]
    assert (np.diff(result["time"]) > 0).all()
    assert result["v(out)"] == approx(1 - decay(result, 1e-3), abs=1e-4)


@METHODS
def test_a_sine_with_its_currents_differences_and_power(method):
    result = minispice.parse(f"{SINE}.options method={method}").tran(1e-6, 2e-3)
    t, omega = result["time"], 2e3 * np.pi
    gain = 1 / (1 + 1e-4j * omega)
    out = (gain * np.exp(1j * omega * t)).imag - gain.imag * np.exp(-t / 1e-4)
    drop = np.sin(omega * t) - out
    assert result["v(out)"] == approx(out, abs=1e-4)
    assert result["v(in,out)"] == approx(drop, abs=1e-4)
    assert result["vm(in,out)"] == approx(abs(drop), abs=1e-4)
    for name in ("i(r1)", "i(c1)", "@c1[i]", "-i(v1)"):
        assert result[name] == approx(drop / 1e3, abs=1e-7), name
    assert result["@c1[p]"] == approx(out * drop / 1e3, abs=1e-7)
    assert result["@v1[p] + @r1[p] + @c1[p]"] == approx(0, abs=1e-8)


@METHODS
def test_both_methods_are_of_second_order(method):
    circuit = minispice.parse(RC.format("ic=0") + f".options method={method} reltol=0.1")
    errors = [
        abs(circuit.tran(step, 2e-3, uic=True)["v(out)"][-1] - (1 - np.exp(-2)))
        for step in (8e-6, 4e-6)
    ]
    assert errors[0] / errors[1] == approx(4, rel=0.15)


def test_the_trapezoidal_rule_keeps_a_tanks_energy_and_gear_damps_it():
    def energy_left(method):
        loose = minispice.parse(f"{TANK}.options method={method} reltol=0.3")
        result = loose.tran(5e-6, 10e-3, uic=True)
        return result["v(a)^2 + 1k * i(l1)^2"][-1]

    assert energy_left("trap") == approx(1, abs=2e-3)
    assert 0.5 < energy_left("gear") < 0.98


def test_the_start_hides_points_and_does_not_move_time():
    for result in (
        minispice.parse(RC.format("")).tran(10e-6, 3e-3, 2e-3, uic=True),
        minispice.parse(RC.format("") + ".tran 10u 3m 2m uic").run().tran,
    ):
        assert result["time"][[0, -1]] == approx([2e-3, 3e-3])
        assert result["v(out)"] == approx(1 - decay(result), abs=1e-4)


def test_the_longest_step():
    for result in (
        minispice.parse(RC.format("")).tran(1e-3, 5e-3, max_step="7u"),
        minispice.parse(RC.format("") + ".tran 1m 5m 0 7u").run().tran,
    ):
        assert np.diff(result["time"]).max() == approx(7e-6)


def test_error_control_follows_what_is_faster_than_the_step():
    deck = "fast\nv1 in 0 pulse(0 1 0.3 1n)\nr1 in out 1k\nc1 out 0 1u"
    result = minispice.parse(deck).tran(0.1, 1)
    assert result["v(out)"] == approx(1 - decay(result, 0.3), abs=5e-3)
    assert len(result["time"]) < 300


def test_every_corner_is_a_point():
    corners = [1.234e-3, 1.235e-3, 1.236e-3]
    deck = "spike\ni1 0 a pwl(0 0 {} 0 {} 1 {} 0)\nc1 a 0 1u\nr1 a 0 1g".format(*corners)
    result = minispice.parse(deck).tran(1e-3, 1)
    assert [abs(result["time"] - corner).min() for corner in corners] == approx([0, 0, 0])
    assert result["v(a)"].max() == approx(1, rel=2e-3)


@pytest.mark.parametrize(
    ("on_capacitor", "cards", "uic", "first"),
    [
        ("", "", False, 1.0),
        ("", "", True, 0.0),
        ("ic=0.25", "", True, 0.25),
        ("", ".ic v(out)=0.5", True, 0.5),
        ("", ".ic v(out)=0.5", False, 0.5),
        ("ic=0.25", ".ic v(out)=0.5", True, 0.25),
        ("", ".nodeset v(out)=0.5", False, 1.0),
    ],
)
def test_where_a_transient_starts(on_capacitor, cards, uic, first):
    result = minispice.parse(RC.format(on_capacitor) + cards).tran(10e-6, 2e-3, uic=uic)
    assert result["v(out)"] == approx(1 + (first - 1) * decay(result), abs=1e-4)
    assert result["i(c1)"][1:] == approx((1 - first) * decay(result)[1:] / 1e3, abs=1e-7)
    assert result.warnings == ()


def test_ic_on_an_element_needs_uic_and_says_so():
    result = minispice.parse(RC.format("ic=0.25")).tran(10e-6, 1e-3)
    assert result["v(out)"] == approx(1)
    assert "IC= is ignored without UIC" in result.warnings[0]


def test_an_inductors_initial_current():
    result = minispice.parse("rl\nl1 a 0 1 ic=2m\nr1 a 0 1k").tran(10e-6, 3e-3, uic=True)
    assert result["i(l1)"] == approx(2e-3 * decay(result), rel=1e-3)


def test_a_pins_current_includes_the_charge_that_it_moves():
    deck = "ramp\nv1 c 0 pwl(0 0 1u 1)\nq1 c 0 0 qn\n.model qn npn cjc=10p mjc=0"
    result = minispice.parse(deck).tran(1e-8, 0.9e-6)
    assert result["ic(q1)"][3:] == approx(10e-6, rel=1e-3)
    assert result["ib(q1)"][3:] == approx(-10e-6, rel=1e-3)


def test_a_figure_that_depends_on_history_is_refused_and_not_guessed():
    deck = "s\nv1 a 0 1\nvc c 0 pwl(0 2 1 -2)\ns1 a 0 c 0 sw\n.model sw sw ron=2 roff=1meg vh={}"
    plain = minispice.parse(deck.format(0)).tran(0.01, 1)
    assert plain["@s1[resistance]"][[0, -1]] == approx([2, 1e6])
    result = minispice.parse(deck.format(1)).tran(0.01, 1)
    assert np.interp([0.7, 0.8], result["time"], result["@s1[power]"]) == approx([0.5, 1e-6])
    with pytest.raises(minispice.NetlistError, match="depends on what s1 did before"):
        result["@s1[resistance]"]


def test_a_runaway_stops_with_its_time_and_keeps_only_finite_points():
    with pytest.raises(minispice.ConvergenceError, match=r"stopped at \d.*node 'a'") as caught:
        minispice.parse("runaway\nc1 a 0 1u ic=1\nr1 a 0 -1").tran(1e-7, 1e-2, uic=True)
    partial = caught.value.partial
    assert partial.partial
    assert "partial" in repr(partial)
    assert np.isfinite(partial["v(a)"]).all()
    assert np.log(partial["v(a)"]) == approx(partial["time"] / 1e-6, rel=1e-2, abs=1e-3)


@pytest.mark.parametrize("times", [(0, 0), (1, 2, 3), (-1, 2), (1, 2, 0, -1), (1e-15, 1000)])
def test_bad_times(times):
    with pytest.raises(minispice.NetlistError, match=r"a transient needs|limit on points"):
        minispice.parse(SINE).tran(*times)


TIMER = "timer\nv1 p 0 9\nra p dis 1k\nrb dis c 10k\nc1 c 0 100n\n"
DISCHARGERS = {
    "switch": "s1 dis 0 c 0 sw\n.model sw sw(vt=4.5 vh=1.5 ron=1m)",
    "latch": "b1 set 0 v=v(c) > 6 ? 1 : (v(c) < 3 ? 0 : v(q) > 0.5)\nrq set q 100\ncq q 0 1n\n"
    "s1 dis 0 q 0 sw\n.model sw sw(vt=0.5 vh=0.1 ron=1m)",
}


@pytest.mark.parametrize("discharger", DISCHARGERS.values(), ids=DISCHARGERS)
def test_a_timer_has_no_operating_point_and_runs_all_the_same(discharger):
    result = minispice.parse(TIMER + discharger).tran(10e-6, 6e-3)
    assert "starts as if it had UIC" in result.warnings[0]
    first, second = (result.measure(f"when v(c)=4.5 rise={n}") for n in (1, 2))
    assert first == approx(np.log(2) * 11e3 * 100e-9, rel=2e-3)
    assert second - first == approx(np.log(2) * 21e3 * 100e-9, rel=2e-3)


def test_a_switch_that_undoes_itself_is_named():
    with pytest.raises(minispice.ConvergenceError, match="does s1 change its own control"):
        minispice.parse(TIMER + DISCHARGERS["switch"]).op()


def test_a_dc_value_that_the_waveform_overrides_is_warned_of():
    circuit = minispice.parse(SINE)
    (warning,) = circuit.with_values(v1=3).tran(1e-5, 1e-3).warnings
    assert "DC value of v1 has no effect" in warning
    assert not circuit.with_values(r1=3).tran(1e-5, 1e-3).warnings


def test_startup_ramps_the_supplies_of_the_top_level():
    inner = "x1 ref s\n.subckt s p\nv1 p 0 2\n.ends\n"
    run = minispice.parse(f"{RC.format('')}{inner}.op\n.tran 5m startup").run()
    time, ramp = run.tran["time"], 20e-6
    assert run.tran["v(in)"] == approx(np.minimum(time / ramp, 1))
    assert run.tran["v(ref)"] == approx(2)
    charged = 1 - 1e-3 / ramp * np.expm1(ramp / 1e-3) * decay(run.tran)
    assert run.tran["v(out)"][time > ramp] == approx(charged[time > ramp], abs=1e-4)
    assert run.op["v(out)"] == approx(1)
    assert not run.warnings


def test_startup_says_what_it_does_not_ramp():
    run = minispice.parse(SINE.replace("sin(0", "sin(3") + ".tran 1m startup").run()
    assert "STARTUP ramps only DC sources, so v1 starts at once" in run.warnings[0]
