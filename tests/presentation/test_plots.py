"""Plots, checked by what their axes hold against closed forms."""

import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from physics import BOLTZMANN, ROOM

import minispice
from minispice.presentation.plotting import drawing
from minispice.presentation.plotting.charts import FamilyMember, panels_of
from minispice.presentation.plotting.panels import Axis, Curve, decimated
from minispice.results.runs import ChartOptions

RC = "Low pass\nv1 in 0 dc 1 ac 1 pulse(0 1 0 1n 1n 1 2)\nr1 in out 1k\nc1 out 0 1u\n"
DIVIDER = "Divider\nv1 in 0 10\nr1 in out {mc(1k, 0.1)}\nr2 out 0 1k\nv2 rail 0 5\nr3 rail 0 1k\n"


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def curves(axes):
    return {line.get_label(): line.get_data() for line in axes.lines}


def test_ac_is_a_bode_plot():
    gain, phase = minispice.parse(RC).ac(1, 1e5).plot().axes
    frequency, decibels = curves(gain)["v(out)"]
    omega_tau = 2 * np.pi * frequency * 1e-3
    assert decibels == pytest.approx(-10 * np.log10(1 + omega_tau**2))
    assert curves(phase)["v(out)"][1] == pytest.approx(-np.degrees(np.arctan(omega_tau)))
    assert (gain.get_xscale(), phase.get_xlabel()) == ("log", "Frequency (Hz)")
    assert (gain.get_ylabel(), phase.get_ylabel()) == ("Magnitude (dB)", "Phase (°)")


def test_an_evenly_spaced_sweep_has_a_linear_axis():
    assert minispice.parse(RC).ac(10, 1000, points=20).plot().axes[0].get_xscale() == "linear"


def test_ticks_are_in_the_unit_that_the_label_gives():
    voltage, current = minispice.parse(RC).tran(1e-5, 5e-3).plot("v(out)", "i(r1)").axes
    assert (current.get_xlabel(), current.get_ylabel()) == ("Time (ms)", "i(r1) (mA)")
    assert current.xaxis.get_major_formatter()(0.002) == "2"
    assert current.yaxis.get_major_formatter()(4e-4) == "0.4"
    time, out = curves(voltage)["v(out)"]
    assert out == pytest.approx(1 - np.exp(-time / 1e-3), abs=1e-3)


def test_noise_is_logarithmic_both_ways():
    (axes,) = minispice.parse(RC).noise("v(out)", "v1", 1, 1e5).plot().axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    thermal = np.sqrt(4 * BOLTZMANN * ROOM * 1e3)
    assert curves(axes)["inoise_spectrum"][1] == pytest.approx(thermal, rel=1e-4, abs=0)


def test_a_nested_sweep_is_a_family_of_what_changes():
    result = minispice.parse(DIVIDER).dc("v1", 0, 10, 1, "r2", 1e3, 3e3, 1e3)
    out, current = result.plot().axes
    assert (out.get_ylabel(), current.get_ylabel()) == ("v(out) (V)", "i(v1) (mA)")
    assert legend(out) == ["r2 = 1 kΩ", "r2 = 2 kΩ", "r2 = 3 kΩ"]
    x, y = curves(out)["r2 = 3 kΩ"]
    assert y == pytest.approx(0.75 * x)


def test_stepped_runs_are_a_labelled_family_and_their_measurements_a_curve():
    cards = ".tran 10u 2m\n.step r1 list 2k 500 1k\n.plot tran v(out)\n"
    runs = minispice.parse(RC + cards + ".meas tran late find v(out) at=1m\n").run()
    waves, trend = runs.plot().axes
    assert legend(waves) == ["r1 = 2k", "r1 = 500", "r1 = 1k"]
    time, out = curves(waves)["r1 = 2k"]
    assert out == pytest.approx(1 - np.exp(-time / 2e-3), abs=1e-3)
    resistance, late = curves(trend)["late"]
    assert list(resistance) == [500, 1000, 2000]
    assert late == pytest.approx(1 - np.exp(-1000 / resistance), abs=1e-3)
    assert [axes.get_title() for axes in runs.plot("LATE").axes] == ["late against r1"]


