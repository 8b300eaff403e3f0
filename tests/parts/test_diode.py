"""A diode's table and curves, against closed forms."""

import math

import numpy as np
import pytest
from physics import VT
from pytest import approx

from minispice.parts import datasheet


@pytest.fixture
def measure(write):
    def measure(settings, **options):
        sheet = datasheet(write(f".model d D({settings})"), "d", temp=27, **options)
        return sheet, {line.name: line for line in reversed(sheet.figures)}

    return measure


def test_shockley_figures(measure):
    sheet, first = measure("IS=1p N=1.5 RS=0.5 CJO=10p VJ=0.8 M=0.4 Iave=1 Vpk=50")
    assert (sheet.imax, sheet.vmax) == (1, 50)
    junction = 1.5 * VT * math.log(0.1 / 1e-12)
    assert first["vf"].value == approx(1.5 * VT * math.log(0.01 / 1e-12) + 0.005, rel=1e-4)
    assert first["rd"].value == approx(1.5 * VT / 0.1 + 0.5, rel=1e-4)
    assert first["vf_drift"].value == approx((junction - 1.11 - 3 * VT) / 300.15, rel=1e-3)
    capacitances = [line.value for line in sheet.figures if line.name == "ct"]
    assert capacitances == approx([10e-12, 10e-12 * (1 + 4 / 0.8) ** -0.4], rel=1e-4, abs=0)


def test_leakage_is_neither_gmin_nor_rounding(measure):
    _, first = measure("IS=1f RS=1m BV=1000")
    assert first["ir"].conditions["vr"] == 800
    assert first["ir"].value == approx(1e-15, rel=1e-4, abs=0)


@pytest.mark.parametrize("transit", [1e-11, 1e-6, 1e-2])
def test_recovery_follows_charge_control(measure, transit):
    _, first = measure(f"TT={transit}", at={"if": "20m", "ir": "10m", "trr.vr": 100, "qrr.vr": 100})
    storage = transit * math.log(1 + 20 / 10)
    assert first["trr"].value == approx(storage, rel=5e-3, abs=0)
    assert first["qrr"].value == approx(10e-3 * storage, rel=5e-3, abs=0)


def test_zener_is_tested_at_its_own_current(measure):
    _, first = measure("BV=5.6 IBV=5m RS=2 TBV1=1m")
    assert first["vz"].conditions["iz"] == 5e-3
    assert first["vz"].value == approx(5.6 + 2 * 5e-3, rel=1e-4)
    assert first["rz"].value == approx(2 + VT / 5e-3, rel=1e-3)
    assert first["vz_drift"].value == approx(5.6e-3, rel=1e-3)


def test_leakage_is_not_taken_for_breakdown(measure):
    leaky = "IS=1m BV=600 IBV=100u"
    assert measure(leaky)[1]["vz"].value == approx(600, rel=1e-3)
    assert "leakage" in measure(leaky, at={"iz": "100u"})[1]["vz"].reason


def test_led_is_reversed_gently(measure):
    sheet, first = measure("IS=1e-20 N=2 RS=5")
    assert sheet.vmax == 5
    assert "BV" in first["vz"].reason
    assert first["ct"].value is first["trr"].value is None


def test_ideal_diode(measure):
    _, first = measure("Ron=2 Roff=1meg Vfwd=0.4 Vrev=10 Rrev=5", at={"if": "10m"})
    assert first["vf"].value == approx(0.42, rel=1e-4)
    assert first["ir"].value == approx(8e-6)
    assert first["rz"].value == approx(5)
    assert "ILIMIT" in measure("Ron=2 Ilimit=1m", at={"if": "10m"})[1]["vf"].reason


def test_page_has_curves_or_says_why_not(measure):
    sheet, _ = measure("IS=1p TT=1n")
    forward, _, reverse, breakdown, capacitance, recovery, _ = sheet.plot().axes
    assert [line.get_label() for line in forward.lines] == ["-55 °C", "27 °C", "125 °C"]
    volts, current = forward.lines[1].get_data()
    np.testing.assert_allclose(volts, VT * np.log1p(current / 1e-12), rtol=1e-4)
    assert reverse.lines[1].get_ydata()[-1] == approx(1e-12, rel=1e-4, abs=0)
    assert recovery.lines[0].get_ydata().min() == approx(-0.01, rel=0.01)
    for axes, missing in (breakdown, "BV"), (capacitance, "CJO"):
        assert not axes.lines
        assert missing in axes.texts[0].get_text()
