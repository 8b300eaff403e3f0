"""Past a limit the refusal names it; what is merely awkward runs."""

import os
from pathlib import Path

import pytest
from reading import circuit, refusal, voltage

import minispice
from minispice import limits


def tree(levels, branches, leaf="R1 p 0 1"):
    lines = [f".subckt s0 p | {leaf} | .ends"]
    for level in range(1, levels + 1):
        uses = " | ".join(f"X{k} p s{level - 1}" for k in range(branches))
        lines.append(f".subckt s{level} p | {uses} | .ends")
    return " | ".join([*lines, f"X1 a s{levels}"])


def numbered(pattern, count, separator=" | "):
    return separator.join(pattern.format(k=k, next=k + 1) for k in range(count))


PAST = {
    "ten to the thirty": (limits.ELEMENTS, tree(30, 10)),
    "of nothing": (limits.ELEMENTS, tree(30, 10, leaf="* empty")),
    "long tables": (limits.FLAT_TEXT, tree(5, 10, f"I1 p 0 PWL({numbered('{k} 0', 2000, ' ')})")),
    "deep": (limits.SUBCIRCUIT_DEPTH, tree(1000, 1)),
    "deep definitions": (limits.SUBCIRCUIT_DEPTH, numbered(".subckt s{k} p", 1000)),
    "itself": (limits.SUBCIRCUIT_DEPTH, ".subckt s p | X1 p s | .ends | X1 a s"),
    "each other": (
        limits.SUBCIRCUIT_DEPTH,
        ".subckt s p | X1 p t | .ends | .subckt t p | X1 p s | .ends | X1 a s",
    ),
    "parentheses": (limits.EXPRESSION_NESTING, f"V1 a 0 {{{'(' * 100_000}1{')' * 100_000}}}"),
    "braces": (limits.EXPRESSION_NESTING, f"V1 a 0 {'{' * 100_000}1{'}' * 100_000}"),
    "bare parentheses": (limits.EXPRESSION_NESTING, f"R2 a 0 {'(' * 100_000}1{')' * 100_000}"),
    "long sum": (limits.EXPRESSION_LENGTH, f"B1 a 0 V={'1+' * 200_000}1"),
    "long sum in braces": (limits.EXPRESSION_LENGTH, f"V1 a 0 {{{'1+' * 200_000}1}}"),
    "recursion": (limits.CALL_DEPTH, ".func f(x) {f(x)} | V1 a 0 {f(1)}"),
    "doubling calls": (
        limits.FUNCTION_STEPS,
        numbered(".func f{next}(x) {{f{k}(x)+f{k}(x+1)}}", 40)
        + " | .func f0(x) x | V1 a 0 {f40(1)}",
    ),
    "a kind of itself": (limits.AKO_DEPTH, ".model d AKO:d D | D1 a 0 d"),
    "polynomial": (limits.BEHAVIOURAL_SIZE, f"E1 b 0 POLY(1) a 0 {'2 ' * 50_000}"),
    "windings": (limits.COUPLED_INDUCTORS, f"K1 {numbered('L{k}', 5000, ' ')} 1"),
    "conditions": (limits.CONDITIONS, numbered(".if ({k})", 1000)),
    "short steps": (limits.POINTS, ".tran 1f 1000"),
    "fast source": (limits.POINTS, "V1 a 0 SIN(0 1 1e15) | .tran 1 10"),
    "no step": (limits.POINTS, "V1 a 0 1 | .dc V1 0 1 0"),
    "nested sweep": (limits.POINTS, "V1 a 0 1 | .dc V1 0 1 1u R9 1 2 1u"),
    "frequencies": (limits.POINTS, ".ac dec 1e12 1 1k"),
    "steps": (limits.RUNS, ".param p=1 q=1 | .step param p 0 1 0.1m | .step param q 0 1 0.1m"),
}


@pytest.mark.parametrize("name", PAST)
def test_a_refusal_names_its_limit(name):
    limit, lines = PAST[name]
    problem = refusal(f"R9 a 0 1 | {lines}")
    assert problem.message == limit.refusal().message
    assert problem.place
    assert len(str(problem)) < 500


def test_a_tower_of_powers_is_not_worked_out_exactly():
    assert "not a finite number" in refusal("V1 a 0 {9**9**9**9}").message


def test_a_refusal_exits_2(cli, write):
    outcome = cli("run", write("t\nR1 a 0 1\n.tran 1f 1000\n"))
    assert outcome.exit_code == 2
    assert "the limit on points in an analysis" in outcome.stderr


def test_includes(write):
    write(".include b.lib", "a.lib")
    write(".include ./A.LIB", "b.lib")
    assert "includes itself" in refusal(".include a.lib").help
    for level in range(60):
        write(f".include {level + 1}.lib\n" * 10, f"{level}.lib")
    write("", "60.lib")
    assert refusal(".include 0.lib").message == limits.INCLUDE_DEPTH.refusal().message
    assert refusal(".include 30.lib").message == limits.INCLUDED_FILES.refusal().message


def test_input_size(folder, write):
    with open("huge.lib", "wb") as file:
        file.truncate(limits.INPUT_BYTES.most + 1)
    assert refusal(".include huge.lib").message == limits.INPUT_BYTES.refusal().message
    assert refusal("\n" * limits.INPUT_LINES.most).message == limits.INPUT_LINES.refusal().message


def test_what_is_not_a_file(folder):
    os.mkdir("models")
    assert "is a folder" in refusal(".include models").message
    if hasattr(os, "mkfifo"):
        os.mkfifo("pipe")
        assert "a device or a pipe" in refusal(".include pipe").message


@pytest.mark.parametrize(
    "data", [bytes(range(256)) * 9, b"\x7fELF\2\1\1" + bytes(9) + b"\3", bytes(99)]
)
def test_a_binary_file(folder, data):
    (folder / "deck.cir").write_bytes(data)
    with pytest.raises(minispice.NetlistError, match="is a binary file"):
        minispice.load("deck.cir")


def test_a_chain_of_parameters():
    chain = numbered(".param p{k}={{p{next}+1}}", 5000)
    loaded = circuit(f"V1 a 0 {{p0}} | {chain} | .param p5000=0")
    assert loaded.op()["v(a)"] == pytest.approx(5000)
    assert loaded.with_values(p5000=7).op()["v(a)"] == pytest.approx(5007)


def test_the_deepest_subcircuits():
    assert voltage(f"I1 0 a 1 | {tree(limits.SUBCIRCUIT_DEPTH.most - 1, 1)}") == pytest.approx(1)


def test_a_long_table():
    points = numbered("+ {k} {next}", 50_000)
    assert circuit(f"V1 a 0 PWL( | {points})").tran(1, 20.5)["v(a)"][-1] == pytest.approx(21.5)


def test_a_word_without_end():
    assert len(str(refusal(f"R1 a 0 {'1' * 100_000}!"))) < 1000


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8")
    for limit in vars(limits).values():
        if isinstance(limit, limits.Limit):
            assert f"| {limit.what} | {limit.most:,} |" in manual
