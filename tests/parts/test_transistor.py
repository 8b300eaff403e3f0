"""A transistor's table and curves, against closed forms and ngspice."""

import math
from pathlib import Path

import numpy as np
import pytest
from physics import VT
from pytest import approx

import minispice
from minispice.parts import datasheet

NETLISTS = Path(__file__).parents[2] / "netlists"
IS, BF, BR, TF, TR = 1e-14, 100, 2, 1e-9, 50e-9
IDEAL = f"IS={IS} BF={BF} BR={BR} TF={TF} TR={TR}"
#: From ngspice 39, on the benches of netlists/2n3904.cir and 2n3904_switching.cir.
NGSPICE = {
    "hfe": [94.74169, 131.9966, 158.6503, 128.8226, 98.83491],
    "vce_sat": [0.08714482, 0.1388588],
    "vbe_sat": [0.7459129, 0.8384554],
    "ft": [4.892142e8],
    "cobo": [1.93986e-12],
    "cibo": [3.93193e-12],
    "nf": [0.6733856],
}
NGSPICE_TIMES = {"td": 9.111215e-9, "tr": 1.039328e-8, "ts": 1.122470e-7, "tf": 9.934681e-9}


def lines(sheet, name):
    return [figure for figure in sheet.figures if figure.name == name]


def value(sheet, name):
    return lines(sheet, name)[0].value


@pytest.fixture(scope="module")
def measure(tmp_path_factory):
    path = tmp_path_factory.mktemp("parts") / "parts.lib"

    def measure(card, **options):
        path.write_text(f".model q {card}")
        return datasheet(path, "q", **{"temp": 27} | options)

    return measure


@pytest.fixture(scope="module")
def real():
    return datasheet(NETLISTS / "2n3904.lib", "2N3904")


@pytest.fixture(scope="module")
def page(real):
    return real.plot()


@pytest.fixture(scope="module")
def ideal(measure):
    return measure(f"NPN({IDEAL})")


def test_2n3904_agrees_with_ngspice(real):
    for name, expected in NGSPICE.items():
        assert [line.value for line in lines(real, name)] == approx(expected, rel=5e-4, abs=0), name
    for name, expected in NGSPICE_TIMES.items():
        assert value(real, name) == approx(expected, rel=5e-3), name


def test_2n3904_gets_the_conditions_of_its_datasheet(real):
    assert [line.conditions["ic"] for line in lines(real, "hfe")] == [1e-4, 1e-3, 0.01, 0.05, 0.1]
    assert lines(real, "vce_sat")[1].conditions == {"ic": 0.05, "ib": 0.005, "temp": 25}
    assert lines(real, "ft")[0].conditions == {"ic": 0.01, "vce": 20, "f": 1e8, "temp": 25}


@pytest.mark.parametrize("name", ["2n3904.cir", "2n3904_switching.cir"])
def test_2n3904_is_within_its_datasheet(name):
    assert minispice.load(NETLISTS / name).run().passed


def test_ebers_and_moll_figures(ideal):
    assert [line.value for line in lines(ideal, "hfe")] == approx([BF] * 5, rel=1e-3)
    forced = 10
    expected = VT * math.log((1 + (1 + forced) / BR) / (1 - forced / BF))
    assert value(ideal, "vce_sat") == approx(expected, rel=1e-3)
    assert value(ideal, "hie") == approx(BF * VT / 1e-3, rel=1e-3)
    assert value(ideal, "hfe_ac") == approx(BF, rel=1e-3)
    assert value(ideal, "ft") == approx(1 / (2 * math.pi * TF), rel=1e-3)


@pytest.mark.parametrize("resistances", ["", "RC=1m RE=1m RB=10m"])
def test_leakage_is_neither_gmin_nor_rounding(measure, resistances):
    sheet = measure(f"NPN({IDEAL} {resistances})", imax=0.1, vmax=1000)
    assert value(sheet, "icbo") == approx(IS / BR + IS / (BF + 1), rel=1e-3, abs=0)
    assert value(sheet, "iebo") == approx(IS / BF + IS / (BR + 1), rel=1e-3, abs=0)


def test_noise_figure_is_that_of_two_shot_noises(ideal):
    ic, rs = 1e-4, 1e3
    re = VT / ic
    factor = 1 + rs / (2 * BF * re) + re / (2 * rs) * (1 + rs / (BF * re)) ** 2
    assert value(ideal, "nf") == approx(10 * math.log10(factor), rel=1e-3)


def test_switching_times_follow_charge_control(measure):
    ic, on, off, lifetime = 10e-3, 1e-3, 2e-3, BF * TF
    card, at = f"IS={IS} BF={BF} BR={BR}", {"vcc": 30, "ib2": off}
    sheet = measure(f"NPN({card} TF={TF})", at=at)
    rise = lifetime * math.log((BF * on - 0.1 * ic) / (BF * on - 0.9 * ic))
    fall = lifetime * math.log((BF * off + 0.9 * ic) / (BF * off + 0.1 * ic))
    assert value(sheet, "tr") == approx(rise, rel=0.01)
    assert value(sheet, "tf") == approx(fall, rel=0.01)

    saturated = TR * BR * (BF + 1) / (BF + BR + 1)
    storage = saturated * math.log((on + off) / (ic / BF + off))
    assert value(measure(f"NPN({card} TR={TR} CJE=1f)", at=at), "ts") == approx(storage, rel=0.01)


