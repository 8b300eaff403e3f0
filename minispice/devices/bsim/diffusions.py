"""The junctions from the body to the drain and the source."""

from __future__ import annotations

from typing import NamedTuple

from minispice.codegen.graph import Value
from minispice.codegen.maths import exp, log, maximum, minimum, where
from minispice.devices.bsim.setup import Setup
from minispice.devices.junction import Depletion

#: What the names of a parameter end in for the floor, the outer wall and the wall under the gate.
FACES = ("", "SW", "SWG")


class Diffusion(NamedTuple):
    """The drain or the source, as a junction with three faces."""

    area: Value
    outer_wall: Value
    gate_wall: Value


def saturation_growth(s: Setup, exponent: Value, emission: Value) -> Value:
    """The factor on a junction's saturation current at the device's temperature."""
    by_gap = s.band_gap(s.tnom) / s.vt0 - s.band_gap(s.kelvin) / s.vt
    return exp((by_gap + exponent * log(1 + s.heating)) / emission)


def limited_exponential(v: Value, knee: Value, thermal: Value) -> Value:
    """exp(v/thermal), which follows its tangent above the knee."""
    return exp(minimum(v, knee) / thermal) * (1 + maximum(v - knee, 0.0) / thermal)


def knee_voltage(current: Value, saturation: Value, thermal: Value) -> Value:
    """Where a junction carries this current. There is no knee for a current of zero."""
    return thermal * where(current > 0, log(current / maximum(saturation, 1e-100) + 1), 700.0)


def depletion_charge(s: Setup, size: Diffusion, v: Value, end: str = "") -> Value:
    """`end` is the last letter of the parameters' names. C is linear under any forward bias."""
    charge: Value = 0.0
    for face, extent in zip(FACES, size, strict=True):
        density, potential, grading = (getattr(s, name + face + end) for name in ("CJ", "PB", "MJ"))
        growth = maximum(1 + getattr(s, "TCJ" + face) * s.warming, 0.0)
        potential = maximum(maximum(potential, 0.1) - getattr(s, "TPB" + face) * s.warming, 0.01)
        bias = where(extent < 0, maximum(v, 0.0), v) if face == "SW" else v  # as BSIM4.5 has it
        charge += Depletion(density * growth * extent, potential, grading).charge(bias, 0.0)
    return charge
