"""The suffix a: atto or amperes."""

import math

import pytest
from reading import circuit

import minispice


@pytest.mark.parametrize(
    ("lines", "warns"),
    [
        ("C1 a 0 500a", False),
        ("C1 a 0 500A", False),
        ("C1 a 0 {2*250a}", False),
        ("C1 a 0 C=500a", False),
        ("C1 a 0 0 cpar=500a", False),
        ("C1 a 0 c | .model c C(CAP=500a)", False),
        ("D1 a 0 d | .model d D(CJO=500A IKF=500A)", False),
        ("C1 a 0 {c} | .param c=500aF", False),
        ("C1 a 0 {c} | .param i=2A c=500a", True),
        ("X1 a s c=500a | .subckt s p c=1 | C1 p 0 {c} | .ends", True),
    ],
)
def test_attofarads(lines, warns):
    bench = circuit(f"V1 a 0 AC 1 | {lines}")
    assert -bench.ac(1e9, 1e9, points=1)["i(v1)"][0].imag == pytest.approx(math.tau * 5e-7)
    assert ["500a is 5e-16" in text for text in bench.warnings] == [True] * warns


@pytest.mark.parametrize(
    ("lines", "warns"),
    [
        ("I1 0 a 2A", False),
        ("i1 0 a dc 2a", False),
        ("I1 0 a PULSE(2a 3a)", False),
        ("I1 0 a {4a/2}", False),
        ("B1 0 a I=min(2a, 3a)", False),
        ("I1 0 a {iload} | .param iload=2a", False),
        ("I1 0 a {load} | .param load=2000mA", False),
        ("I1 0 a {load} | .param load=2e0a", False),
        ("I1 0 a {load} | .param load=2A", True),
        ("I1 0 a {i} | .param i=2a c=2a", True),
    ],
)
def test_amperes(lines, warns):
    bench = circuit(f"R1 a 0 1 | {lines}")
    assert bench.op()["v(a)"] == pytest.approx(2)
    assert ["is 2 amperes" in text for text in bench.warnings] == [True] * warns


def test_a_models_currents_are_amperes_unless_that_is_absurd():
    def drop(card):
        return circuit(f"I1 0 a 1 | D1 a 0 d | .model d D({card})").op()["v(a)"]

    assert drop("IS=10a IKF=2a") == drop("IS=1e-17A IKF=2A") == drop("IS=1e-17 IKF=2")


def test_a_sweep_in_amperes():
    runs = circuit("I1 0 a 0 | R1 a 0 1 | .dc I1 0 2A 1A").run()
    assert list(runs.dc["v(a)"]) == pytest.approx([0, 1, 2])
    assert not runs.warnings


CHANGED = (
    "V1 a 0 AC 1 | C1 a 0 {cap} | C2 a 0 {2*half} | D1 0 a d | .model d D(CJO=0)"
    " | I1 0 b {load} | I2 0 b {2*other} | I3 0 b {2*ibias} | R1 b 0 1"
    " | .param cap=0 half=0 load=0 other=0 ibias=0"
)


def farads(ac):
    return -ac["i(v1)"][0].imag / (math.tau * ac["frequency"][0])


@pytest.mark.parametrize("word", ["500a", "500A", "500aF"])
@pytest.mark.parametrize(
    ("name", "command"),
    [("c1", "alter c1"), ("d.cjo", "altermod d cjo"), ("cap", "alterparam cap")],
)
def test_a_changed_capacitance_is_in_attofarads(name, command, word):
    expected = pytest.approx(5e-16, rel=1e-12, abs=0)
    assert farads(circuit(CHANGED).with_values({name: word}).ac(1e9, 1e9)) == expected
    reset = " | reset" if name == "cap" else ""
    script = f"{CHANGED} | .control | {command} = {word}{reset} | ac lin 1 1g 1g | .endc"
    assert farads(circuit(script).run().ac) == expected


@pytest.mark.parametrize(
    ("name", "word"),
    [("i1", "2A"), ("i1", "2a"), ("i1", "4a/2"), ("load", "2a"), ("ibias", "1a"), ("other", "1A")],
)
def test_a_changed_current_is_in_amperes(name, word):
    assert circuit(CHANGED).with_values({name: word}).op()["v(b)"] == pytest.approx(2)
    command = f"alter i1 = {word}" if name == "i1" else f"alterparam {name} = {word} | reset"
    runs = circuit(f"{CHANGED} | .control | {command} | op | .endc").run()
    assert runs.op["v(b)"] == pytest.approx(2)


@pytest.mark.parametrize(("name", "word"), [("half", "250a"), ("c1", "2*250a")])
def test_a_change_that_could_be_either_is_refused(name, word):
    with pytest.raises(minispice.NetlistError, match=r"atto or amperes\n.*250e-18"):
        circuit(CHANGED).with_values({name: word})
    command = "alter" if name == "c1" else "alterparam"
    runs = circuit(f"{CHANGED} | .control | {command} {name} = {word} | op | .endc").run()
    assert "atto or amperes" in runs.warnings[0]


def test_a_sweep_from_python_is_read_by_what_it_sweeps():
    swept = circuit(CHANGED).dc("c1", "100a", "300a", "100a")["c1"]
    assert list(swept) == pytest.approx([1e-16, 2e-16, 3e-16], rel=1e-12, abs=0)
    assert list(circuit(CHANGED).dc("i1", "0a", "2a", "1a")["v(b)"]) == pytest.approx([0, 1, 2])


def test_set_on_the_command_line(cli, write):
    deck = write("t\nV1 a 0 1\nC1 a 0 1n\n.op\n*expect: @c1[capacitance] = 5e-16")
    assert [cli("run", deck, "--set", f"c1={word}").exit_code for word in ("500a", "500")] == [0, 1]
