"""Options, initial conditions, the ranges of analyses, and cards that are not acted on."""

import pytest
from reading import circuit, refusal, voltage, warnings

import minispice


@pytest.mark.parametrize(
    "card", [".temp 50", ".TEMP=50", ".option temp=50", ".options nomod temp 50", ".temp {25*2}"]
)
def test_temperature(card):
    assert voltage(f"V1 a 0 {{temper}} | {card}") == pytest.approx(50)


def test_a_list_of_temperatures_makes_a_run_of_each():
    assert [run.point["temp"] for run in circuit("R1 a 0 1 | .temp -40 85").run()] == [-40, 85]


def test_options_take_effect():
    assert voltage("I1 0 a 1 | R1 a 0 2 | .options rshunt=2") == pytest.approx(1)
    assert voltage("I1 0 a 1 | R1 a 0 2 tc=0.1 | .options tnom=17") == pytest.approx(4)
    assert voltage("I1 a 0 1m | D1 a 0 d | .model d D | .options gmin=1m") == pytest.approx(-1)


@pytest.mark.parametrize("card", [".ic v(a)=2", ".IC V(a) = {1+1}", ".ic v(a) 2", ".dcvolt v(a)=2"])
def test_initial_conditions(card):
    assert circuit(f"R1 a 0 1 | C1 a 0 1 | {card}").tran(0.1, 1)["v(a)"][0] == pytest.approx(2)


@pytest.mark.parametrize(
    ("card", "axis", "values"),
    [
        (".dc V1 0 1 0.25", "v1", [0, 0.25, 0.5, 0.75, 1]),
        (".dc V1 1 0 0.4", "v1", [1, 0.6, 0.2]),
        (".dc V1 0 0.3 0.1", "v1", [0, 0.1, 0.2, 0.3]),
        (".dc V1,0,2,1", "v1", [0, 1, 2]),
        (".dc V1 5 5 0", "v1", [5]),
        (".dc dec R1 1 100 1", "r1", [1, 10, 100]),
        (".dc V1 list 3 1 2", "v1", [3, 1, 2]),
        (".ac oct 1 1 8", "frequency", [1, 2, 4, 8]),
        (".ac lin 3 0 10", "frequency", [0, 5, 10]),
        (".ac list 5 50", "frequency", [5, 50]),
    ],
)
def test_ranges(card, axis, values):
    (run,) = circuit(f"V1 a 0 AC 1 | R1 a 0 1 | {card}").run()
    assert run.results[0][axis] == pytest.approx(values)


@pytest.mark.parametrize(
    ("card", "remark"),
    [
        (".options reltoll=1m", "did you mean 'reltol'"),
        (".options badmos3", "'badmos3' is ignored"),
        (".options maxord=1", "MAXORD=1 is ignored"),
        (".options temp=30 | .temp 50", "replaces the temperature"),
        (".nodeset all=0", "is ignored"),
        (".lib slow | R2 a 0 2 | .endl", "asks for this section"),
        ("*# alter R1 5", "ngspice runs them"),
        (".ic v(b)=1", "'b' is not a node"),
        (".trna 1 2", "did you mean '.tran'"),
        (".disto dec 10 1 10", "is not supported, and is skipped"),
        (".print tran v(a)", "there is no .tran"),
        (".print op v(b)", "is skipped"),
    ],
)
def test_what_is_skipped_gets_a_warning_and_stops_nothing(card, remark):
    lines = f"I1 0 a 1 | R1 a 0 2 | {card}"
    assert remark in warnings(lines)
    assert circuit(lines).run()[0].results[0]["v(a)"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("card", "words"),
    [
        (".options reltol=2", "reltol cannot be 2"),
        (".options gmin=", "has no value"),
        (".temp -300", "cannot be -300"),
        (".ic a 1", "write v(node)=VALUE"),
        (".dc V9 0 1 1", "'v9' is not a parameter"),
        (".dc R1 1", "needs a name, a start, a stop and a step"),
        (".ac dec 10 0 1k", "ends above 0"),
        (".ac dec 1 1e-320 1k", "300 decades"),
        (".tran 1 2 sweep data=none", "there is no .data 'none'"),
    ],
)
def test_errors(card, words):
    problem = refusal(f"R1 a 0 1 | {card}")
    assert words in str(problem)
    assert problem.place.line == 3


@pytest.mark.parametrize("card", [".temp {time}", ".options temp={27+time}", ".param temp=time"])
def test_the_temperature_cannot_depend_on_time(card):
    with pytest.raises(minispice.NetlistError, match=r":4:\d+: error: .* cannot depend on time"):
        minispice.parse(f"t\nv1 a 0 1\nr1 a 0 {{1+temper}}\n{card}").op()


def test_an_expression_is_no_node():
    with pytest.raises(minispice.NetlistError, match="I1 has an expression in place of a node"):
        minispice.parse("t\nr1 a 0 1\nI1 a {max(1, 2)}")


def test_a_parameter_that_moves_cannot_be_measured_as_a_number():
    deck = "t\n.param r={1+time}\nv1 a 0 1\nr1 a 0 {r}\n.tran 1 2\n.meas tran twice param 2*r"
    runs = minispice.parse(deck).run()
    assert runs[0].measures["twice"] is None
    assert "cannot depend on time" in "".join(runs.warnings)
