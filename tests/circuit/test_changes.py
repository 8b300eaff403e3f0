"""A changed value gives what the netlist would give if it were edited. @ marks the value."""

import numpy as np
import pytest

import minispice

DRIVEN = "V1 a 0 0.6 AC 1\n"
WINDINGS = "R1 a b 1\nL2 c 0 1m\nR2 c 0 1\nK1 L1 L2 0.9\n.temp 80\n"
LOCAL = "X1 a s\n.subckt s p\nD1 p 0 dm\n.model dm D(N={})\n.ends\n"
CASES = [
    ("rm.r", 1.5, "R1 a 0 rm 1k\n.model rm RES(R=@)"),
    ("cm.c", 1.5, "C1 a 0 cm 1u\n.model cm CAP(C=@)"),
    ("rm.r", 1.5, "R1 a 0 rm {1k + v(a)}\n.model rm RES(R=@ DEV 1%)"),
    ("rm.tc1", 1e-3, "R1 a 0 rm {1k + v(a)}\n.model rm RES(TC1=@)\n.temp 50"),
    ("base.n", 1.2, "D1 a 0 kin\n.model base D(N=@)\n.model kin AKO:base D(IS=1p)"),
    ("base.n", 1.2, "D1 a 0 kin\n.model base D(N=@ LOT 5%)\n.model kin AKO:base D(IS=1p)"),
    ("base.n", 1.2, "D1 a 0 kin\nD2 a 0 base\n.model base D(N=@)\n.model kin AKO:base D(N=1.3)"),
    ("kin.n", 1.2, "D1 a 0 kin\n.model base D(N=1 DEV 5%)\n.model kin AKO:base D(N=@)"),
    ("dm.n", 1.2, LOCAL.format("1.3") + "D1 a 0 dm\n.model dm D(N=@ DEV 5%)"),
    ("s.dm.n", 1.2, LOCAL.format("@") + "D1 a 0 dm\n.model dm D(N=1.3)"),
    ("l1.m", 2, WINDINGS + "L1 b 0 1m m=@"),
    ("l1", 1e-3, WINDINGS + "L1 b 0 @"),
    ("l1.scale", 2, WINDINGS + "L1 b 0 1m scale=@"),
    ("l1.temp", 40, WINDINGS + "L1 b 0 1m tc1=5m temp=@"),
    ("lm.tc1", 1e-3, WINDINGS + "L1 b 0 lm 1m\n.model lm IND(TC1=@)"),
    ("lm.tce", 0.2, WINDINGS + "L1 b 0 lm 1m\n.model lm IND(TCE=@)"),
    ("lm.l", 2, WINDINGS + "L1 b 0 lm 1m\n.model lm IND(L=@)"),
    ("lm.l", 1e-3, WINDINGS + "L1 b 0 lm\n.model lm L(L=@)"),
    ("k1", 0.4, "R1 a b 1\nL1 b 0 1m\nL2 c 0 1m\nL3 d 0 1m\nR2 c 0 1\nR3 d 0 1\nK1 L1 L2 L3 @"),
    ("r.x1.r1.m", 3, "X1 a s m=2\n.subckt s p\nR1 p 0 1k m=@\n.ends"),
    ("m1.w", 2, "M1 a a 0 0 n W=@ L=1\n.model n NMOS\n.options scale=1u"),
]
every_case = pytest.mark.parametrize(("name", "value", "text"), CASES)


def written(text, value):
    return minispice.parse(f"title\n{DRIVEN}{text.replace('@', repr(value))}")


def current(circuit):
    return circuit.ac(1e3, 1e3)["i(v1)"][0]


@every_case
def test_a_change_is_as_good_as_an_edit(name, value, text):
    before = written(text, value)
    changed = current(before.with_values({name: 1.7 * value}))
    assert changed == pytest.approx(current(written(text, 1.7 * value)), rel=1e-6, abs=0)
    assert changed != pytest.approx(current(before), rel=1e-4, abs=0)


@every_case
def test_a_sensitivity_is_the_slope_between_two_edits(name, value, text):
    low, high = (current(written(text, value * share)) for share in (1 - 1e-4, 1 + 1e-4))
    slope = written(text, value).sens("i(v1)", 1e3, 1e3)[name][0]
    assert slope == pytest.approx((high - low) / (2e-4 * value), rel=1e-4, abs=0)


def test_a_change_to_a_model_hides_one_to_its_base():
    text = "D1 a 0 kin\n.model base D(N=@)\n.model kin AKO:base D(IS=1p)"
    both = written(text, 1).with_values({"kin.n": 1.5, "base.n": 2})
    assert current(both) == pytest.approx(current(written(text, 1.5)), rel=1e-6, abs=0)


def test_pspices_step_of_a_resistor_model():
    text = "R1 a 0 rm 1k\n.model rm RES(R=1)\n.op\n.step RES rm(R) LIST 1 2 3"
    currents = [run.op["i(v1)"] for run in written(text, 0).run()]
    assert currents == pytest.approx(-0.6e-3 / np.array([1, 2, 3]))


def test_a_change_that_every_element_overrides_gets_a_warning():
    circuit = written("R1 a 0 rm 1k TC1=1m\n.model rm RES", 0).with_values({"rm.tc1": 2e-3})
    (warning,) = circuit.op().warnings
    assert "the change to TC1 of the model 'rm' has no effect" in warning


def test_a_subcircuits_model_needs_its_full_name_only_if_another_shares_it():
    alone = written(LOCAL.format("@"), 1.2).with_values({"dm.n": 2})
    assert current(alone) == pytest.approx(current(written(LOCAL.format("@"), 2)), rel=1e-6, abs=0)
    second = "X2 a t\n.subckt t p\nD1 p 0 dm\n.model dm D\n.ends"
    with pytest.raises(minispice.NetlistError, match=r"they are s\.dm and t\.dm"):
        written(LOCAL.format(1) + second, 0).with_values({"dm.n": 2})
