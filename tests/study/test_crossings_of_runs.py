"""Measurements, steps and expectations where a name or a value has two roles. A bar ends a line."""

import pytest
from pytest import approx

import minispice

DIVIDER = ".param rl=1k | V1 in 0 10 AC 1 | R1 in out 1k | R2 out 0 {rl}"
HEATED = "V1 a 0 1 | R1 a b 1k tc1=0.01 | R2 b 0 1k | .param kelvins={temp + 273}"


def circuit(lines):
    return minispice.parse("title\n" + lines.replace(" | ", "\n"))


def test_a_parameter_is_its_sensitivity_only_on_a_sens_card():
    cards = ".op | .sens v(out) | .meas sens slope find rl | *expect: v(out)**2 / rl = 25m"
    run = circuit(f"{DIVIDER} | {cards}").run()
    assert run.measures["slope"] == approx(10 / 4e3)
    assert [verdict.holds for verdict in run[0].verdicts] == [True]


@pytest.mark.parametrize("swept", ["temp", "temper"])
@pytest.mark.parametrize("signal", ["temp", "par('temper')", "temp-sweep", "{kelvins - 273}"])
def test_what_follows_a_dc_sweep_is_measured_along_it(swept, signal):
    run = circuit(f"{HEATED} | .dc {swept} 27 127 1 | .meas dc t find {signal} when v(b)=0.4").run()
    assert run.measures["t"] == approx(77)


def test_a_parameter_follows_an_outer_sweep():
    cards = ".param twice={2*rl} | .dc v1 0 1 1 rl 1k 3k 1k | .meas dc most max {twice + 0*v(in)}"
    assert circuit(f"{DIVIDER} | {cards}").run().measures["most"] == approx(6e3)


def test_a_parameter_named_like_the_swept_source_stays_put():
    lines = ".param vdd=5 | Vdd a 0 {vdd} | R1 a b 1k | R2 b 0 1k | .dc vdd 0 10 1"
    assert circuit(f"{lines} | .meas dc x when v(b)={{vdd/2}}").run().measures["x"] == approx(5)


def test_a_node_named_like_the_outer_source_is_the_node():
    lines = "Vcc vcc 0 1 rser=1k | V2 y 0 1 | R1 vcc x 1k | R2 x 0 1k | .save v(x)"
    assert circuit(f"{lines} | .dc v2 0 1 1 vcc 0 3 3").run().dc["v(vcc)"][-1] == approx(2)


def test_a_switch_keeps_its_state_where_a_swept_parameter_is_zero():
    control = ".param dt=0 | I1 0 c 1m | R0 c 0 1k tc=0.01 dtemp={dt}"
    switch = "V2 p 0 1 | R1 p o 1k | S1 o 0 c 0 sw | .model sw sw(vt=1 vh=0.255 roff=1meg)"
    sweep = circuit(f"{control} | {switch}").dc("dt", 40, -40, -1)
    assert sweep.measure("when v(o)=0.5") == approx(-25.5, abs=0.01)


@pytest.mark.parametrize("card", [".temp {t} {t + 10}", ".step param rl list {t} {2*t}"])
def test_steps_cannot_follow_other_steps(card):
    with pytest.raises(minispice.NetlistError, match="cannot follow those of 't'"):
        circuit(f"{DIVIDER} | .param t=30 | .step param t list 30 60 | {card} | .op").run()


@pytest.mark.parametrize(
    ("cards", "warning"),
    [
        (".ac lin 1 1 1 | *expect: v(out) = 5", "not along the ac analysis"),
        (".tf v(in) v1 | .tf v(out) v1 | *expect: transfer_function < 0.6", "only the last"),
        (".options rshunt={rl} | .dc rl 1k 2k 1k", "rshunt does not follow the sweep"),
    ],
)
def test_what_may_not_be_meant_gets_a_warning(cards, warning):
    assert warning in circuit(f"{DIVIDER} | {cards}").run().warnings[0]


def test_setting_a_parameter_does_not_stop_the_steps_of_an_element_of_its_name():
    stepped = circuit(".param vin=2 | Vin in 0 {vin} | R1 in 0 1 | .step vin list 1 3 | .op")
    assert "this steps the element" in stepped.with_values(vin=3).run().warnings[0]


def test_a_stepped_parameter_may_have_the_name_of_a_model():
    runs = circuit("V1 a 0 {d} | D1 0 a d | .model d d | .step param d list 1 2 | .op").run()
    assert [run.op["v(a)"] for run in runs] == [1, 2]


def test_measurements_follow_a_formula_that_a_script_gives():
    ramp = ".param top=1 k=2 | V1 a 0 PWL(0 0 1m {top}) | R1 a 0 1 | .tran 1m"
    script = ".control | alterparam top={k*2} | reset | run | .endc"
    run = circuit(f"{ramp} | .meas tran t when v(a)={{top/2}} | {script}").run()
    assert run.measures["t"] == approx(0.5e-3)


def test_a_scripts_measurement_follows_a_swept_parameter():
    sweep = ".param n=1 r={n*10} | V1 a 0 1 | R1 a 0 {r} | .dc param n 1 2 1"
    run = circuit(f"{sweep} | .control | run | meas dc most max par(r) | .endc").run()
    assert run.measures["most"] == approx(20)


def test_a_random_value_stays_when_a_script_edits_another():
    parts = ".param n=1k r={agauss(1k, 10, 1)} | R1 a 0 {r} | V1 a 0 {unif(1, 0.1)}"
    script = ".control | op | alterparam r={n*2} | reset | op | .endc"
    for run in circuit(f"{parts} | {script}").run(monte_carlo=4):
        before, after = (result["v(a)"] for result in run.results)
        assert after == approx(before) != 1


def test_a_lot_is_shared_by_the_instances_of_a_subcircuit():
    inner = ".subckt s p | R1 p 0 rm 1k | .model rm RES(R=1 LOT 30% TC1={drift}) | .ends"
    both = f".param drift=0 | {inner} | I1 0 a 1m | X1 a s | I2 0 b 1m | X2 b s | .op"
    for run in circuit(both).run(monte_carlo=3):
        assert run.op["v(a)"] == approx(run.op["v(b)"]) != 1
