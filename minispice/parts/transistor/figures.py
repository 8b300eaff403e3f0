"""A bipolar transistor's table: what is measured, and under which conditions by default."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from minispice.errors import ConvergenceError
from minispice.parts.rig import Unmeasurable, round_down, round_off, two_digits
from minispice.parts.table import Default, Test
from minispice.parts.transistor.benches import TransistorRig

_ROOM = 25.0
_USUAL_IMAX, _USUAL_VMAX, _LARGEST_IMAX = 0.1, 40.0, 50.0
_POWER_PART = 1.0  # amperes


def largest_current(rig: TransistorRig) -> float:
    """The rating, or the current at which the gain has fallen to half its peak if that is less."""
    limits = [round_down(rig.part["ICRATING"])] if rig.part.has("ICRATING") else []
    with contextlib.suppress(ConvergenceError):
        curve = rig.gain(2.0, _ROOM)
        # Leakage passes for gain at the smallest currents.
        gain = (curve.ic - curve.ic[0]) / curve.ib
        fallen = curve.ic[(gain < np.maximum.accumulate(gain) / 2) & (curve.ic > 1e-5)]
        if fallen.size and fallen[0] < 2 * _LARGEST_IMAX:
            limits.append(round_down(fallen[0]))
    return min(limits, default=_USUAL_IMAX)


def largest_voltage(rig: TransistorRig) -> float:
    """The rating, or a little short of breakdown if that is less."""
    limits = [rig.part["VCEO"]] if rig.part.has("VCEO") else []
    with contextlib.suppress(Unmeasurable, ConvergenceError):
        limits.append(two_digits(0.9 * abs(rig.breakdown("ce", 1e-3, _ROOM))))
    return min(limits, default=_USUAL_VMAX)


def forced_gain(rig: TransistorRig, imax: float, temp: float) -> float:
    """IC/IB in saturation: ten, unless the part has too little gain for that."""
    for ratio in (10.0, 5.0):
        with contextlib.suppress(Unmeasurable, ConvergenceError):
            rig.saturation(imax / 2, imax / 2 / (1.25 * ratio), temp)
            return ratio
    return 2.0


def tests(rig: TransistorRig, imax: float, vmax: float, temp: float) -> list[Test]:
    """For 100 mA and 40 V these are the conditions of the 2N3904's datasheet."""
    ratio = forced_gain(rig, imax, temp)
    driven: dict[str, Default] = {"ic": imax / 10, "ib": lambda at: at["ic"] / ratio}
    return [
        *_static(rig, imax, vmax, driven),
        *_small_signal(rig, imax, vmax),
        *_blocking(rig, imax, vmax),
        *_switching(rig, imax, vmax, driven),
    ]


def _item(measure: Callable[..., tuple[float, float]], index: int) -> Callable[..., float]:
    return lambda **conditions: measure(**conditions)[index]


def _static(
    rig: TransistorRig, imax: float, vmax: float, driven: dict[str, Default]
) -> Iterator[Test]:
    vce = min(5.0 if imax >= _POWER_PART else 1.0, vmax / 2)
    for share in (0.001, 0.01, 0.1, 0.5, 1):
        yield Test("hfe", "hFE", "DC current gain", "", rig.hfe, {"ic": share * imax, "vce": vce})
    for index, (pins, junction) in enumerate([("CE", "Collector"), ("BE", "Base")]):
        names = f"v{pins.lower()}_sat", f"V{pins}(sat)", f"{junction} saturation voltage"
        for share in (0.1, 0.5):
            yield Test(*names, "V", _item(rig.saturation, index), driven | {"ic": share * imax})


def _small_signal(rig: TransistorRig, imax: float, vmax: float) -> Iterator[Test]:
    def cobo(vcb: float, f: float, temp: float) -> float:
        return rig.capacitance("c", vcb, f, temp)

    def cibo(veb: float, f: float, temp: float) -> float:
        return rig.capacitance("e", veb, f, temp)

    def hybrid(name: str, **conditions: float) -> float:
        if name in ("hre", "hoe"):
            rig.require("VAF", "CJC", "BVCBO", otherwise="VCE has no effect")
        return rig.hybrid(**conditions)[name]

    low = min(5.0, vmax / 2)
    fast: dict[str, Default] = {"ic": imax / 10, "vce": min(20.0, vmax / 2)}
    fast["f"] = lambda at: rig.ft_frequency(**at)
    yield Test("ft", "fT", "Transition frequency", "Hz", rig.ft, fast)
    yield Test("cobo", "Cobo", "Output capacitance", "F", cobo, {"vcb": low, "f": 1e6})
    yield Test("cibo", "Cibo", "Input capacitance", "F", cibo, {"veb": 0.5, "f": 1e6})
    bias = {"ic": imax / 100, "vce": min(10.0, vmax / 2)}
    for name, symbol, meaning, unit in (
        ("hie", "hie", "Input impedance", "Ω"),
        ("hre", "hre", "Voltage feedback ratio", ""),
        ("hfe_ac", "hfe", "Small-signal current gain", ""),
        ("hoe", "hoe", "Output admittance", "S"),
    ):
        yield Test(name, symbol, meaning, unit, partial(hybrid, symbol), bias | {"f": 1e3})
    yield Test("va", "VA", "Early voltage", "V", rig.early_voltage, bias)
    quiet = {"ic": imax / 1000, "vce": low, "rs": round_off(100 / imax), "f": 1e3}
    yield Test("nf", "NF", "Noise figure", "dB", rig.noise_figure, quiet)


def _blocking(rig: TransistorRig, imax: float, vmax: float) -> Iterator[Test]:
    def icbo(vcb: float, temp: float) -> float:
        return rig.leakage("c", vcb, temp)

    def iebo(veb: float, temp: float) -> float:
        return rig.leakage("e", veb, temp)

    def breakdown(pins: str, temp: float, **current: float) -> float:
        return rig.breakdown(pins, current[f"i{pins[0]}"], temp)

    veb = min(3.0, two_digits(rig.part["BVBE"] / 2) or 3.0)
    yield Test("icbo", "ICBO", "Collector leakage", "A", icbo, {"vcb": two_digits(0.75 * vmax)})
    yield Test("iebo", "IEBO", "Emitter leakage", "A", iebo, {"veb": veb})
    for pins, open_pin, share in (
        ("ce", "base", 1e-2),
        ("cb", "emitter", 1e-4),
        ("eb", "collector", 1e-4),
    ):
        names = f"bv{pins}o", f"BV{pins.upper()}O", f"Breakdown, {open_pin} open"
        yield Test(*names, "V", partial(breakdown, pins), {f"i{pins[0]}": share * imax})


def _switching(
    rig: TransistorRig, imax: float, vmax: float, driven: dict[str, Default]
) -> Iterator[Test]:
    supply: dict[str, Default] = {"vcc": min(30.0 if imax >= _POWER_PART else 3.0, 0.75 * vmax)}
    on = supply | driven | {"voff": 0.5}
    off = supply | driven | {"ib2": lambda at: at["ib"]}
    yield Test("td", "td", "Delay time", "s", _item(rig.turn_on, 0), on)
    yield Test("tr", "tr", "Rise time", "s", _item(rig.turn_on, 1), on)
    yield Test("ts", "ts", "Storage time", "s", _item(rig.turn_off, 0), off)
    yield Test("tf", "tf", "Fall time", "s", _item(rig.turn_off, 1), off)
