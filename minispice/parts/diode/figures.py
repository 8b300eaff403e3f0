"""A diode's table: what is measured, and under which conditions by default."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator

from minispice.errors import ConvergenceError
from minispice.parts.diode.benches import DiodeRig, Recovery
from minispice.parts.rig import Unmeasurable, round_down, round_off, two_digits
from minispice.parts.table import Default, Test

_ROOM, _HOT = 25.0, 100.0
_USUAL_IMAX, _LARGEST_IMAX, _USUAL_VMAX, _LED_VMAX = 0.1, 50.0, 20.0, 5.0
#: What a diode's series resistance drops at its rated current, and what its area carries.
_RATED_DROP, _AMPERES_PER_FARAD = 0.15, 5e10
_LED_VOLTS = 1.3


def largest_current(rig: DiodeRig) -> float:
    """The rating, or else what the series resistance and the junction's area suggest."""
    part = rig.part
    limits = [round_down(0.9 * part["ILIMIT"])] if part.has("ILIMIT") else []
    if part.has("IAVE"):
        return min([part["IAVE"], *limits])
    if part.has("RS", "RON"):
        by_area = _AMPERES_PER_FARAD * part["CJO"] or (_LARGEST_IMAX if part.has("RS") else 1.0)
        by_drop = _RATED_DROP / (part["RS"] or part["RON"])
        return min([round_off(min(by_drop, by_area, _LARGEST_IMAX)), *limits])
    return min([_USUAL_IMAX, *limits])


def largest_voltage(rig: DiodeRig) -> float:
    """The rating, or a safe way short of breakdown if that is less."""
    limits = [
        limit for limit in (rig.part["VPK"], two_digits(0.8 * rig.nominal_breakdown)) if limit
    ]
    with contextlib.suppress(Unmeasurable, ConvergenceError):
        if not limits and rig.voltage(1e-3, _ROOM) > _LED_VOLTS:
            return _LED_VMAX
    return min(limits, default=_USUAL_VMAX)


def tests(rig: DiodeRig, imax: float, vmax: float, temp: float) -> list[Test]:
    return [
        *_forward(rig, imax),
        *_reverse(rig, imax, vmax, temp),
        *_dynamic(rig, imax, vmax),
    ]


def _at_current(measure: Callable[[float, float, bool], float], name: str) -> Callable[..., float]:
    """`if` cannot be the name of an argument."""
    return lambda **at: measure(at[name], at["temp"], name == "iz")


def _forward(rig: DiodeRig, imax: float) -> Iterator[Test]:
    voltage, drift, resistance = (
        _at_current(measure, "if") for measure in (rig.voltage, rig.drift, rig.resistance)
    )
    for share in (0.01, 0.1, 1):
        yield Test("vf", "VF", "Forward voltage", "V", voltage, {"if": share * imax})
    yield Test("vf_drift", "dVF/dT", "Drift of VF", "V/K", drift, {"if": imax / 10})
    yield Test("rd", "rd", "Forward slope resistance", "Ω", resistance, {"if": imax / 10})


def _reverse(rig: DiodeRig, imax: float, vmax: float, temp: float) -> Iterator[Test]:
    def past_the_knee(at: dict[str, float]) -> float:
        """IBV is the datasheet's test current, on the cards where it is not a fitted number."""
        current = rig.part["IBV"] if 1e-6 <= rig.part["IBV"] <= imax else min(1e-3, imax / 2)
        leakage = rig.leakage(rig.nominal_breakdown / 2, at["temp"])
        return current if current > 2 * leakage else round_off(10 * leakage)

    for each in dict.fromkeys([temp, _HOT]):
        yield Test("ir", "IR", "Reverse current", "A", rig.leakage, {"vr": vmax, "temp": each})
    for name, symbol, meaning, unit, measure in (
        ("vz", "VZ", "Breakdown voltage", "V", rig.voltage),
        ("vz_drift", "dVZ/dT", "Drift of VZ", "V/K", rig.drift),
        ("rz", "rz", "Slope resistance in breakdown", "Ω", rig.resistance),
    ):
        yield Test(name, symbol, meaning, unit, _at_current(measure, "iz"), {"iz": past_the_knee})


def _dynamic(rig: DiodeRig, imax: float, vmax: float) -> Iterator[Test]:
    def recovery(at: dict[str, float]) -> Recovery:
        return rig.recovery(at["if"], at["ir"], at["vr"], at["temp"])

    for vr in (0.0, min(4.0, vmax)):
        yield Test("ct", "CT", "Capacitance", "F", rig.capacitance, {"vr": vr, "f": 1e6})
    step: dict[str, Default] = {"if": imax / 10, "ir": lambda at: at["if"], "vr": min(6.0, vmax)}
    yield Test("trr", "trr", "Reverse recovery time", "s", lambda **at: recovery(at).trr, step)
    yield Test("qrr", "Qrr", "Recovered charge", "C", lambda **at: recovery(at).charge, step)
