"""Loading a user's Python file, sending it to workers, and what its mistakes are told."""

import contextlib
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest
from pytest import approx

import minispice
from minispice.modelling import devices_in

SOURCE = """\
import math
import numpy as np
from minispice.modelling import *

class Mine(Device):
    pins = ("a", "b")
    G = Parameter(2.0)

    def equations(self, p, a, b):
        v = a - b
        yield Current(a, b, p.G * v)
"""
LAST = "yield Current(a, b, p.G * v)"
DECK = "title\nI1 0 a 1\nN1 a 0 Mine G={g}\n.param g=2\n.op\n"


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(SOURCE)
    return path


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        (LAST, f"if v > 0:\n            {LAST}", 11, "where(v > 0, a, b)"),
        ("p.G * v", "max(v, 0)", 11, "maximum(a, b)"),
        (
            "p.G * v",
            "math.exp(v)",
            11,
            "exp(v), log(v), sqrt(v) and so on from minispice.modelling",
        ),
        ("p.G * v", "np.exp(v)", 11, "exp(v), log(v), sqrt(v) and so on from minispice.modelling"),
        ("p.G * v", "p.G * a", 11, "write a - b"),
        ("p.G * v", "exp(a)", 11, "write a - b"),
        ("p.G * v", "1 / a", 11, "write a - b"),
        ("p.G * v", "-a", 11, "write a - b"),
        ("p.G * v", "a", 11, "write a - b"),
        ("p.G * v", "p.H * v", 11, "H = Parameter("),
        ("p.G * v", "p.g * v", 11, "did you mean 'G'"),
        ("p.G * v", "None", 11, "None was used as a number"),
        ("Parameter(2.0)", "Parameter(None)", 11, "unless the netlist gives it a value"),
        ("p.G * v", "v / p.dtemp", 11, "divides by a parameter that is zero"),
        ("p.G * v", "self.G * v", 11, "write p.G"),
        ("G = Parameter(2.0)", "def __init__(self, g): pass", 9, "NAME = Parameter(default)"),
        (LAST, "yield v", 11, "yield Current(a, b, value)"),
        ("p.G * v", "where(v == 0, 1, v)", 11, "== and != cannot"),
        ("p.G * v", "where(p.G * v == 2, 1, v)", 11, "== and != cannot"),
        ("p.G * v", "v if p.G in {1, 2} else -v", 11, "only in a tuple"),
        ("Parameter(2.0)", "Parameter('1k')", 9, "gives G the default '1k'"),
        ("p.G * v", "v ^ 2", 11, "write **"),
        ("p, a, b)", "p, a)", 9, "def equations(self, p, a, b):"),
        ("self, p, a, b", "self, a, b", 9, "def equations(self, p, a, b):"),
        ("yield ", "return ", 9, "write yield Current"),
        ("yield ", "", 9, "write yield Current"),
        (LAST, f"{LAST}\n        Charge(a, b, v)", 12, "write yield Charge"),
        ('("a", "b")', '("ab")', 9, "does not name its pins"),
        ("G = P", "vt = P", 9, "p.vt has a meaning already"),
        ("G = Parameter(2.0)", 'main = "g"', 9, "not one of its parameters"),
        ("G = Parameter(2.0)", 'types = {"MINE": {}}', 9, "lower case"),
        ("v = a - b", "v = a -", 10, "SyntaxError"),
        ("import math", "import no_such_module", 1, "No module named"),
        ("import math", "raise SystemExit(1)", 1, "SystemExit"),
        ("Parameter(2.0)", "Parameter(2.0, minimum=0)", 7, "minimum"),
    ],
)
def test_a_mistake_is_placed_and_explained(file, old, new, line, advice):
    file.write_text(SOURCE.replace(old, new))
    with pytest.raises(minispice.NetlistError) as caught:
        minispice.parse("title\nI1 0 a 1\nN1 a 0 Mine\n", devices=devices_in(file)).op()
    assert str(caught.value).startswith(f"{file}:{line}:")
    assert advice in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        (b"\xff\xfe\x00\x01", "not a Python source file"),
        (b"from minispice.modelling import Device", "defines no device"),
        (SOURCE.replace("equations", "equation").encode(), "Mine has no equations"),
    ],
)
def test_a_file_with_nothing_to_use(tmp_path, content, message):
    path = tmp_path / "mine.py"
    if content:
        path.write_bytes(content)
    with pytest.raises(minispice.NetlistError, match=message) as caught:
        devices_in(path)
    assert "mine.py" in str(caught.value)


@pytest.mark.parametrize("thing", [int, "mine.py", 3, len])
def test_a_thing_that_is_no_device(thing):
    with pytest.raises(minispice.NetlistError, match="is not a subclass of Device"):
        minispice.parse(DECK, devices=[thing])


def test_two_devices_of_one_name(file):
    first = devices_in(file)
    file.write_text(SOURCE.replace("2.0", "3.0"))
    with pytest.raises(minispice.NetlistError, match="two different devices"):
        minispice.parse(DECK, devices=first + devices_in(file))


def test_bases_and_private_classes_are_not_offered(file):
    more = "class Base(Device): pass\nclass _Hidden(Mine): pass\nclass Other(Base, Mine): pass\n"
    file.write_text(SOURCE + more)
    assert [device.__name__ for device in devices_in(file)] == ["Mine", "Other"]


@pytest.mark.parametrize(
    "card",
    ["", ".include mine.py", ".lib mine.py", ".devices mine.py", ".control\nsource mine.py\n.endc"],
)
def test_a_netlist_alone_never_loads_python(file, card, monkeypatch):
    witness = file.with_name("ran")
    file.write_text(f"open({str(witness)!r}, 'w').close()\n{SOURCE}")
    deck = file.with_suffix(".cir")
    monkeypatch.chdir(file.parent)
    monkeypatch.syspath_prepend(file.parent)
    for element in ("N1 a 0 mine", "N1 a 0 mine.Mine", "R1 a 0 1"):
        deck.write_text(f"title\nI1 0 a 1\n{element}\n{card}\n.op\n")
        with contextlib.suppress(minispice.Error):
            minispice.load(deck).run()
    assert not witness.exists()
    devices_in(file)
    assert witness.exists()


@pytest.mark.parametrize("pickler", ["pickle", "cloudpickle"])
def test_a_class_comes_back_as_itself(file, pickler):
    (device,) = devices_in(file)
    assert pickle.loads(pytest.importorskip(pickler).dumps(device)) is device


def test_a_fresh_worker_needs_no_file(file):
    circuit = minispice.parse(DECK + ".step param g list 2 4\n", devices=devices_in(file))
    file.unlink()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as workers:
        runs = circuit.run(executor=workers)
    assert [run.op["v(a)"] for run in runs] == approx([0.5, 0.25])


def test_a_users_device_does_not_import_the_long_models():
    program = """import sys, minispice
from minispice.modelling import Current, Device
class Siemens(Device):
    pins = ("a", "b")
    def equations(self, p, a, b):
        yield Current(a, b, a - b)
minispice.parse("title\\nV1 a 0 1\\nN1 a 0 Siemens", devices=[Siemens])
print("minispice.devices.bsim" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
