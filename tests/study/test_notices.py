"""Warnings reach someone who only looks at a result."""

import logging
import subprocess
import sys

import pytest

import minispice
from minispice.testing import check

UNTITLED = (
    "V1 in 0 5\nR1 in out 1k\nR2 out 0 1k\nC1 out 0 1n\nI1 0 in 0 AC 1\nVP out x 0\nR3 x 0 1k\n"
)
ANALYSES = {
    "op": (),
    "dc": ("r1", 1, 2, 1),
    "ac": (1, 10),
    "tran": (1e-6, 1e-5),
    "noise": ("v(out)", "i1", 1, 10),
    "tf": ("v(out)", "i1"),
    "sens": ("v(out)",),
    "pz": (),
    "stb": ("vp", 1, 10),
    "run": (),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_every_result_has_and_shows_the_netlists_warnings(name, caplog):
    circuit = minispice.parse(UNTITLED)
    (warning,) = circuit.warnings
    result = getattr(circuit, name)(*ANALYSES[name])
    assert result.warnings[0] == warning and "title" in warning
    assert warning in repr(result) and "title" in result._repr_html_()
    assert caplog.messages == list(result.warnings)
    if name == "run":
        assert result.op.warnings == (warning,)


def test_a_loop_is_told_once_even_where_the_figures_change(caplog):
    circuit = minispice.parse("t\nv1 a 0 -1\nd1 a 0 d\n.model d d bv_max=2\n.bogus")
    results = [circuit.with_values(v1=volts).op() for volts in (-1, -3, -4, -5)]
    assert [len(result.warnings) for result in results] == [1, 2, 2, 2]
    assert caplog.messages == list(results[1].warnings)


def test_they_are_told_even_if_the_analysis_fails(caplog):
    circuit = minispice.parse("R0 a 0 0.5\nC1 a 0 1u IC=1\nR1 a 0 -1")
    with pytest.raises(minispice.ConvergenceError) as caught:
        circuit.tran(1e-6, 1e-2, uic=True)
    assert caplog.messages[0] == caught.value.partial.warnings[0] == circuit.warnings[0]


def test_they_can_be_silenced(caplog):
    with caplog.at_level(logging.ERROR, "minispice"):
        caplog.handler.setLevel(logging.NOTSET)
        assert minispice.parse(UNTITLED).op().warnings
    assert not caplog.messages


def test_a_plain_program_sees_them_on_standard_error_and_imports_no_scipy():
    program = f"""import sys, minispice
circuit = minispice.parse({UNTITLED!r})
print(circuit.op()["v(out)"], circuit.noise("v(out)", "i1", 1, 1e9).kind, "scipy" in sys.modules)"""
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", program], capture_output=True, text=True, check=True
    )
    assert done.stdout == "0.0 noise False\n"
    assert done.stderr.count("warning:") == 1 and "title" in done.stderr


def test_the_commands_say_each_once(cli, write, caplog):
    deck = write(UNTITLED + ".op\n*expect: v(out) < 1")
    library = write(".model dx d is=1e-14 bogus=1", "parts.lib")
    for words in (("run", deck), ("test", deck), ("part", library, "dx")):
        done = cli(*words)
        assert (done.stdout + done.stderr).count("warning:") == 1, words
    assert check(deck).passed and not caplog.messages