def test_a_stepped_operating_point_is_drawn_against_the_step():
    runs = minispice.parse(DIVIDER + ".op\n.step r2 1k 4k 1k\n.step v1 list 1 2\n").run()
    (axes,) = runs.plot("v(out)").axes
    r2, out = curves(axes)["v1 = 2"]
    assert out == pytest.approx(2 * r2 / (r2 + 1000))


def test_monte_carlo_has_histograms_that_count_the_failures():
    deck = DIVIDER + ".dc v1 9 10 1\n.meas dc top max v(out)\n*expect: top > 5\n"
    runs = minispice.parse(deck).run(monte_carlo=120)
    waves, *_, histogram = runs.plot().axes
    assert "100 of 120 runs" in waves.get_title()
    passed, failed = (sum(bar.get_height() for bar in bars) for bars in histogram.containers)
    above = sum(run.measures["top"] > 5 for run in runs)
    assert 0 < above < 120
    assert (passed, failed) == (above, 120 - above)


def test_monte_carlo_without_measurements_has_histograms_of_the_operating_point():
    figure = minispice.parse(DIVIDER + ".op\n.dc v1 0 1 1\n").run(monte_carlo=5).plot()
    counted = [axes.get_xlabel() for axes in figure.axes if axes.get_ylabel() == "Runs"]
    assert counted == ["v(out) (V)", "i(v1) (mA)"]


def test_an_operating_point_is_bars():
    voltages, _ = minispice.parse(DIVIDER).run().plot().axes
    names = [label.get_text() for label in voltages.get_yticklabels()]
    widths = [bar.get_width() for bar in voltages.patches]
    expected = {"v(out)": 5, "v(in)": 10, "v(rail)": 5}
    assert dict(zip(names, widths, strict=True)) == pytest.approx(expected)


def test_sensitivities_are_bars_of_what_one_percent_does():
    (axes,) = minispice.parse(DIVIDER).sens("v(out)").plot().axes
    assert axes.get_yticklabels()[0].get_text() == "v1"
    assert [abs(bar.get_width()) for bar in axes.patches[:3]] == pytest.approx([0.05, 0.025, 0.025])


def test_of_hundreds_of_vectors_a_few_are_chosen_and_the_title_says_so():
    ladder = "".join(f"r{k} n{k} n{k + 1} 1\n" for k in range(300))
    result = minispice.parse(f"Ladder\nv1 n0 0 1\n{ladder}ra n300 out 1\nrb out 0 1\n").dc(
        "v1", 0, 1, 0.5
    )
    (axes,) = result.plot().axes
    assert legend(axes)[0] == "v(out)"
    assert len(axes.lines) == 8
    assert "8 of 302 vectors" in axes.get_title()


def test_an_inverted_output_is_not_taken_for_the_swept_input():
    result = minispice.parse("Inverter\nv1 a 0 0\ne1 b 0 a 0 -1\n").dc("v1", -1, 1, 1)
    assert [list(curves(axes)) for axes in result.plot().axes] == [["v(b)"]]


def test_decimation_keeps_a_lone_spike_and_a_sparse_stretch():
    x = np.concatenate([np.linspace(0, 1, 1_000_000, endpoint=False), np.linspace(1, 2, 50)])
    y = np.where(x < 1, 0.0, np.sin(40 * x))
    y[123_457] = 7
    _, fewer_x, fewer_y = decimated(Curve("", x, y), Axis("time"))
    assert len(fewer_x) <= 10_000
    assert (fewer_y.max(), fewer_x[fewer_y.argmax()]) == pytest.approx((7, 0.1235), abs=1e-3)
    assert np.interp(x[-50:], fewer_x, fewer_y) == pytest.approx(y[-50:])


def test_a_constant_is_not_magnified():
    result = minispice.parse(DIVIDER).dc("v1", 0, 1, 0.1)
    low, high = result.plot("v(rail) + 1e-15 * v(in)").axes[0].get_ylim()
    assert low < 4.9 < 5.1 < high