def test_early_effect(measure):
    sheet = measure(f"NPN({IDEAL} VAF=50)")
    vbe = VT * math.log(1e-3 / IS / (1 + 9.35 / 50))
    assert value(sheet, "va") == approx(50 - vbe, rel=1e-3)
    assert value(sheet, "hoe") == approx(1e-3 / (50 + 10 - vbe), rel=1e-3)


def test_breakdown_voltages(measure):
    sheet = measure(f"NPN({IDEAL} BVCBO=100 BVBE=6 IBVBE=10u)")
    vbe = VT * math.log(1e-3 / IS)
    assert value(sheet, "bvceo") == approx(100 / (BF + 1) ** 0.25 + vbe, rel=1e-3)
    assert value(sheet, "bvcbo") == approx(100, rel=0.01)
    assert value(sheet, "bvebo") == approx(6, rel=1e-3)
    assert sheet.vmax < value(sheet, "bvceo")
    assert all(axes.lines for axes in sheet.plot().axes[:8])
    assert sheet.solved


def test_a_pnp_mirrors_an_npn(measure, real, page):
    card = (NETLISTS / "2n3904.lib").read_text().partition("2N3904 NPN")[2]
    mirror = measure(f"PNP{card}", temp=25)
    assert mirror.kind == "PNP"
    expected = [line.value or 0 for line in real.figures]
    assert [line.value or 0 for line in mirror.figures] == approx(expected, rel=1e-3, abs=0)
    ours, theirs = (
        [line.get_xydata() for axes in figure.axes for line in axes.lines]
        for figure in (mirror.plot(), page)
    )
    assert len(ours) > 20
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-3, atol=1e-7)


def test_curves_pass_through_the_table(page):
    graphs = {axes.get_title("left").split(",")[0]: axes for axes in page.axes}
    for title, index, name, at in [
        ("DC current gain", 1, "hfe", 2),
        ("Saturation voltages", 0, "vbe_sat", 0),
        ("Saturation voltages", 1, "vce_sat", 0),
        ("Transition frequency", 0, "ft", 0),
    ]:
        ic, y = graphs[title].lines[index].get_data()
        assert np.interp(math.log(0.01), np.log(ic), y) == approx(NGSPICE[name][at], rel=0.01)
    vbe, ic = graphs["Gummel plot"].lines[0].get_data()
    thermal = VT * 298.15 / 300.15
    assert np.log(ic[-20] / ic[-40]) / (vbe[-20] - vbe[-40]) == approx(1 / thermal, rel=1e-3)


@pytest.mark.parametrize(
    ("card", "imax", "vmax"),
    [
        ("NPN(BF=50 Icrating=8 Vceo=400)", 5, 400),
        ("NPN(BF=50 IKF=4)", 2, 40),  # the gain is down to half at 2·IKF
        ("NPN(BF=50 IKF=4m Icrating=1)", 2e-3, 40),
    ],
)
def test_conditions_suit_the_size(measure, card, imax, vmax):
    sheet = measure(card)
    assert imax <= sheet.imax <= 2.5 * imax
    assert sheet.vmax == vmax
    assert all(line.value for line in lines(sheet, "hfe") + lines(sheet, "vce_sat"))


def test_conditions_change_everywhere_or_for_one_figure(measure):
    sheet = measure(f"NPN({IDEAL} XTB=1)", at={"IC": "2m", "hie.ic": 4e-3, "hfe.temp": 127})
    (gain,) = lines(sheet, "hfe")
    assert gain.value == approx(BF * 400.15 / 300.15, rel=1e-3)
    assert value(sheet, "hie") == approx(BF * VT / 4e-3, rel=1e-3)
    assert lines(sheet, "ts")[0].conditions["ib2"] == 2e-4


def test_what_cannot_be_measured_has_a_reason_and_no_value(measure):
    sheet = measure("NPN(BF=100 RC=100)", imax=0.1, at={"vce_sat.ib": "1u"})
    assert lines(sheet, "hfe")[0].value == approx(100, rel=1e-3)
    assert "no base current gives that IC" in lines(sheet, "hfe")[-1].reason
    for name, why in [
        ("vce_sat", "does not saturate"),
        ("ft", "TF"),
        ("cobo", "CJC"),
        ("va", "VAF"),
        ("bvceo", "BVCBO"),
    ]:
        assert why in lines(sheet, name)[0].reason
    assert "stores no charge" in lines(measure("NPN"), "ts")[0].reason
    assert all((line.value is None) != (line.reason is None) for line in sheet.figures)
    assert sheet.solved
