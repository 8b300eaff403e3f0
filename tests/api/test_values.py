"""The obvious ways to give numbers: arrays for sweeps, a lone stop time, and SciPy's scalars."""

import numpy as np
import pytest

import minispice

RC = minispice.parse("RC\n.param top=3\nV1 a 0 1 AC 1\nR1 a b 1k\nR2 b 0 1k\nC1 b 0 1u")


def test_dc_goes_through_an_array_in_its_order():
    volts = np.array([3.0, -1.0, 0.1, 0.2, 40.0])
    result = RC.dc("v1", volts)
    assert result["v1"].tolist() == volts.tolist()
    assert result["v(b)"] == pytest.approx(volts / 2)


@pytest.mark.parametrize("inner", [(0, 2, 1), (range(3),), (["0", "1", "top-1"],)])
@pytest.mark.parametrize("outer", [("1k", "3k", "2k"), (np.array([1000, 3000]),)])
def test_either_sweep_may_be_an_array(inner, outer):
    assert RC.dc("v1", *inner, "r2", *outer)["v(b)"] == pytest.approx([0, 0.5, 1, 0, 0.75, 1.5])


def test_an_array_of_one_is_a_number_or_a_sweep_by_what_follows_it():
    one = np.array([2.0])
    assert RC.dc("v1", one)["v1"].tolist() == RC.dc("v1", one, "r2", one)["v1"].tolist() == [2]
    assert RC.dc("v1", one, "4", one)["v1"].tolist() == [2, 4]
    assert RC.dc(name="v1", start=one, stop=2 * one, step=one)["v1"].tolist() == [2, 4]
    assert RC.with_values(r2=np.array([[3e3]])).op()["v(b)"] == pytest.approx(0.75)
    assert len(RC.ac(one, 10 * one, points=np.array([3]))["frequency"]) == 3


def test_small_signal_analyses_take_an_array_of_frequencies():
    hertz = np.array([1e3, 50.0, 60.0])
    pole = 1 + 2j * np.pi * hertz * 500e-6
    assert RC.ac(hertz)["v(b)"] == pytest.approx(0.5 / pole)
    assert RC.ac("1k")["v(b)"] == pytest.approx(0.5 / pole[:1])
    assert RC.sens("v(b)", hertz)["frequency"].tolist() == hertz.tolist()
    thermal = np.sqrt(4 * 1.380649e-23 * 300.15 * 500) / abs(pole[[1, 2, 0]])
    assert RC.noise("v(b)", "v1", hertz)["onoise_spectrum"] == pytest.approx(thermal, 1e-5, 0)


def test_a_time_by_itself_is_the_stop():
    for result in (RC.tran(1e-3, uic=True), RC.tran(stop="1m", uic=True)):
        assert result["time"][-1] == 1e-3
        assert result["v(b)"][-1] == pytest.approx(0.5 * (1 - np.exp(-2)), 1e-4)


@pytest.mark.filterwarnings("ignore:.*masked element")
@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("dc('v1', [])", "at least one number"),
        ("dc('v1', np.ones((2, 2)))", "one-dimensional"),
        ("dc('v1', np.array([1, np.nan]))", "finite number"),
        ("dc('v1', np.array([1, 1j]))", "finite number"),
        ("dc('v1', np.ma.array([1, 2], mask=[0, 1]))", "finite number"),
        ("dc('v1', {1, 2})", "needs a start"),
        ("dc('v1', 0, 1)", "needs a start"),
        ("dc('v1', [1], 'r1', [1], 'r2', [1])", "one thing or two"),
        ("ac([1, -1])", "below 0"),
        ("ac([1, 2], points=5)", "no `points`"),
        ("ac([1, 2], 5)", "start must be"),
        ("tran()", "stop must be"),
        ("with_values(r1=np.ones(2))", "finite number"),
    ],
)
def test_what_is_not_obvious_is_refused(call, message):
    with pytest.raises(minispice.NetlistError, match=message):
        eval(f"RC.{call}")
