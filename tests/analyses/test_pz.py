import numpy as np
import pytest
from pytest import approx

import minispice
from minispice import limits
from minispice.solver import roots

LEAD = "lead\nv1 in 0 dc 1 ac 1\nr1 in out 1k\nc1 in out 1u\nr2 out 0 3k\n"
POLE, ZERO = -1 / 750e-6, -1e3


def same(found, expected, rel=1e-9):
    """In any order."""
    found, expected = (
        sorted(x, key=lambda s: (f"{s.real:.5e}", s.imag)) for x in (found, expected)
    )
    return found == approx(expected, rel=rel, abs=0)


def ladder(count, section, end=""):
    sections = (section.format(k=k, before=k - 1) for k in range(1, count + 1))
    return "ladder\nv1 n0 0 ac 1\n" + "\n".join([*sections, end])


def misfit(circuit, output, start, stop):
    """How far the AC response is from a constant times the product of the roots' factors."""
    result, ac = circuit.pz(output, "v1"), circuit.ac(start, stop, 3)
    assert not result.warnings
    s = 2j * np.pi * ac["frequency"][:, None]
    shape = np.log(s - result["zeros"]).sum(axis=1) - np.log(s - result["poles"]).sum(axis=1)
    constant = np.log(ac[output]) - shape
    return np.abs(np.exp(constant - constant[0]) - 1).max()


@pytest.mark.parametrize("card", ["in 0 out 0 vol pz", "in gnd 0 out VOL PZ", "v(out) v1"])
def test_a_lead_network(card):
    circuit = minispice.parse(f"{LEAD}.pz {card}")
    for result in (circuit.run().pz, circuit.pz("V(OUT)", "V1")):
        assert result["poles"] == approx([POLE]) and result["zeros"] == approx([ZERO])
        assert result["poles"].dtype == complex and "poles" in result
        assert dict(result) == approx({"pole(1)": POLE, "zero(1)": ZERO})
        assert result["real(pole(1) / zero(1))"] == approx(4 / 3)
        assert (result.unit("poles"), result.unit("pole(1)")) == ("rad/s", "rad/s")


def test_poles_or_zeros_alone():
    results = minispice.parse(f"{LEAD}.pz in 0 out 0 vol pol\n.pz in 0 out 0 vol zer\n.pz").run()
    assert [list(result) for result in results.results] == [["pole(1)"], ["zero(1)"], ["pole(1)"]]
    alone = minispice.parse(LEAD).pz()
    assert alone["poles"] == approx([POLE]) and len(alone["zeros"]) == 0


def test_a_current_input_takes_the_signal_source_out():
    result = minispice.parse(f"{LEAD}.pz in 0 in 0 cur pz").run().pz  # the input impedance
    assert result["poles"] == approx([ZERO]) and result["zeros"] == approx([POLE])
    assert not result.warnings


@pytest.mark.parametrize("source", ["v1 in 0 5", "v1 0 in ac 1", "i1 0 in ac 1", ""])
def test_a_voltage_input_replaces_whatever_source_is_there(source):
    result = minispice.parse(LEAD.replace("v1 in 0 dc 1 ac 1", source) + ".pz in 0 out 0 vol pz")
    assert result.run().pz["poles"] == approx([POLE])


def test_another_signal_source_is_left_open_as_in_ngspice_with_a_warning():
    deck = LEAD + "v2 x 0 {}\nr3 x out 3k\n.pz in 0 out 0 vol pol"
    opened, kept = (minispice.parse(deck.format(value)).run().pz for value in ("ac 1", "dc 1"))
    assert opened["poles"] == approx([POLE]) and "v2 has an AC value" in opened.warnings[0]
    assert kept["poles"] == approx([-1 / 600e-6]) and not kept.warnings


def test_a_current_as_the_output_and_the_order_of_the_roots():
    deck = (
        "t\nv1 in 0 0\nr1 in a 2\nl1 a b 1\nc1 b 0 0.1\nr2 in c 1\nc2 c 0 0.1\nr3 in d 1\nc3 d 0 2"
    )
    result = minispice.parse(deck).pz("i(r1)", "v1")
    assert result["poles"] == approx([-10, -1 + 3j, -1 - 3j, -0.5])
    assert result["zeros"].tolist() == [approx(-10), approx(-0.5), 0]


