"""`at`, `resample` and `fft`, against closed forms."""

import pickle

import numpy as np
import pytest

import minispice

RC = minispice.parse("RC\nv1 in 0 dc 0 ac 1 pulse(0 1 0 1n 1n 1 2)\nr1 in out 1k\nc1 out 0 1u\n")
DIVIDER = minispice.parse("Divider\nv1 in 0 10\nr1 in out 1k\nr2 out 0 1k\n")


def test_at_gives_numbers_also_of_what_was_not_stored():
    point = RC.tran(1e-5, 5e-3).at("1m")
    assert (point.axis, point["time"], type(point["V(out)"])) == (None, 1e-3, float)
    assert point["v(out)"] == pytest.approx(1 - np.exp(-1), abs=1e-4)
    assert point["i(r1) * v(in)"] == pytest.approx(1e-3 * np.exp(-1), abs=1e-7)
    assert pickle.loads(pickle.dumps(point))["v(out)"] == point["v(out)"]


def test_phasors_are_read_along_the_lines_of_a_bode_plot():
    ac = RC.ac(1, 1e6, 2)
    assert ac.at(2e5)["v(out)"] == pytest.approx(1 / (1 + 2j * np.pi * 2e5 * 1e-3), rel=2e-4)
    shuffled = RC.ac([1e6, 1, 1e5, 1e3])
    assert shuffled.at(2e5)["v(out)"] == pytest.approx(ac.at(2e5)["v(out)"], rel=2e-3)
    assert ac.at(1e6)["vdb(out)"] == pytest.approx(ac.db("v(out)")[-1], rel=1e-12)


def test_resample_takes_any_order_and_a_falling_sweep(tmp_path):
    result = DIVIDER.dc("v1", 10, 0, -5).resample([1, "7.5", 3])
    assert list(result["v1"]) == [1, 7.5, 3]
    assert result["i(r2)"] == pytest.approx([0.5e-3, 3.75e-3, 1.5e-3])
    result.save(tmp_path / "a.npz")
    assert np.load(tmp_path / "a.npz")["v(out)"] == pytest.approx([0.5, 3.75, 1.5])


def test_an_uneven_sweep_is_read_linearly_and_noise_as_a_power_of_frequency():
    uneven = DIVIDER.dc("v1", [0.1, 1, 5, 10]).resample([0.5, 3])
    assert uneven["v(out)"] == pytest.approx([0.25, 1.5])
    coarse, exact = (RC.noise("v(out)", "v1", f) for f in ([1e3, 1e4, 1e5, 1e6], 3e5))
    wanted = pytest.approx(exact["onoise_spectrum"][0], rel=1e-5, abs=0)
    assert coarse.at(3e5)["onoise_spectrum"] == wanted


def test_each_curve_of_a_nested_sweep_is_read():
    family = DIVIDER.dc("v1", 0, 10, 5, "r2", 1e3, 3e3, 2e3)
    across = family.at(4)
    assert (across.axis, list(across["r2"])) == ("r2", [1e3, 3e3])
    assert across["v(out)"] == pytest.approx([2, 3])
    finer = family.resample([4, 8])
    assert finer["v(out)"] == pytest.approx([2, 4, 3, 6])
    assert list(finer["r2"]) == [1e3, 1e3, 3e3, 3e3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RC.tran(1e-4, 1e-3).at(2e-3), "2 ms is outside the result, .* 0 s to 1 ms"),
        (lambda: RC.ac(1, 1e12).at("1m"), "1 mHz is outside"),
        (lambda: RC.tran(1e-4, 1e-3).fft().at("1M"), "M means milli"),
        (lambda: RC.ac(1, 10).resample([[1], [1, 2]]), "must be a finite number"),
        (lambda: RC.op().at(0), "no sweep"),
        (lambda: RC.ac(1, 10).at("soon"), "must be a finite number"),
        (lambda: RC.ac(1, 10).resample(2), "one-dimensional array"),
        (lambda: RC.ac(1, 10).resample([2, np.nan]), "must be a finite number"),
        (lambda: RC.ac(1, 10).fft("v(out)"), "needs a transient"),
        (lambda: RC.tran(1e-4, 1e-3).fft(start=1e-3), "before its stop"),
        (lambda: RC.tran(1e-4, 1e-3).fft(window="bay"), "there is no window 'bay'"),
        (lambda: RC.tran(1e-4, 1e-3).fft(points=1e12), "values of one analysis"),
    ],
)
def test_a_slip_is_named(call, message):
    with pytest.raises(minispice.Error, match=message):
        call()


def test_the_spectrum_has_the_mean_and_each_tones_phasor():
    deck = "Tones\nv1 a 0 sin(3 2 1k)\nv2 b a sin(0 1m 3k 0 0 90)\nr1 b 0 1\n"
    spectrum = minispice.parse(deck).tran(1e-5, 12e-3).fft("V(b)", start="2m")
    assert (spectrum.axis, spectrum.unit("v(b)"), spectrum["frequency"][10]) == (
        "frequency",
        "V",
        1e3,
    )
    phasors = spectrum["v(b)"]
    assert phasors[[0, 10, 30]] == pytest.approx([3, -2j, 1e-3], rel=1e-4)
    assert np.abs(np.delete(phasors, [0, 9, 10, 11, 29, 30, 31])).max() < 2e-5
    assert spectrum.at(3e3)["vdb(b)"] == pytest.approx(-60, abs=0.01)
    assert spectrum.at(3e3)["v(b,a)"] == pytest.approx(1e-3, rel=1e-4)  # not asked for at first


def test_a_pulse_between_two_samples_is_in_the_spectrum():
    deck = "Pulses\nv1 a 0 pulse(0 1 0.31m 1n 1n 99n 1m)\nr1 a 0 1\n"
    spectrum = minispice.parse(deck).tran(1e-4, 4e-3).fft(window="none", points=64)
    assert np.abs(spectrum["v(a)"][[0, 4, 8]]) == pytest.approx([1e-4, 2e-4, 2e-4], rel=2e-3)
