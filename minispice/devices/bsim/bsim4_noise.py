"""BSIM4's three laws of thermal noise in the channel. Noise is given as a conductance."""

from __future__ import annotations

from typing import NamedTuple

from minispice.codegen.graph import Value
from minispice.codegen.maths import clamp, maximum, minimum, sqrt
from minispice.constants import BOLTZMANN
from minispice.devices.bsim import charges, noise
from minispice.devices.bsim.bsim4_channel import Chord
from minispice.devices.bsim.channel import Conduction
from minispice.devices.bsim.setup import CHARGE, Setup
from minispice.devices.bsim.terminals import Oriented


class Thermal(NamedTuple):
    #: The noise that flows from drain to source alone.
    channel: Value
    #: A noisy resistance in series with the lower end, with TNOIMOD=1.
    series: Value = 0.0
    #: With TNOIMOD=2, the channel's whole noise induces jω·time of itself in the gate, and this
    #: share of its amplitude is correlated with that.
    correlation: Value = 0.0
    time: Value = 0.0


def thermal_noise(s: Setup, bias: Oriented, conduction: Conduction, chord: Chord) -> Thermal:
    if s.TNOIMOD == 1:
        return _holistic(s, bias, conduction, chord)
    if s.TNOIMOD == 2:
        return _correlated(s, conduction, chord)
    overdrive, resistance = conduction.inversion.overdrive, conduction.transport.resistance
    layer = charges.channel_charges(s, overdrive, conduction.bulk_cv, bias.vds, smooth=True)
    charge = chord.cox * s.weff_cv * s.leff_cv * s.nf * layer.inversion
    return Thermal(s.NTNOI * noise.charge_thermal(s, conduction, charge, resistance / s.nf))


def _coefficient(s: Setup, conduction: Conduction, letter: str) -> Value:
    """RNOIA, RNOIB or RNOIC, which grow as the carriers' velocity saturates."""
    saturated = (conduction.inversion.overdrive / conduction.transport.critical) ** 2
    size, growth = (maximum(getattr(s, name + letter), 0.0) for name in ("RNOI", "TNOI"))
    return size * (1 + growth * s.leff * saturated)


def _holistic(s: Setup, bias: Oriented, conduction: Conduction, chord: Chord) -> Thermal:
    """Some of the noise is a voltage at the source, from where it also reaches the gate."""
    gm, gds, gmb = bias.slopes(conduction.current)
    whole, at_source = (_coefficient(s, conduction, letter) for letter in "AB")
    if s.VERSION >= 4.6:
        at_source = minimum(at_source, 0.9 * minimum(whole, 1.0))
    resistance = 1 / maximum(chord.conductance, 1e-9)
    rest = (whole * (gm + gmb) + gds) ** 2 - (at_source * (gm + gmb + gds)) ** 2
    return Thermal(maximum(rest, 0.0) * resistance, at_source**2 * resistance)


def _correlated(s: Setup, conduction: Conduction, chord: Chord) -> Thermal:
    """The drain's noise γ, the gate's δ and their cross term ε, as van der Ziel defined them."""
    overdrive, way, sat = (
        conduction.inversion.overdrive,
        conduction.transport,
        conduction.saturation,
    )
    fall = way.bulk * sat.across / sat.drive
    ends = 2 - fall  # the charge at both ends, over that at the source
    total = ends + 2 * way.bulk * s.vt / overdrive
    tilt, slowing = fall / total, 1 + sat.across / way.critical
    gamma = (ends / 2 + fall * tilt / 6) / slowing
    delta = ends - (5 * ends + total) * tilt**2 / 15 + total * tilt**4 / 9
    delta *= slowing**3 / (6 * total**2)
    epsilon = (tilt - tilt**3 / 3) * slowing / 6

    drain, gate, cross = (_coefficient(s, conduction, letter) for letter in "ABC")
    correlation = clamp(2.5316 * cross * epsilon / sqrt(gamma * delta), 1e-6, 1.0)
    gamma, delta = 3 * drain**2 * gamma, 3.75 * gate**2 * delta
    at_zero = chord.beta * overdrive * (1 - chord.below_saturation * way.resistance / s.nf)
    time = chord.cox * s.weff_cv * s.leff_cv * s.nf / at_zero * sqrt(delta / gamma)
    return Thermal(gamma * at_zero, correlation=correlation, time=time)


def flicker_noise(s: Setup, conduction: Conduction) -> Value:
    if not s.FNOIMOD:
        return noise.spice_flicker(s, conduction.current)
    capacitance = s.cox + s.eps_si / conduction.inversion.body.depth + s.CIT
    traps = noise.Traps(BOLTZMANN * s.kelvin / 1e10, s.vt * capacitance / CHARGE)
    return noise.trap_flicker(s, conduction, traps)
