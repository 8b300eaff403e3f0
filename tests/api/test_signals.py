"""`with_values` gives a source another waveform, from arrays or from a specification."""

import pickle

import numpy as np
import pytest

import minispice

DECK = """Divider
.param amp=2
.subckt feed p
I1 0 p 1m
.ends
V1 a 0 DC 1 AC 3 45 PULSE(0 5 0.1m)
R1 a b 1k
R2 b 0 1k
X1 c feed
R3 c 0 1k
"""
DIVIDER = minispice.parse(DECK)


def test_every_point_of_an_array_is_a_time_point():
    times, volts = np.arange(2000) / 48e3, np.random.default_rng(0).normal(size=2000)
    driven = DIVIDER.with_values(v1=(times, volts))
    expected, volts[:] = volts / 2, 0  # the circuit has a copy
    for circuit in (driven, pickle.loads(pickle.dumps(driven))):
        result = circuit.tran(times[-1])
        assert result["v(b)"][np.isin(result["time"], times)] == pytest.approx(expected, 1e-9)
    assert DIVIDER.tran(1e-3)["v(a)"].max() == pytest.approx(5)


def test_circuits_with_different_arrays_do_not_share_one():
    ramps = [DIVIDER.with_values({"x1.i1": ([0, "1m"], [0, top])}) for top in (1e-3, 2e-3)]
    assert [ramp.tran(1e-3)["v(c)"][-1] for ramp in ramps] == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("text", "dc", "ac", "end"),
    [
        ("SIN(0.5 2 1k)", 0.5, 3 * 1j**0.5, 2.5),
        ("pwl(0,4,1,4)", 4, 3 * 1j**0.5, 4),
        ("DC 7 SIN(0 2 1k) AC 1", 7, 1, 2),
        ("DC -7", -7, 3 * 1j**0.5, -7),
        ("AC 2 90", 1, 2j, 5),
        ("exp(0)", 1, 3 * 1j**0.5, 5),
    ],
)
def test_a_specification_replaces_only_the_parts_that_it_has(text, dc, ac, end):
    circuit = DIVIDER.with_values(v1=text)
    found = circuit.op()["v(a)"], circuit.ac(1)["v(a)"][0], circuit.tran(0.25e-3)["v(a)"][-1]
    assert found == pytest.approx((dc, ac, end))


def test_changes_to_a_source_add_up_in_order():
    circuit = DIVIDER.with_values(v1=9).with_values(v1="AC 2").with_values(v1="SIN(4 1 1k)")
    assert (circuit.op()["v(a)"], circuit.ac(1)["v(a)"][0]) == pytest.approx((4, 2))
    assert circuit.tran(1e-3).warnings == ()
    assert circuit.with_values(v1=6).op()["v(a)"] == pytest.approx(6)
    assert circuit.dc("v1", [1, 2])["v(a)"] == pytest.approx([1, 2])


def test_a_specification_follows_the_parameters():
    circuit = DIVIDER.with_values(v1="SIN({amp} {amp} 1k)")
    assert circuit.dc("amp", [1, 5])["v(a)"] == pytest.approx([1, 5])
    assert circuit.with_values(amp=3).tran(0.25e-3)["v(a)"][-1] == pytest.approx(6)


def test_set_takes_a_specification_into_every_run(cli, write):
    more = ".tran 1m\n.step param amp list 1 3\n.meas tran top max v(b)\n*expect: top = amp/2 +- 1%"
    deck = write(DECK + more)
    outcome = cli("run", deck, "--set", "v1=SIN(0 {amp} 1k)", "--jobs", 2)
    assert outcome.exit_code == 0, outcome.stderr
    assert cli("run", deck).exit_code == 1


def test_a_doubtful_specification_warns_in_its_own_circuit_alone():
    circuit = DIVIDER.with_values(v1="SIN(0 1 1MHz)")
    assert "M means milli" in circuit.warnings[0] and circuit.op().warnings == circuit.warnings
    assert DIVIDER.warnings == ()


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (([0, 2, 1], [0, 0, 0]), "backwards, from 2 to 1"),
        (([0, 1], [0]), "2 times, but 1 values"),
        (([0, 1], [0, np.inf]), "finite number"),
        (([], []), "at least one"),
        ("SIN(0 1 kilo)", "'kilo' was not expected on the line of V1"),
        ("SIN(0 1 1k) Rser=5", "Rser is not part of a signal"),
        ("SIN(0 1 1k) ; AC 1", "comment"),
        ("DC 1\nR9 a 0 1", "'R9' was not expected"),
        ("DC", "no DC value"),
    ],
)
def test_a_wrong_signal_is_refused(value, message):
    with pytest.raises(minispice.NetlistError, match=message):
        DIVIDER.with_values(v1=value)


def test_only_a_source_takes_a_signal():
    with pytest.raises(minispice.NetlistError, match="value of r1"):
        DIVIDER.with_values(r1="SIN(0 1 1k)")


def test_a_script_sees_a_new_signal_and_cannot_silently_replace_it():
    script = ".control\nlet level = @v1[dc]\necho $&level\nalter @v1[sin] = [ 0 1 1k ]\nop\n.endc\n"
    runs = minispice.parse(DECK + script).with_values(v1="DC 7").run()
    assert runs[0]._record.shown[0] == "7"
    assert "its signal was set from outside" in runs.warnings[0]


def test_a_signal_is_no_longer_stepped_unless_it_is_only_ac():
    stepped = minispice.parse(DECK + ".step v1 list 1 2\n.op\n")
    for signal, volts in {"DC 7": [7], "AC 2": [1, 2]}.items():
        assert [run.op["v(a)"] for run in stepped.with_values(v1=signal).run()] == volts


def test_a_list_of_points_is_not_taken_for_two_arrays():
    with pytest.raises(minispice.NetlistError, match="zip"):
        DIVIDER.with_values(v1=[(0, 0), (1e-3, 5)])
    with pytest.raises(minispice.NetlistError, match="zip"):
        minispice.Builder().add("V1", "a", 0, pwl=[(0, 0), (1e-3, 5)])
