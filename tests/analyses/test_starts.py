"""The start of a transient with UIC, where only some voltages are given. A bar ends a line."""

import random

import pytest
from pytest import approx

import minispice

DIODE = ".model dd d is=2.52n rs=0.568 n=1.752 cjo=4p tt=20n bv=5"
NPN = ".model qq npn is=1e-14 cje=5p cjc=3p rb=10 tf=0.3n tr=200n icrating=0.2"


def transient(lines, stop, uic=True):
    return minispice.parse("title\n" + lines.replace(" | ", "\n")).tran(stop / 100, stop, uic=uic)


@pytest.mark.parametrize(
    "lines",
    [
        f"c1 o 0 1u | d1 o k dd | r1 k 0 1k | {DIODE} | .ic v(o)=5",
        f"c1 o 0 1u | d1 k o dd | r1 k 0 1k | {DIODE} | .ic v(o)=9",
        f"v1 a 0 5 | q1 a o e qq | rb a o 100k | cb o 0 1u | re e 0 1k | {NPN} | .ic v(o)=2",
    ],
)
def test_a_junction_with_one_end_given_stores_no_boundless_charge(lines):
    given, held = (transient(lines, 1e-4, uic)["v(o)"][-1] for uic in (True, False))
    assert given == approx(held, rel=1e-3)


@pytest.mark.parametrize(
    ("device", "base"),
    [
        ("m1 c b 0 0 qq ic=5,-2,0 | .model qq nmos vto=1 tox=50n cgso=1n cgdo=1n cbd=1p", -2),
        ("m1 c b 0 0 qq ic=5,2,0 | .model qq nmos vto=3 cgso=10n cgdo=10n cbd=1p cgbo=50n", 2),
        ("q1 c b 0 qq ic=-1,5 | .model qq npn cje=5p cjc=5p xcjc=0.5", -1),
        ("q1 c b 0 qq icvce=5 | .model qq npn cje=5p cjc=5p", 0),
        ("j1 c b 0 qq ic=5 | .model qq njf vto=2 cgs=5p cgd=5p", 0),
    ],
)
def test_a_devices_ic_charges_all_its_capacitances(device, base):
    start = transient(f"rb b 0 1g | rc c 0 1g | {device}", 1e-7)
    assert [start["v(c)"][0], start["v(b)"][0]] == approx([5, base], abs=1e-3)


def test_what_is_given_is_not_held_against_a_rating():
    stage = "v1 a 0 12 | r1 a c 1k | rb a b 100k | q1 c b 0 qq | .ic v(b)=0.85 v(c)=5"
    assert not transient(f"{stage} | .model qq npn is=1e-14 icrating=0.2", 1e-3).warnings


def test_a_switch_that_is_on_needs_its_control_given():
    switch = "v1 a 0 0.5 | r1 a o 1k | s1 o 0 a 0 ss on | .model ss sw vt=0.5 vh=0.3"
    assert "so ON is lost" in transient(switch, 1e-4).warnings[0]
    given = transient(f"{switch} | .ic v(a)=0.5", 1e-4)
    assert given["v(o)"][-1] == approx(0.5 / 1001)
    assert not given.warnings


def test_ddt_of_what_only_ic_gives_gets_a_warning():
    follower = "r1 a 0 1k | b1 0 o i=1u*ddt(v(a)) | c2 o 0 1u | r2 o 0 1g | c1 a 0 1u"
    assert "ddt() sees a step" in transient(f"{follower} ic=3", 1e-3).warnings[0]
    assert not transient(f"{follower} | .ic v(a)=3", 1e-3).warnings


@pytest.mark.parametrize("given", ["ic=0.8,0.1", "| .ic v(b)=0.8 v(c)=0.1"])
def test_a_large_current_that_is_given_in_full_keeps_its_charge(given):
    card = ".model qq npn is=1e-12 bf=50 tf=40n tr=1u cje=500p cjc=200p"
    off = transient(f"v1 v 0 50 | r1 v c 5 | rb b 0 1 | {card} | q1 c b 0 qq {given}", 5e-7)
    assert off.measure("find v(c) at=0.3u") == approx(0.0685, rel=0.01)  # as ngspice 39 has it


def test_a_jfets_gate_may_be_held_far_forward():
    stage = "v1 v 0 12 | ra a v 4.7k | rb b 0 1meg | rd d 0 1k | c0 b 0 1n | j0 a b d jn"
    held = transient(f"{stage} | .model jn njf vto=-2 beta=1m | .ic v(b)=10", 1e-4, uic=False)
    assert held["v(d)"][0] == approx(9.289066, rel=1e-4)  # as ngspice 39 has it


@pytest.mark.parametrize("seed", range(25))
def test_any_voltages_may_be_given(seed):
    """With a supply of 10 V, capacitors can lift a node to twice that and no further."""
    chance, nodes = random.Random(seed), list("abce")
    lines = ["v1 v 0 10", DIODE, NPN, NPN.replace("qq npn", "pp pnp")]
    for node in nodes:
        lines += [f"r{node} {node} {chance.choice('0v')} 1k"]
        lines += [f"c{node} {node} 0 100n"] * chance.randint(0, 1)
    for name, pins, model in (("d1", 2, "dd"), ("q1", 3, "qq"), ("q2", 3, "pp")):
        lines += [f"{name} {' '.join(chance.sample(nodes, pins))} {model}"]
    lines += [f".ic v({node})={chance.uniform(0, 10)}" for node in chance.sample(nodes, 2)]
    result = transient(" | ".join(lines), 1e-4)
    assert max(abs(result[node]).max() for node in nodes) < 21
