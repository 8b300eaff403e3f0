"""`netlist()` loads again, from any folder, as a circuit with the same results."""

import os
import shutil
from pathlib import Path

import pytest

import minispice

ROOT = Path(__file__).parents[2]
DECK = """Everything
.param ra=1k, rb = ra * 2 unused=1 ; ohms
.include sub/vendor.lib
.model own D(IS=1n
* a remark
+ N=1.5)
.model child AKO:own D(RS=3)
.subckt twice p
R1 p 0 10k
.ends
V1 in 0 2 AC 1 SIN(2 1 1k) Rser=1
V2 w 0 PWL FILE=sub/ramp.csv
R1 in a {ra} ; the top
R2 a w {rb}
D1 a 0 own
D2 a 0 child
D3 a 0 1N4148
X1 a twice
X2 w twice
X3 a b vendor
X4 a c in 0 c LM358
.meas tran top param unused*2
.tran 0.2m
.end
"""
VENDOR = """.subckt vendor p q PARAMS: k=-2
R1 p q {1k*k**3}
D1 q 0 dx
.model dx D(IS=1u)
.ends
"""


@pytest.fixture
def circuit(write):
    write(VENDOR, "work/sub/vendor.lib")
    write("0 0\n1m 3\n", "work/sub/ramp.csv")
    return minispice.load(write(DECK, "work/deck.cir"))


def outcomes(circuit):
    """The last of every vector, and every measurement, in each run."""
    results = [circuit.op(), circuit.ac(1e3)]
    found = [complex(r[name][-1] if r.axis else r[name]) for r in results for name in r]
    for run in circuit.run():
        last = run.results[-1]
        found += [last[name][-1] if last.axis else last[name] for name in last]
        found += [*run.measures.values(), *run.point.values()]
    return found


def written(circuit):
    """Its text, once that has given the same results in an empty folder."""
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    text = circuit.netlist()
    again = minispice.parse(text)
    assert outcomes(again) == pytest.approx(outcomes(circuit), 1e-9, 1e-18)
    assert again.dialect == circuit.dialect
    return text


def test_a_value_is_written_where_the_old_one_was(circuit):
    changes = {"rb": 1e3 / 3, "unused": 4, "r1": "68k", "v1": 3, "v1.acmag": 2, "temp": 50}
    changes |= {"own.n": 2, "own.eg": 1, "d1.area": 2, "v2": "PULSE(0 1 10u)"}
    text = written(circuit.with_values(changes))
    assert [line for line in text.splitlines() if line not in DECK.splitlines()] == [
        ".param ra=1k, rb = 333.3333333333333 unused=4 ; ohms",
        f'.include "{Path("../work/sub/vendor.lib").resolve().as_posix()}"',
        "+ N=2 eg=1)",
        "V1 in 0 3 AC 2 SIN(2 1 1k) Rser=1",
        "V2 w 0 PULSE(0 1 10u)",
        "R1 in a 68000 ; the top",
        "D1 a 0 own area=2",
        ".temp 50",
    ]


def test_a_value_with_no_line_of_its_own_has_a_change_card(circuit):
    (inner, *_) = (n for n in circuit._variant.flat.elements if n.startswith("i.x4."))
    changes = {"x1.r1": 50, "x3.r1": 70, "dx.is": 1e-3, "1n4148.is": 1e-6, inner: "DC 1u AC 1n"}
    changed = circuit.with_values(changes, v1=([0, 1e-4], [1, 2])).with_values(v1=0.5)
    text = written(changed)
    assert text.count(".change") == 6 and "V1 in 0 AC 1 Rser=1 PWL(0 1 0.0001 2)" in text
    again = minispice.parse(text).with_values({"x1.r1": 60}).netlist()
    assert [line for line in again.splitlines() if "x1.r1" in line] == [".change r.x1.r1=60"]