def test_a_transistor_has_its_zero_in_the_right_half_plane():
    deck = "t\nvcc vcc 0 10\nv1 b 0 0.7\nrc vcc c 2k\nq1 c b 0 q\ncm b c 5p\n.model q npn is=1e-15"
    circuit = minispice.parse(deck)
    result = circuit.pz("v(c)", "v1")
    assert result["poles"] == approx([-1 / (2e3 * 5e-12)])
    assert result["zeros"] == approx([circuit.op().devices["q1"].gm / 5e-12])


def test_excess_phase_is_left_out_with_a_warning():
    deck = "t\nvcc c 0 5\ni1 0 b 10u\nq1 c b 0 q\n.model q npn bf=100 tf=1n ptf=30"
    result = minispice.parse(deck).pz("i(vcc)", "i1")
    assert result["poles"] == approx([-1 / (100 * 1e-9)], rel=1e-6) and not len(result["zeros"])
    (warning,) = result.warnings
    assert ":4:" in warning and "PTF" in warning


@pytest.mark.parametrize(
    ("elements", "poles"),
    [
        ("r1 in out 1k\nr2 out 0 1k", []),
        ("c0 in 0 1u\nr1 in out 1k\nc1 out 0 1n\nc2 out 0 2n", [-1 / 3e-6]),
        ("c1 in out 1.1n\nc2 out 0 2.2n\nr1 out 0 1k", [-1 / 3.3e-6]),
        ("l1 in a 1.1m\nl2 a out 2.2m\nr1 out 0 33", [-1e4]),
        ("r1 in a 1k\nc1 a b 0.1n\nc2 b out 0.7n\nc3 a out 0.3n\nr2 out 0 1k", [-1 / 775e-9, 0]),
        ("r1 in a 50\nl1 a 0 3.3m\nl2 out 0 29.7m\nk1 l1 l2 1\nr2 out 0 450", [-25 / 3.3e-3]),
        ("l1 in out 1m\nc1 out 0 1n", [1e6j, -1e6j]),
        ("r1 in a 2k\nl1 a out 1m\nc1 out 0 1n", [-1e6, -1e6]),
        ("r1 in out -1k\nc1 out 0 1u", [1e3]),
    ],
    ids=[
        "no storage",
        "capacitors in parallel",
        "a capacitor loop",
        "an inductor cutset",
        "a floating loop",
        "perfect coupling",
        "lossless",
        "critically damped",
        "unstable",
    ],
)
def test_there_are_no_more_poles_than_states(elements, poles):
    found = minispice.parse(f"t\nv1 in 0 0\n{elements}").pz()["poles"]
    assert same(found, poles, rel=1e-7)
    assert (found.real == 0).sum() == (np.real(poles) == 0).sum()


def test_a_uniform_ladder_has_its_closed_form_and_no_zeros():
    deck = ladder(40, "r{k} n{before} n{k} 1k\nc{k} n{k} 0 1n")
    result = minispice.parse(deck).pz("v(n40)", "v1")
    assert same(result["poles"], -4e6 * np.sin(np.pi * (np.arange(40) + 0.5) / 81) ** 2)
    assert len(result["zeros"]) == 0


def test_equal_stages_have_exactly_equal_poles():
    deck = ladder(8, "e{k} a{k} 0 n{before} 0 1\nc{k} a{k} n{k} 1u\nr{k} n{k} 0 1k")
    result = minispice.parse(deck).pz("v(n8)", "v1")
    assert same(result["poles"], [-1e3] * 8) and result["zeros"].tolist() == [0] * 8


