"""minispice part: libraries as they come, the outputs, and bad input."""

import json
from pathlib import Path

import pytest
from pytest import approx

import minispice
from minispice.parts import datasheet

LIBRARY = """\
.model First/1 D(IS=1p CJO=2p)
.param gain=80
.model base NPN(BF={gain + temp})
.model Child AKO:base (IS=1f)
.model mirror AKO: base PNP
.model steep D(CJO=1p FC=1.5 colour=3)
.model broken NPN(BF=-3)
.model fet NMOS
.subckt pair c b e
.model inner NPN
.ends
"""


@pytest.fixture
def part(cli, write):
    write(LIBRARY, "parts.lib")
    return lambda *arguments: cli("part", "parts.lib", *arguments)


def test_lists_the_parts(part):
    listed = dict(line.split() for line in part().stdout.splitlines())
    assert listed == {
        **dict.fromkeys(["First/1", "steep"], "diode"),
        **dict.fromkeys(["base", "Child", "broken"], "NPN"),
        "mirror": "PNP",
    }
    assert {p["name"]: p["kind"] for p in json.loads(part("--json").stdout)["parts"]} == listed


def test_json_follows_ako_parameters_and_temperature(part):
    outcome = part("CHILD", "--json", "--temp", "40", "--imax", "10m", "--at", "hfe.vce=2")
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, outcome.stderr, document["name"]) == (0, "", "Child")
    assert document["figures"][0] == {
        "name": "hfe",
        "value": approx(120, rel=1e-3),
        "unit": "",
        "conditions": {"ic": 1e-5, "vce": 2, "temp": 40},
        "reason": None,
    }
    assert document["figures"][-1]["value"] is None


def test_table_has_values_conditions_and_reasons(part):
    rows = [" ".join(line.split()) for line in part("first/1", "--temp", "27").stdout.splitlines()]
    assert "Capacitance CT 2 pF VR = 0 V, f = 1 MHz" in rows
    assert "Breakdown voltage VZ – IZ = 1 mA: it never breaks down (no BV, VREV)" in rows


def test_a_netlist_lends_its_models_and_tnom_and_nothing_else(write):
    write(".model d D(IS=1p)", "models/diodes.lib")
    deck = "Title\n.include diodes.lib\nv1 a 0 1\n.temp 90\n.options tnom=50\n.dc v1 0 1 1\n.end"
    sheet = datasheet(write(deck), "d", temp=50, include=["models"])
    assert next(f.value for f in sheet.figures if f.name == "ir") == approx(1e-12, rel=1e-4, abs=0)
    assert sheet.warnings == ()


def test_warnings_point_at_the_card(part):
    outcome = part("steep")
    first, second = (line for line in outcome.stderr.splitlines() if "warning" in line)
    assert first.startswith("parts.lib:6:") and "colour" in first
    assert second.startswith("parts.lib:6:") and "in steep, FC is lowered" in second


def test_writes_the_page(part):
    assert part("first/1", "--plot", "a.pdf").exit_code == 0
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("analysis", "more"), [("ac", []), ("dc", ["--plot", "a.svg"])])
def test_a_bench_without_a_solution_shows_in_the_status(part, monkeypatch, analysis, more):
    def give_up(*arguments, **options):
        raise minispice.ConvergenceError("no solution was found at x = 1: it does not settle")

    monkeypatch.setattr(minispice.Circuit, analysis, give_up)
    outcome = part("first/1", *more)
    assert outcome.exit_code == 3
    if more:
        assert "Not measured: no solution" in Path("a.svg").read_text()
    else:
        assert "no solution was found: it does not settle" in outcome.stdout
    assert "mV" in outcome.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("chuld", "did you mean 'Child'?"),
        ("broken", "parts.lib:7:"),
        ("fet", "type NMOS"),
        ("pair", "is a subcircuit"),
        ("--plot a.png", "name the part"),
        ("base --at vcee=1", "did you mean 'vce'?"),
        ("base --at gain.vce=1", "no figure 'gain'"),
        ("base --at cobo.ic=1", "cobo has no test condition 'ic'"),
        ("base --at ic=-1m", "magnitudes"),
        ("base --at ic", "CONDITION=VALUE"),
        ("base --imax lots", "must be a number"),
        ("base --vmax 0", "cannot be 0"),
        ("base --temp -300", "°C"),
        ("steep --plot a.bmp", ".png"),
        ("steep --plot parts.lib", "one of the inputs"),
    ],
)
def test_bad_input(part, arguments, message):
    outcome = part(*arguments.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
    assert [path.name for path in Path().iterdir()] == ["parts.lib"]


def test_a_file_without_parts_is_an_error(cli, write):
    assert "has no diode" in cli("part", write("r1 a b 1k")).stderr
    assert "cannot read" in cli("part", "missing.lib").stderr
