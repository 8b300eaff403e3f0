"""The MOSFET at level 3: the semi-empirical model (Vladimirescu and Liu, 1980).

The depletion charge is taken as linear along the channel, so the current is a square law again,
with fitted corrections. All but the channel is in classic_mosfet.py.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from minispice.codegen.graph import Value
from minispice.codegen.maths import exp, maximum, minimum, sqrt, where
from minispice.constants import SILICON_PERMITTIVITY, VOLTS_PER_KELVIN
from minispice.devices.classic_mosfet import INTRINSIC_DENSITY, Channel, Structure, mobility_drift
from minispice.devices.fet import MOS_FORM
from minispice.devices.small_mosfet import (
    SmallMosfet,
    depletion_coefficient,
    root_potential,
    slope_voltage,
    velocity_limited,
    weak_inversion,
)
from minispice.devices.temperature import band_gap
from minispice.tracing.device import Parameters
from minispice.tracing.parameter import Parameter
from minispice.tracing.terms import Caution

#: The empirical scale of ETA, in F·m.
_STATIC_FEEDBACK = 8.15e-22


class Mosfet3(SmallMosfet):
    """Level 3."""

    netlist_form = MOS_FORM._replace(levels=(3,))
    # Vendors' cards often list level 2's parameters too. No SPICE uses them at level 3.
    labels = SmallMosfet.labels | {"ucrit", "uexp", "neff"}

    ETA = Parameter(0.0, "", "static feedback: the fall of the threshold with Vds")
    THETA = Parameter(0.0, "1/V", "fall of the mobility with Vgs")
    KAPPA = Parameter(0.2, "", "channel-length modulation, with NSUB", at_least=0)
    LAMBDA = Parameter(0.0, "1/V", "has no effect at this level, and warns")
    VDD = Parameter(None, "V", "has no effect; beside TEMP, it warns", folds=False)

    def cautions(self, p: Parameters, mos: Structure) -> Iterator[Caution]:
        yield from super().cautions(p, mos)
        if p.LAMBDA:
            yield Caution(1.0, "LAMBDA has no effect at level 3; ETA and KAPPA take its place")
        if p.VDD is not None and p.temp is not None:
            # Some vendors list all of PSpice's parameters, with BSIM1's VDD=0 and TEMP=0.
            yield Caution(1.0, "TEMP sets the temperature, as in ngspice; PSpice ignores it")

    def intrinsic_density(self, p: Parameters) -> Value:
        """At this level alone, ngspice takes nᵢ at TNOM."""
        activation = band_gap(p.tnom) / (2 * VOLTS_PER_KELVIN)
        return INTRINSIC_DENSITY * (p.tnom / 300) ** 1.5 * exp(activation * (1 / 300 - 1 / p.tnom))

    def channel(self, p: Parameters, mos: Structure, vgs: Value, vds: Value, vbs: Value) -> Channel:
        # The depletion charge at the source over Cox, and how fast it grows along the channel.
        root = root_potential(mos.phi, vbs)
        gamma = mos.gamma * _short_channel_factor(p, mos, root)
        narrow = p.DELTA * math.pi * SILICON_PERMITTIVITY / (2 * mos.oxide * mos.width)
        depletion = gamma * root + narrow * root**2
        body_factor = 1 + gamma / (4 * root) + narrow

        feedback = p.ETA * _STATIC_FEEDBACK / (mos.oxide * mos.length**3)
        threshold = mos.v0 + depletion - feedback * vds
        slope = slope_voltage(p, mos, depletion / (2 * root**2))
        overdrive = maximum(vgs - threshold, slope)

        degradation = 1 / (1 + p.THETA * overdrive)
        vdsat = overdrive / body_factor
        critical: Value = math.inf
        if p.VMAX:
            critical = p.VMAX * mos.length / (p.UO * 1e-4 * mobility_drift(p) * degradation)
            vdsat = velocity_limited(vdsat, critical)

        across = minimum(vds, vdsat)
        current = mos.beta * degradation * (overdrive - body_factor * across / 2) * across
        if p.VMAX:
            current /= 1 + across / critical
        if p.NSUB and p.KAPPA:
            field = _field_at_saturation(mos, current, vdsat, critical) if p.VMAX else None
            current *= _punch_through(_shortening(p, vds, vdsat, field) / mos.length)
        onset = threshold + slope
        return Channel(current * weak_inversion(p, vgs - onset, slope), onset, vdsat)


def _short_channel_factor(p: Parameters, mos: Structure, root: Value) -> Value:
    """The share of the depletion charge that is the gate's, by Dang's trapezoid."""
    if not (p.XJ and p.NSUB):
        return 1.0
    # The depths, over XJ, of the layer under a flat junction and round its cylindrical edge.
    flat = depletion_coefficient(p) * root / p.XJ
    curved = 0.0631353 + 0.8013292 * flat - 0.01110777 * flat**2
    cosine = sqrt(1 + 2 * flat) / (1 + flat)
    return 1 - ((p.LD + p.XJ * curved) * cosine - p.LD) / mos.length


def _field_at_saturation(mos: Structure, current: Value, vdsat: Value, critical: Value) -> Value:
    """The lateral field where the channel ends, Id/(L·gds). SPICE floors that gds at 1 pS."""
    conductance = maximum(current * vdsat / (critical * (critical + vdsat)), 1e-12)
    return maximum(current, 1e-30) / (mos.length * conductance)


def _shortening(p: Parameters, vds: Value, vdsat: Value, field: Value | None) -> Value:
    """Channel-length modulation: how much of the channel the drain's depletion layer takes."""
    spread = p.KAPPA * depletion_coefficient(p) ** 2
    vdsat = maximum(vdsat, 1e-20)  # a channel that is off has no current to modulate
    excess = maximum(vds - vdsat, 0.0)
    if field is None:
        # With no VMAX it starts below saturation, as in SPICE3, so that gds has no pole.
        return sqrt(spread * (excess + vdsat / 8)) * minimum(vds / vdsat, 1.0) ** 4
    by_field = spread * field / 2
    return spread * excess / (sqrt(by_field**2 + spread * excess) + by_field)


def _punch_through(lost: Value) -> Value:
    """L/(L − ΔL), given ΔL/L. Past half the length it follows its tangent, and so has no pole."""
    return where(lost < 0.5, 1 / (1 - lost), 4 * lost)