@pytest.mark.parametrize("exponent", ["-{before}", "-15*1e{before}"])
def test_time_constants_fifteen_decades_apart(exponent):
    section = "r{k} n{before} n{k} 1k\nc{k} n{k} 0 {{1e" + exponent + "}}"
    circuit = minispice.parse(ladder(16, section))
    result = circuit.pz("v(n8)", "v1")
    assert (len(result["poles"]), len(result["zeros"])) == (16, 8)
    assert misfit(circuit, "v(n8)", 1e-6, 1e13) < 1e-9


def test_an_op_amp_macromodel_rebuilds_its_response():
    circuit = minispice.parse("""Boyle's model, inverting
vp p 0 15
vn n 0 -15
v1 in 0 ac 1
r1 in m 10k
r2 m out 47k
cf m out 2p
cl out 0 100p
q1 c1 m e q
q2 c2 0 e q
iee e n 20u
ree e 0 10meg
cee e 0 1f
rc1 p c1 5.3k
rc2 p c2 5.3k
c1 c1 c2 8.7p
ga a 0 c1 c2 188u
ra a 0 100k
c2 a b 30p
gb b 0 a 0 200
rb b 0 50
ro b out 50
d1 b p d
.model q npn bf=100 cje=1p cjc=0.5p tf=0.3n rb=100
.model d d cjo=1f
""")
    assert misfit(circuit, "v(out)", 1e-3, 1e12) < 1e-7


def test_polishing_mends_roots_that_the_eigenvalues_got_wrong(monkeypatch):
    circuit = minispice.parse(ladder(3, "l{k} n{before} n{k} 1m\nc{k} n{k} 0 1n", "r1 n3 0 1k"))
    by_bands = roots._by_bands
    monkeypatch.setattr(roots, "_by_bands", lambda *given: 1.2 * by_bands(*given))
    assert misfit(circuit, "v(n3)", 1e3, 1e7) < 1e-9
    monkeypatch.setattr(roots, "_LARGEST_POLISHED", 0)
    assert "may be wrong" in circuit.pz().warnings[0]


def test_a_balanced_bridge_has_no_zeros_and_says_why():
    deck = "t\nv1 in 0 0\nr1 in a 1.1k\nc1 a 0 3n\nr2 in b 3.3k\nc2 b 0 1n\nr3 a b 7k"
    result = minispice.parse(deck).pz("v(a,b)", "v1")
    assert (len(result["poles"]), len(result["zeros"])) == (2, 0)
    assert "the input does not reach the output" in result.warnings[0]


FAULTS = [
    ("t1 out 0 far 0 z0=50 td=1n\nr3 far 0 50\n.pz in 0 out 0 vol pz", "t1 is a transmission line"),
    ("\n\n.pz in 0 ouy 0 vol pz", "did you mean 'out'"),
    ("\n\n.pz in 0 out 0 vol", "four nodes and two keywords"),
    ("\n\n.pz in 0 out 0 pz vol", "four nodes and two keywords"),
    ("\n\n.pz in in out 0 vol pz", "nodes of the input are the same"),
    ("\n\n.pz v(out) r1", "not a V or I source"),
    ("e1 x 0 in 0 1\n\n.pz x 0 out 0 vol pz", "there are no poles"),
]


@pytest.mark.parametrize(("lines", "message"), FAULTS)
def test_a_fault_is_an_error_only_where_there_is_no_other_analysis(lines, message):
    with pytest.raises(minispice.Error, match=message) as caught:
        minispice.parse(LEAD + lines).run()
    assert caught.value.place.line == 8
    runs = minispice.parse(f"{LEAD}{lines}\n.op").run()
    assert runs.passed and runs.op["v(in)"] == 1
    (warning,) = runs.warnings
    assert ":8:" in warning and "is skipped" in warning and message in warning


def test_too_large_a_circuit_is_refused():
    deck = ladder(limits.POLE_ZERO_UNKNOWNS.most, "r{k} n{before} n{k} 1")
    with pytest.raises(minispice.NetlistError, match="limit on unknowns in a pole-zero analysis"):
        minispice.parse(deck).pz()


def test_zeros_need_both_ends():
    with pytest.raises(minispice.NetlistError, match="both an output and a source"):
        minispice.parse(LEAD).pz("v(out)")
