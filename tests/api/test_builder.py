"""A circuit that is built call by call is the one that its netlist would be."""

import inspect
import math
import pickle

import numpy as np
import pytest

import minispice


def test_a_ladder_divides_evenly():
    builder = minispice.Builder("R1 a 0 1k")
    builder.add("V1", "n0", 0, dc=9)
    for k in range(9):
        builder.add(f"R{k}", f"n{k}", f"n{k + 1}" if k < 8 else 0.0, "1k")
    circuit = builder.circuit()
    builder.add("R9", "n4", 0, 1)
    assert (circuit.title, circuit.warnings) == ("R1 a 0 1k", ())
    assert circuit.op()["v(n4)"] == pytest.approx(5) and builder.circuit().op()["v(n4)"] < 0.01


def test_every_kind_of_card_means_what_it_does_in_a_file(write):
    write(".lib slow\n.model d D(IS=1p)\n.endl\n.lib fast\n.model d D(IS=1f)\n.endl", "My Lib.lib")
    write("R8 o 0 5k", "parts/load.inc")
    builder = minispice.Builder()
    builder.include("My Lib.lib", "fast")
    builder.include("load.inc")
    builder.param(gain=2, top="gain * 1.5")
    builder.model("n", "NMOS", lambda_=0.02, VTO=0.7, is_="1f", mfg="Some Maker")
    half = builder.subcircuit("half", "top", "tap", r="1k")
    half.add("R1", "top", "tap", "{r}")
    half.add("R2", "tap", 0, "1k", tc=(0.01, 0))
    builder.add("X1", "a", "b", "half", r="gain * 1k")
    builder.add("V1", "a", 0, dc="top", ac=(1, 90), sin=(3, 2, "1k"))
    builder.add("V2", "p", 0, pwl=(np.array([0, 1e-4]), [1, "2"]), r=0)
    builder.add("I1", 0, "Net-(D1-A)", "PULSE(1m 2m 0.1m)")
    builder.add("D1", "Net-(D1-A)", 0, "d", 2)
    builder.add("B1", "g", 0, v="v(b) ^ 2 +\n v(p)")
    builder.add("G1", 0, "o", "p", 0, table=([0, 3], [0, "1m"]))
    builder.add("M1", "o", "g", 0, 0, "n", w="10u", l=1e-6)
    builder.add("C1", "o", 0, "1n", rpar=1e5)
    builder.card(".temp 50\n.tran 0.3m")
    built = builder.circuit(include="parts")
    typed = minispice.parse("""
        .model d D(IS=1f)
        .model n NMOS(LAMBDA=0.02 VTO=0.7 IS=1f)
        R1 a b 2k
        R2 b 0 1k TC1=0.01
        V1 a 0 3 AC 1 90 SIN(3 2 1k)
        V2 p 0 PWL(0 1 0.1m 2) R=0
        I1 0 Net-(D1-A) PULSE(1m 2m 0.1m)
        D1 Net-(D1-A) 0 d 2
        B1 g 0 V=v(b)*v(b)+v(p)
        G1 0 o p 0 {1m/3}
        M1 o g 0 0 n W=10u L=1u
        C1 o 0 1n
        R8 o 0 {1/(1/5k + 1/100k)}
        .temp 50""")
    pairs = [(c.op(), c.ac(1e5), c.tran(1e-6, 0.25e-3)) for c in (built, typed)]
    for ours, theirs in zip(*pairs, strict=True):
        for name in theirs:
            assert np.ravel(ours[name])[-1] == pytest.approx(np.ravel(theirs[name])[-1], 1e-4)
    assert built.warnings == () and built.run().tran["time"][-1] == 0.3e-3


@pytest.mark.parametrize("value", [math.pi, np.float32(0.1), np.int64(7), np.array([1 / 3]), 3e-19])
def test_a_number_keeps_all_its_digits(value):
    builder = minispice.Builder()
    builder.add("V1", 1, 0, dc=value)
    builder.add("C1", 1, 0, value)
    builder.param(p=value)
    circuit = builder.circuit()
    found = circuit.elements["v1"].value, circuit.elements["c1"].value, circuit.parameters["p"]
    assert {*found} == {np.ravel(value)[0].item()}


@pytest.mark.parametrize(
    "call",
    [
        "add('R1', 'a b', 0)",
        "add('R1', 'a\\xa0b', 0)",
        "add('R1', 'a,b', 1)",
        "add('R1', 'a', '', 0, 1)",
        "add('R1 a', 0, 1)",
        "add('*R1', 'a', 0, 1)",
        "add('+', 5)",
        "add('R1', 'a', 0, '1\\nR2 a 0 1')",
        "add('R1', 'a', 0, '1;5')",
        "add('R1', 'a', 0, 1, '$x')",
        "add('R1', 'a', 0, '1\\\\\\\\')",
        "add('R1', 'a', 0, 1, 'm=', 2)",
        "add('R1', 'a', 0, 1, m='2} tc1={3')",
        "add('R1', 'a', 0, 1, **{'m=2 tc1': 3})",
        "add('R1', 'a', None, 1)",
        "add('R1', 'a', 0, math.nan)",
        "add('V1', 'a', 'SIN(0 1 1k)')",
        "add('V1', 'a', 0, 'DC 1\\nR2 a 0 1')",
        "add('V1', 'a', 0, dc='1 ; 2')",
        "add('V1', 'a', 0, sin=())",
        "add('V1', 'a', 0, pwl=[(0, 0), (1, 1), (2, 0)])",
        "add('V1', 'a', 0, pwl=([0, 1], [0]))",
        "model('d', 'D IS=1')",
        "subcircuit('s', 'a b')",
        "subcircuit('s', 'a').circuit()",
        "include('a\" b')",
        "card('+ 5')",
    ],
)
def test_a_value_that_would_be_read_as_something_else_is_refused_at_its_call(call):
    with pytest.raises(minispice.NetlistError) as caught:
        eval(compile(f"minispice.Builder().{call}", "program.py", "eval"))
    assert caught.value.place[:2] == ("program.py", 1)


def test_an_error_in_elaboration_names_the_call_and_its_card():
    builder = minispice.Builder()
    for k, model in enumerate(["1N4148", "lost"]):
        builder.add(f"D{k}", "a", 0, model)
    line = inspect.currentframe().f_lineno - 1
    with pytest.raises(minispice.NetlistError) as caught:
        pickle.loads(pickle.dumps(builder)).circuit()
    assert str(caught.value).splitlines()[:2] == [
        f"{__file__}:{line}:1: error: D1 uses the model 'lost', which is not defined",
        '    builder.add(f"D{k}", "a", 0, model)  # D1 a 0 lost',
    ]


def test_a_warning_names_the_call_even_in_a_subcircuit_and_in_another_process():
    builder = minispice.Builder()
    builder.subcircuit("load", "p").add("R1", "p", 0, "1M")
    builder.add("X1", "a", "load")
    builder.add("C1", "a", "loose", "1n")
    builder.card(".temp 0 50")
    circuit = builder.circuit()
    assert __file__ in circuit.warnings[0] and '.add("R1", "p", 0, "1M")' in circuit.warnings[0]
    assert 'builder.add("C1", "a", "loose", "1n")' in circuit.run(jobs=2)[1].warnings[1]