@pytest.mark.parametrize(
    ("more", "changes"),
    [
        (".step param r list 1 2\n.temp 0 50", {"r": 5}),
        (".temp 0 50", {"temp": 5}),
        (".dc v1 0 1 1 sweep r 1 2 1", {"r": 5}),
        (".alter\n.param r=7\nV1 a 0 3", {"r": 5, "v1": "DC 4"}),
        (".param r1=3\n.step r1 1 2 1\n*dialect: pspice", {"r1.r": 5, "r1": 4}),
        ("R2 a 0 {mc(1, 0.1)}\nR3 a 0 {mc(1, 0.1)}\n.step param n 1 2 1\n.backanno", {"r2": 5}),
    ],
)
def test_a_change_still_overrules_steps_and_alterations(more, changes, folder):
    circuit = minispice.parse(f"t\n.param r=1\nV1 a 0 1 AC 1\nR1 a 0 {{r}} tc1=1m\n{more}")
    assert ".change" in written(circuit.with_values(changes))


@pytest.mark.parametrize("dialect", ["ngspice", "ltspice", "pspice", "hspice"])
def test_a_dialect_that_was_asked_for_still_reaches_included_files(dialect, write):
    write(VENDOR.replace("1k*k**3", "9k + k**3 + (2^3)"), "vendor.lib")
    text = "t\n*dialect: ngspice\n.lib vendor.lib\nV1 a 0 1 AC 1\nX1 a b vendor\nL1 b 0 1m"
    written(minispice.parse(text, dialect=dialect).with_values({"dx.n": 2}))


def test_a_file_that_needs_a_search_path_or_is_gone_is_written_out(write):
    write(".lib typical\n.include inner.inc\n.endl\n.lib other\nR5 a 0 1\n.endl", "one/outer.lib")
    write("R2 a 0 2", "two/inner.inc")
    circuit = minispice.parse("t\nI1 0 a 1 AC 1\n.lib outer.lib typical", include=["one", "two"])
    shutil.rmtree("one")
    assert "R2 a 0 2" in written(circuit)


def test_a_schematic_and_a_script_that_sources_its_circuit(write):
    sheet = minispice.load(next((ROOT / "netlists/schematic").glob("*.asc")))
    resistor = next(name for name in sheet.elements if name[0] == "r")
    assert "1234" in written(sheet.with_values({resistor: 1234}))
    write("t\nI1 0 a 1 AC 1\nR1 a 0 1", "inner.cir")
    script = minispice.load(write("t\n.control\nsource inner.cir\nop\n.endc"))
    assert "source" in written(script.with_values(r1=5))


@pytest.mark.parametrize(
    ("name", "text"), [("vendor.lib", VENDOR.replace("1u", "2u")), ("ramp.csv", "0 0\n1m 4")]
)
def test_a_circuit_whose_file_has_changed_is_refused(name, text, circuit, write):
    write(text, f"work/sub/{name}")
    with pytest.raises(minispice.NetlistError, match="cannot be written"):
        circuit.netlist()


@pytest.mark.parametrize(
    "card", [".change r2=1", ".change r1", ".subckt s a\n.change r1=1\n.ends", ".change r1=1M"]
)
def test_a_wrong_change_card_is_an_error_at_its_line(card):
    with pytest.raises(minispice.NetlistError) as caught:
        minispice.parse(f"t\nR1 a 0 1\n{card}")
    assert ".change" in caught.value.place.text


def test_a_change_card_that_a_script_would_pass_over_is_refused(write):
    write("t\nR1 a 0 1\n.change r1=2", "second.cir")
    runs = minispice.load(write("t\nR1 a 0 1\n.control\nop\nsource second.cir\n.endc")).run()
    assert "only the first circuit" in runs.warnings[0]


@pytest.mark.parametrize("name", ["l1.m", "l1.rpar"])
def test_a_current_that_only_a_change_adds_is_left_out_as_before(name, folder):
    circuit = minispice.parse("t\nI1 0 a 1 AC 1\nL1 a 0 1m").with_values({name: 2})
    assert "i(l1) leaves out the current" in circuit.op().warnings[0]
    assert ".change" in written(circuit)