def test_names_stay_text(tmp_path):
    deck = "$5 to \\bad$ <b>\x01 回路\nv1 n$_$ 0 1\nr1 n$_$ _b 1k\nr2 _b 0 1k\n.dc v1 0 1 1\n"
    figure = minispice.parse(deck).run().plot("v(n$_$)", "_b", to=tmp_path / "names.svg")
    assert legend(figure.axes[0]) == ["v(n$_$)", "_b"]
    ElementTree.parse(tmp_path / "names.svg")  # as mathematics, these names would have raised


def test_a_scripts_options(tmp_path):
    options = {"loglog": True, "xlimit": (1, 4), "title": "T", "ylabel": "Drive"}
    result = minispice.parse(DIVIDER).dc("v1", 1, 10, 1)
    panels = panels_of([FamilyMember(result._dataset)], ["v(out)"], ChartOptions(**options))
    (axes,) = drawing.plot("", [panels], tmp_path / "chart.png").axes
    assert (axes.get_xscale(), axes.get_yscale(), axes.get_xlim()) == ("log", "log", (1, 4))
    assert (axes.get_title(), axes.get_xlabel()) == ("T", "v1 (V)")
    assert axes.get_ylabel() == "Drive (V)"
    x, y = curves(axes)["v(out)"]
    assert y == pytest.approx(x / 2)
    assert 0.25 < axes.get_ylim()[0] < 0.5 < 2 < axes.get_ylim()[1] < 3


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_command_line_writes_the_format_of_the_extension(cli, write, folder, name, start):
    had_pyplot = "matplotlib.pyplot" in sys.modules
    assert cli("run", write(RC + ".tran 1m 5m\n"), "--plot", name).exit_code == 0
    assert (folder / name).read_bytes().startswith(start)
    assert ("matplotlib.pyplot" in sys.modules) == had_pyplot


def test_an_unknown_format_is_refused(cli, write):
    outcome = cli("run", write(RC), "--plot", "a.doc")
    assert outcome.exit_code == 2
    assert ".png, .svg or .pdf" in outcome.stderr


def test_an_unknown_vector_is_named_and_leaves_the_old_image(tmp_path):
    image = tmp_path / "old.png"
    image.write_bytes(b"old")
    with pytest.raises(minispice.NetlistError, match="did you mean 'out'"):
        minispice.parse(RC + ".tran 1m 5m\n").run().plot("v(outt)", to=image)
    assert image.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [image]


def test_runs_that_kept_nothing_have_nothing_to_plot():
    with pytest.raises(minispice.NetlistError, match="nothing to plot"):
        minispice.parse(DIVIDER).run(monte_carlo=3, keep=False).plot()


def test_an_impedance_is_in_ohms():
    size, phase = minispice.parse(RC).ac(1, 1e5).plot("-v(in)/i(v1)").axes
    ((frequency, ohms),) = curves(size).values()
    assert ohms == pytest.approx(np.hypot(1e3, 1e6 / (2 * np.pi * frequency)))
    assert (size.get_ylabel(), size.get_yscale()) == ("-v(in)/i(v1) (Ω)", "log")
    assert phase.get_ylabel().endswith("(°)")


@pytest.mark.parametrize("name", ["vp(out)", "ph(v(out))", "deg(vp(out))"])
def test_a_phase_is_in_degrees_without_jumps(name):
    line = minispice.parse("Line\nv1 in 0 ac 1\nt1 in 0 out 0 z0=50 td=1m\nr1 out 0 50\n")
    (axes,) = line.ac(1, 3e3, points=50).plot(name).axes
    frequency, degrees = curves(axes)[name]
    assert degrees == pytest.approx(-0.36 * frequency)
    assert axes.get_ylabel() == f"{name} (°)"


def test_harmonics_are_in_decibels_with_the_thd():
    deck = "Tones\nv1 a 0 sin(0 2 1k)\nv2 b a sin(0 20m 3k)\nr1 b 0 1\n.tran 2u 1m\n.four 1k v(b)\n"
    axes = minispice.parse(deck).run().plot().axes[-1]
    assert axes.get_title() == "Harmonics of v(b): THD 1 %"
    assert axes.lines[0].get_ydata()[[1, 3]] == pytest.approx([0, -40], abs=0.01)
    assert axes.get_ylabel().endswith("(dB)")
    assert axes.get_ylim()[0] > -150  # the harmonics that are only rounding do not set the range


