import numpy as np
import pytest
from pytest import approx
from scipy.constants import e, k

import minispice

VT = k * 300.15 / e
DIVIDER = """divider
.param top=3k
v1 in 0 10
i1 0 out 0
r1 in out {top}
r2 out 0 1k tc1=0.002
"""
DIODE = "diode\ni1 0 a 1m\nd1 a 0 dm\n.model dm d is=1e-14\n.options reltol=1e-7 gmin=0\n"
#: v + v² = i has no root below i = −1/4.
FOLD = "fold\ni1 0 a 0\nb1 a 0 i=v(a)+v(a)*v(a)\n.options reltol=1e-6\n"


def swept(card, deck=DIVIDER):
    return minispice.parse(deck + card).run().dc


@pytest.mark.parametrize(
    ("sweep", "values", "out"),
    [
        ("V1 0 8 2", [0, 2, 4, 6, 8], lambda v: v / 4),
        ("i1 -1m 1m 1m", [-1e-3, 0, 1e-3], lambda i: 2.5 + 750 * i),
        ("r2 1k 3k 1k", [1e3, 2e3, 3e3], lambda r: 10 * r / (r + 3e3)),
        ("top 1k 9k 4k", [1e3, 5e3, 9e3], lambda r: 1e4 / (r + 1e3)),
        ("TEMP -23 127 50", [-23, 27, 77, 127], lambda t: 10 / (1 + 3 / (1 + 0.002 * (t - 27)))),
    ],
    ids=["voltage", "current", "resistor", "parameter", "temperature"],
)
def test_everything_that_can_be_swept(sweep, values, out):
    name = sweep.split()[0]
    for result in (swept(f".dc {sweep}"), minispice.parse(DIVIDER).dc(*sweep.split())):
        assert result.axis == name.lower()
        assert result[name] == approx(values)
        assert result["v(out)"] == approx(out(np.array(values)))


@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ("v1 0 0.3 0.1", [0, 0.1, 0.2, 0.3]),
        ("v1 0 1 0.4", [0, 0.4, 0.8]),
        ("v1 2 0 -1", [2, 1, 0]),
        ("v1 3 3 1", [3]),
        ("v1 list 5 1 2", [5, 1, 2]),
        ("dec v1 1 100 1", [1, 10, 100]),
    ],
)
def test_the_points(sweep, values):
    assert swept(f".dc {sweep}")["v(in)"] == approx(values)


def test_the_first_of_two_sweeps_varies_fastest():
    v1, r2 = np.tile([0, 5, 10], 2), np.repeat([1e3, 2e3], 3)
    nested = minispice.parse(DIVIDER).dc("v1", 0, 10, 5, "r2", 1e3, 2e3, 1e3)
    for result in (nested, swept(".dc v1 0 10 5 r2 1k 2k 1k")):
        assert (result["v1"], result["r2"]) == (approx(v1), approx(r2))
        assert result["v(out)"] == approx(v1 * r2 / (r2 + 3e3))
        assert result["i(r2)"] == approx(v1 / (r2 + 3e3))


def test_a_diode_over_six_decades():
    result = swept(".dc dec i1 1n 1m 2", DIODE)
    assert result["v(a)"] == approx(VT * np.log1p(result["i1"] / 1e-14), rel=1e-5)
    assert result["@d1[rd]"] == approx(VT / result["i1"], rel=1e-4)


def test_a_models_parameter_through_zero():
    """Zero removes the inner node, so the sweep goes on with other code."""
    result = minispice.parse(DIODE).dc("dm.rs", 0, 20, 10, "i1", 1e-3, 2e-3, 1e-3)
    expected = VT * np.log(result["i1"] / 1e-14) + result["dm.rs"] * result["i1"]
    assert len(expected) == 6
    assert result["v(a)"] == approx(expected, rel=1e-5)


def test_a_sweep_of_many_blocks():
    result = minispice.parse(DIVIDER).dc("v1", 0, 5, 1e-4)
    np.testing.assert_allclose(result["v(out)"], np.linspace(0, 1.25, 50_001), atol=1e-12)


def test_each_point_starts_from_the_last():
    latch = "latch\nv1 in 0 0\nb1 a 0 v=tanh(2*(v(b)+v(in)))\nr1 a b 1k\nr2 b 0 1g"
    circuit = minispice.parse(latch)
    up, down = circuit.dc("v1", -1, 1, 0.05), circuit.dc("v1", 1, -1, -0.05)
    assert (up["v(a)"][20], down["v(a)"][20]) == approx((-0.9575, 0.9575), rel=1e-3)
    assert (up["v(a)"][-1], down["v(a)"][-1]) == approx((0.9993, -0.9993), rel=1e-3)


def test_currents_figures_and_parts_follow_the_swept_value():
    result = minispice.parse(DIVIDER).dc("r2", 1e3, 3e3, 1e3)
    current = 10 / (3e3 + result["r2"])
    assert result["i(r2)"] == approx(current)
    assert result["@r2[resistance]"] == approx(result["r2"])
    assert result["@r2[power]"] == approx(current**2 * result["r2"])
    assert result["vm(out,in)"] == approx(3e3 * current)
    assert result["vdb(in,out)"] == approx(20 * np.log10(3e3 * current))
    assert result["vp(out)"] == approx(0)


def test_a_sweep_leaves_the_circuit_as_it_was():
    circuit = minispice.parse(DIVIDER)
    circuit.dc("top", 1, 2, 1, "temp", 100, 200, 100)
    assert circuit.op()["v(out)"] == approx(2.5)


def test_a_failure_names_the_point_and_keeps_those_before():
    with pytest.raises(minispice.ConvergenceError, match="at i1 = -300 mA") as caught:
        minispice.parse(FOLD).dc("i1", 0, -1, -0.1)
    partial = caught.value.partial
    assert partial.partial
    assert partial["i1"] == approx([0, -0.1, -0.2])
    assert partial["v(a)"] == approx(np.sqrt(0.25 + partial["i1"]) - 0.5, rel=1e-4)


def test_a_failure_at_the_first_point_names_it_too():
    with pytest.raises(minispice.ConvergenceError, match="at i1 = -1 A"):
        minispice.parse(FOLD).dc("i1", -1, 0, 0.1)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("v1 0 1 0", "step of 0"),
        ("v11 0 1 1", "did you mean 'v1'"),
        ("v1 0 1 1 V1 0 1 1", "twice"),
        ("temp 0 -400 -100", "cannot be -300"),
        ("v1 0 1 1u r2 1 2 1u", "limit on points"),
    ],
)
def test_bad_sweeps(sweep, message):
    with pytest.raises(minispice.NetlistError, match=message):
        swept(f".dc {sweep}")
    with pytest.raises(minispice.NetlistError, match=message):
        minispice.parse(DIVIDER).dc(*sweep.split())


def test_a_sweep_that_reaches_nothing_is_warned_of():
    circuit = minispice.parse("t\n.param r=1 spare=1\ni1 0 a 1\nr1 a 0 {r}")
    assert not circuit.dc("r", 1, 2, 1, "temp", 0, 10, 10).warnings
    assert "depends on 'spare'" in circuit.dc("r", 1, 2, 1, "spare", 1, 2, 1).warnings[0]
    assert "depends on 'r'" in circuit.with_values(r1=5).dc("r", 1, 2, 1).warnings[0]
