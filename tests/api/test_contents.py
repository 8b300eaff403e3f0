"""A circuit tells its elements, nodes and parameters."""

import dataclasses

import pytest

import minispice

CIRCUIT = minispice.parse("""Contents
.param Rload=2k half={rload/2} live={v(in)}
.subckt stage a b
R1 a mid {half}
D1 mid b 1N4148
.ends
V1 In 0 SIN(1 2 1k)
X1 in out stage
B1 out gnd I=v(in)*1m
X2 in buffered in 0 buffered LM358
""")


def test_elements_have_their_present_values():
    changed = CIRCUIT.with_values(rload="6k", v1="DC 4")
    assert {name: dataclasses.astuple(e)[1:] for name, e in changed.elements.items()} == {
        "v1": (("in", "0"), 4, None),
        "r.x1.r1": (("in", "x1.mid"), 3000, None),
        "d.x1.d1": (("x1.mid", "out"), 1, "1n4148"),
        "b1": (("out", "0"), None, None),
        "x1": (("in", "out"), None, "stage"),
        "x2": (("in", "buffered", "in", "0", "buffered"), None, "lm358"),
    }
    assert CIRCUIT.elements["X1.R1"].value == CIRCUIT.elements["x1:r1"].value == 1000
    assert changed.parameters == {"rload": 6000, "half": 3000, "temp": 27}
    assert CIRCUIT.parameters["RLoad"] == 2000


def test_nodes_are_those_of_a_result():
    assert [f"v({node})" for node in CIRCUIT.nodes] == [n for n in CIRCUIT.op() if n[0] == "v"]
    assert "IN" in CIRCUIT.nodes and "0" not in CIRCUIT.nodes


def test_they_are_read_only_and_an_unknown_name_is_a_key_error():
    with pytest.raises(KeyError, match="did you mean 'rload'"):
        CIRCUIT.parameters["rlod"]
    with pytest.raises(TypeError):
        CIRCUIT.parameters["rload"] = 1
    with pytest.raises(AttributeError):
        CIRCUIT.elements["v1"].value = 1
    assert 5 not in CIRCUIT.elements


def test_reading_a_parameter_does_not_count_as_using_it():
    circuit = minispice.parse("t\nV1 a 0 {mc(1, 0.5)}\nR1 a 0 1\n.step param run 1 3 1")
    assert circuit.parameters["run"] == 1
    assert len({run.op["v(a)"] for run in circuit.run()}) == 3
