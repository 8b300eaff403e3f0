import math

import pytest
from physics import VT
from reading import circuit, refusal, voltage, warnings

import minispice

DIODE = "I1 0 a 1m | D1 a 0 d | "


@pytest.mark.parametrize(
    "card",
    [
        ".model d D(IS=1n N=2)",
        ".MODEL D d is = 1nA, n = 2",
        ".model d D (IS 1n | + N 2 LEVEL=1",
        ".model d D(IS={i} N='1+1') | .param i=1n",
        ".model d D(IS=1n DEV 5% LOT/GAUSS=10% N=2)",
        ".model d D(IS=1n N=2 Iave=1 Vpk=75 mfg=On Semi type=silicon)",
        ".model d AKO:base D(N=2) | .model base D(IS=1n N=1)",
        '.model d D(IS==1n N=2 mfg="On}',
        ".model d ako: base (N=2) | .model base D(IS=1n)",
        ".model d D(IS=1n N=2) | .model d D(IS=1n N=2) | .model unused NMOS(LEVEL=49",
    ],
)
def test_spellings(card):
    assert voltage(DIODE + card) == pytest.approx(2 * VT * math.log(1e6), rel=1e-4)
    assert warnings(DIODE + card) == ""


def test_an_ideal_diode_needs_no_equals_signs():
    assert voltage(DIODE + ".model d D(Ron 100 Vfwd 1)") == pytest.approx(1.1, rel=1e-4)


def test_each_instance_reads_its_own_model():
    part = ".subckt s p k=1 | R1 p 0 rm 1 | .model rm R TC=0,{k} TNOM=26 | .ends"
    point = circuit(f"{part} | I1 0 a 1 | X1 a s k=1 | I2 0 b 1 | X2 b s k=2").op()
    assert (point["v(a)"], point["v(b)"]) == pytest.approx((2, 3))


@pytest.mark.parametrize(
    ("card", "remark"),
    [
        (".model d D(CJ00=1p)", "did you mean 'CJ0'"),
        (".model d D(JSW=1 PHP=1)", "JSW and PHP are not parameters"),
        (".model d D(CJO=3e-12 F)", "'F' is not a setting"),
        (".model d D(CJO=3p .00)", "'.00' is not a setting"),
        (".model d D(N=1.5.2)", "is read as 1.5"),
        (".model d D(RS= N=1)", "RS has no value"),
        (".model d D(N=1 N=2)", "N is given twice"),
        (".model d D(Ron=1 IS=1n)", "IS is not a parameter"),
        (".model d D(Jtun=1p)", "Jtun is not a parameter"),
        (".model d D(LEVEL=2)", "is read as level 1"),
        (".model d D | .model d D(N=2)", "the first counts"),
    ],
)
def test_nothing_is_dropped_in_silence(card, remark):
    assert remark in warnings(DIODE + card)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("M1 a a 0 0 m | .model m NMOS(LEVEL=55)", "level 55 of NMOS is not supported"),
        ("Q1 a a 0 q | .model q NPN LEVEL 4", "level 4 of NPN is not supported"),
        ("M1 a a 0 m | .model m NIGBT", "'NIGBT' are not supported"),
        ("Q1 a a 0 q | .model q NPM", "did you mean 'npn'"),
        (DIODE + ".model d (IS=1n)", "has no type"),
        (DIODE + ".model d D(CJO=3.9 p)", "write 3.9p"),
        (DIODE + ".model d D(N=1,5)", "write 1.5"),
        (DIODE + ".model d D(RS=4,7k N=2)", "write 4.7k"),
        (DIODE + ".model d D(N=-1)", "is -1, but must be above 0"),
        (DIODE + ".model d AKO:gone D", "'gone', which is not defined"),
        (DIODE + ".model d AKO:q D | .model q NPN", "not the same kind"),
    ],
)
def test_errors(lines, words):
    assert words in str(refusal(lines))


def test_a_parameter_in_level_can_change_only_where_no_other_level_exists():
    diode = circuit(".param k=1 | I1 0 a 1m | D1 a 0 d | .model d D LEVEL={k}")
    assert diode.with_values(k=1).op()["v(a)"] == diode.op()["v(a)"]
    mosfet = circuit(".param k=1 | V1 a 0 1 | M1 a a 0 0 m | .model m NMOS LEVEL={k}")
    with pytest.raises(minispice.NetlistError, match="cannot be changed"):
        mosfet.with_values(k=2)


def test_pspices_junction_parameters_at_zero_take_their_defaults():
    stage = "V1 a 0 0.5 AC 1 | M1 0 0 0 a m PD=1m | .model m NMOS CJSW=1n "
    plain, zeros = (circuit(stage + more).ac(1e6, 1e6)["i(v1)"] for more in ("", "N=0 PBSW=0"))
    assert zeros == pytest.approx(plain, rel=1e-12)
