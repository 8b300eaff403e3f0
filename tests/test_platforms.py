"""What Windows and macOS need, as far as any system can show it."""

import errno
import io
import os
import pickle
import re
import sys
import types
from concurrent.futures import Executor, Future
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import minispice
from minispice import cache, output
from minispice.cli import terminal

DECK = """travelling
.include part.inc
V1 in 0 PWL file=wave.txt
R1 in out 1k
.step r1 list 1k 3k
.control
op
source other.cir
source missing.cir
.endc
.alter
R1 in out 2k
"""


def test_nothing_that_travels_to_or_from_a_worker_holds_a_path(write, folder):
    write("R2 out 0 1k", "parts/part.inc")
    write("0 4\n1 5", "wave.txt")
    write("other\nR1 a 0 1", "other.cir")
    circuit = minispice.load(write(DECK), include="parts")
    sent = []

    class Distant(Executor):
        def submit(self, function, *arguments):
            future = Future()
            future.set_result(function(*arguments))
            sent.append(pickle.dumps((arguments, future.result())))
            return future

    runs = circuit.run(executor=Distant(), spool=folder)
    with pytest.raises(minispice.Error) as caught:
        minispice.load("missing.cir")
    assert len(sent) == 4
    for message in (*sent, *map(pickle.dumps, (circuit, runs, caught.value))):
        # Not the word "pathlib": once Dask is imported, an error's traceback is sent too.
        assert not re.search(rb"(Posix|Windows)Path", message)


def test_a_circuit_that_has_travelled_still_has_paths(write, folder, monkeypatch):
    sent = pickle.dumps(minispice.load(write("one\nV1 a 0 1\nR1 a 0 1")))
    monkeypatch.setattr("minispice.simulation.elaborated._by_token", {})  # as in another process
    assert pickle.loads(sent).files == ((folder / "deck.cir").resolve(),)


class Refusing(io.TextIOWrapper):
    """Fails as a closed pipe does on Windows."""

    def flush(self):
        if not vars(self).get("has_failed"):
            self.has_failed = True
            raise OSError(errno.EINVAL, "Invalid argument")


def test_an_invalid_argument_is_a_closed_pipe_only_in_a_pipe(folder, monkeypatch):
    reader, writer = os.pipe()
    with open(reader, "rb"), Refusing(open(writer, "wb")) as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        terminal.show(["unread"])
        assert pipe.has_failed
    with Refusing(open("printed", "wb")) as file:
        monkeypatch.setattr(sys, "stdout", file)
        with pytest.raises(minispice.Error, match="cannot print the results"):
            terminal.show(["lost"])


def test_a_message_spells_out_the_symbols_that_a_code_page_lacks(monkeypatch):
    log = io.TextIOWrapper(io.BytesIO(), "cp1252", "backslashreplace")
    monkeypatch.setattr(sys, "stderr", log)
    terminal.say("taken as 1 pΩ")
    assert log.buffer.getvalue().strip() == b"taken as 1 pohm"


def test_a_device_need_not_resolve_to_a_name(folder, monkeypatch):
    """Windows resolves NUL to a drive with no file in it."""
    monkeypatch.setattr(output, "is_special", lambda _path: True)
    monkeypatch.setattr(os.path, "realpath", lambda _path: os.sep)
    with output.replacing("device") as file:
        file.write(b"data")
    assert Path("device").read_bytes() == b"data"


def test_a_device_is_not_taken_for_the_pipe_on_standard_output(capfd, monkeypatch):
    pipe, device = (os.stat_result([mode, *[0] * 9]) for mode in (0o10000, 0o20000))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fstat", lambda _descriptor: pipe)
        assert not terminal.is_standard_output(types.SimpleNamespace(stat=lambda: device))


@pytest.mark.skipif(os.name != "nt", reason="only Windows has NUL")
def test_results_and_plots_can_go_to_nul(cli, write):
    deck = write("rc\nv1 in 0 1\nr1 in out 1k\nc1 out 0 1u\n.tran 1u 1m")
    outcome = cli("run", deck, "-o", "NUL", "--plot", "nul")
    assert (outcome.exit_code, outcome.stderr, os.listdir()) == (0, "", [deck])


def test_the_cache_waits_for_the_lock_of_windows(folder, monkeypatch):
    calls = []

    def locking(_descriptor, mode, _bytes):
        calls.append(mode)
        if len(calls) == 1:
            raise PermissionError

    msvcrt = types.SimpleNamespace(locking=locking, LK_NBLCK="lock", LK_UNLCK="unlock")
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(cache, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setenv("MINISPICE_CACHE", str(folder / "cache"))
    cache.fetch("kernel-entry", lambda: calls.append("build") or b"code")
    assert calls == ["lock", "lock", "build", "unlock"]


@pytest.mark.parametrize(
    ("system", "machine", "is_held_back"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_only_intel_macs_are_held_to_the_last_numba_with_wheels(system, machine, is_held_back):
    project = (Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8")
    needs = [*map(Requirement, re.findall(r'(?m)^ +"((?:numba|llvmlite).*)",$', project))]
    where = {"sys_platform": system, "platform_machine": machine}
    needs = [need for need in needs if not need.marker or need.marker.evaluate(where)]

    def allows(name, version):
        return all(version in need.specifier for need in needs if need.name == name)

    assert allows("numba", "0.62.1") and allows("llvmlite", "0.45.1")
    assert allows("numba", "0.63.0") == allows("llvmlite", "0.46.0") == (not is_held_back)