def test_a_weak_signal_does_not_flatten_a_bode_plot():
    weak = "r2 in tap 1k\nc2 tap 0 100u\nr3 in leak 1g\nr4 leak 0 1\n"
    ac = minispice.parse(RC.replace("1u", "1p") + weak).ac(1, 1e9)
    gain = ac.plot().axes[0]
    assert curves(gain)["v(tap)"][1].min() < -170
    assert -65 < gain.get_ylim()[0] < -50
    assert (legend(gain), gain.get_title()[-16:]) == (
        ["v(out)", "v(in)", "v(tap)"],
        "(3 of 4 vectors)",
    )
    # The leading signal is shown whole, and one that is named is never off the picture.
    assert ac.plot("v(in)", "v(tap)").axes[0].get_ylim()[0] < -170
    assert ac.plot("v(out)", "v(leak)").axes[0].get_ylim()[0] < -180


def test_results_are_overlaid_on_a_figures_axes():
    circuit = minispice.parse(RC)
    figure = circuit.ac(1, 1e3).plot("v(out)", label="1k")
    wider = circuit.with_values(r1="10k").ac(1, 1e5)
    assert wider.plot("v(out)", ax=figure.axes, label="10k") is figure
    gain, phase = figure.axes
    frequency, degrees = curves(phase)["10k"]
    assert degrees == pytest.approx(-np.degrees(np.arctan(2 * np.pi * frequency * 1e-2)))
    assert legend(gain) == legend(phase) == ["1k", "10k"]
    assert gain.lines[0].get_color() != gain.lines[1].get_color()
    assert gain.get_xlim() == pytest.approx((1, 1e5))


def test_a_programs_own_axes_keep_what_they_hold():
    axes = Figure().subplots()
    axes.scatter([0, 8e-3], [0, 3], label="measured")
    axes.axhline(0.5)
    result = minispice.parse(RC).tran(1e-4, 1e-3)
    for name in ("v(out)", "v(out)", "2*v(in)"):
        result.plot(name, ax=axes)
    assert legend(axes) == ["measured", "v(out)", "v(out) (2)", "2*v(in)"]
    assert (axes.get_xlim(), axes.get_ylabel()) == ((0, 8e-3), "Voltage (V)")
    assert axes.get_ylim() == pytest.approx((-0.15, 3.15))
    with pytest.raises(minispice.NetlistError, match=r"none for i\(r1\) \(A\) against Time"):
        result.plot("v(out)", "i(r1)", ax=axes)
    with pytest.raises(minispice.NetlistError, match="ax must be matplotlib's Axes"):
        result.plot(ax=axes.figure)
    axes.clear()
    result.plot("i(r1)", ax=axes)
    axes.plot([0, 1], [0, 0])
    assert axes.get_xlim()[1] >= 1


def test_poles_and_harmonics_are_overlaid():
    poles, harmonics = Figure().subplots(2)
    for ohms, third in ((1e3, "10m"), (100, "20m")):
        minispice.parse(RC).with_values(r1=ohms).pz().plot(ax=poles)
        tones = f"Tones\nv1 a 0 sin(0 1 1k)\nv2 b a sin(0 {third} 3k)\nr1 b 0 1\n"
        minispice.parse(tones).tran(2e-6, 1e-3).fourier("v(b)", 1e3).plot(ax=harmonics, label=third)
    assert legend(poles) == ["poles", "poles, (2)"]
    assert poles.get_xlim()[0] < -1e4
    assert harmonics.get_title().endswith("THD 1 %; 2 %")


def test_phasors_at_one_frequency_are_bars_of_magnitude():
    (axes,) = minispice.parse(RC).ac(1, 1e3, 99).at(1e3 / 2 / np.pi).plot("v(out)").axes
    assert axes.patches[0].get_width() == pytest.approx(np.sqrt(0.5), rel=1e-4)
    assert axes.get_xlabel().startswith("Magnitude")


def test_one_pair_of_axes_takes_a_bode_plots_magnitude():
    axes = Figure().subplots()
    minispice.parse(RC).ac(1, 1e3).plot("v(out)", ax=axes)
    assert (len(axes.lines), axes.get_ylabel()) == (1, "v(out) (dB)")
