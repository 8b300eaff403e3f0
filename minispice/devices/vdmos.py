"""The vertical double-diffused power MOSFET (VDMOS) of LTspice and ngspice.

Its body is tied to its source, so it has three pins, no body effect, and one junction. Its gate
overlaps the lightly doped drain, so Cgd collapses when that depletes.

The equations are an n-channel device's. For p-channel every voltage and current changes sign.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

from minispice import constants
from minispice.codegen.graph import Value
from minispice.codegen.maths import atan, exp, log, maximum, minimum, where
from minispice.devices.fet import bias_point, square_law
from minispice.devices.junction import (
    Depletion,
    breakdown_current,
    breakdown_onset,
    diffusion_charge,
    flicker_noise,
    junction_current,
)
from minispice.devices.passive import resistor
from minispice.devices.temperature import drift, saturation_growth
from minispice.devices.vdmos_parameters import VdmosParameters, completed
from minispice.tracing.device import Parameters
from minispice.tracing.limiting import limit, limit_fet
from minispice.tracing.netlist_form import NetlistForm
from minispice.tracing.terms import Caution, Charge, Current, LteCheck, Node, Noise, Report, Term

#: SPICE2's flicker noise is divided by the square of this, in F/m². A card has no TOX to give it.
_NOMINAL_OXIDE = constants.OXIDE_PERMITTIVITY / 100e-9


class Vdmos(VdmosParameters):
    """A square-law channel with weak inversion, in parallel with its body diode."""

    pins = ("drain", "gate", "source")
    types = {"vdmos": {}, "vdmosn": {}, "vdmosp": {"POLARITY": -1.0}}
    netlist_form = NetlistForm(
        "m",
        "MOSFETs",
        type_flags={"nchan": "vdmosn", "pchan": "vdmosp"},
        tied_pin=("body", "source"),
        unsupported={"thermal": "self-heating"},
    )

    def equations(self, p: Parameters, drain: Node, gate: Node, source: Node) -> Iterator[Term]:
        p = yield from completed(p)
        sign = p.POLARITY
        d = yield from self._drift_region(p, drain, sign * (drain - source))
        s = self.series_resistance(source, p.RS * drift(p, p.TRS1, p.TRS2), "rs")
        g = self.series_resistance(gate, p.RG * drift(p, p.TRG1, p.TRG2), "rg")

        # The internal voltages, after IC= and limiting.
        gs, ds = self.initially(g - s, p.icvgs), self.initially(d - s, p.icvds)
        gd = g - d if p.icvgs is None and p.icvds is None else gs - ds
        threshold = sign * (p.VTO + p.VTOTC * p.warming)
        vgs = limit(self, sign * gs, limit_fet(threshold), start=threshold + 0.1, scale=p.vt)
        vgd = limit(self, sign * gd, limit_fet(threshold), start=threshold + 0.1, scale=p.vt)

        # The drain current. Whichever end of the channel is lower acts as the source.
        normal = vgs >= vgd
        vds = abs(vgs - vgd)
        overdrive = where(normal, vgs, vgd) - threshold
        inversion = _effective_overdrive(p, overdrive)
        channel = _gain(p, overdrive, vgs - vgd) * square_law(inversion, p.MTRIODE * vds)
        channel = where(normal, channel, -channel)
        yield Current(d, s, sign * channel)
        yield from resistor(self, drain, source, p.RDS, noise="rds")
        cds = yield from self._body_diode(p, source, drain)

        yield Charge(g, s, p.CGS * gs)
        yield Charge(g, d, sign * _gate_drain_charge(p, sign * gd))

        by_source, by_drain = self.ddx(channel, vgs), self.ddx(channel, vgd)
        gm = abs(by_source + by_drain)
        yield Noise("id", d, s, self.thermal_noise(2 / 3 * gm))
        yield Noise("1overf", d, s, 0.0, flicker_noise(p, channel) / _NOMINAL_OXIDE**2)
        vdsat = inversion / p.MTRIODE
        yield from bias_point(self, (drain, gate, source), where(overdrive > 0, vdsat, 0.0), vds)
        yield Report("vth", sign * threshold, "V")
        yield Report("vdsat", sign * vdsat, "V")
        yield Report("gm", gm, "S")
        yield Report("gds", where(normal, -by_drain, by_source), "S")
        yield Report("cgs", p.CGS, "F")
        yield Report("cgd", self.ddx(sign * _gate_drain_charge(p, sign * (g - d)), g - d), "F")
        yield Report("cds", cds, "F")
        yield from self.ratings(p, drain, gate, source)

    def _drift_region(self, p: Parameters, drain: Node, vds: Value) -> Generator[Term, None, Node]:
        """The drain's resistance. Returns the node behind it.

        In quasi-saturation its carriers near their top speed, so it grows with the voltage.
        """
        ratio = p.kelvin / p.tnom
        resistance = p.RD * (drift(p, p.TRD1, p.TRD2) if p.TEXP0 is None else ratio**p.TEXP0)
        if p.RQ and p.VQ:
            forward = maximum(vds, 0.0)
            resistance += p.RQ * ratio**p.TEXP1 * forward / (forward + abs(p.VQ))
            resistance = maximum(resistance, 1e-6)  # with no RD it would vanish at Vds = 0
        elif p.RQ:
            yield Caution(1.0, "RQ has no effect without VQ")
        return self.series_resistance(drain, resistance, "rd")

    def _body_diode(self, p: Parameters, source: Node, drain: Node) -> Generator[Term, None, Value]:
        """It lies across the pins, outside RD and RS. Returns its capacitance."""
        sign = p.POLARITY
        body = self.series_resistance(source, p.RB * drift(p, p.TRB1, p.TRB2), "rb")
        saturation = maximum(p.IS, 1e-28) * saturation_growth(p, p.N)
        thermal, reverse_thermal = p.N * p.vt, p.NBV * p.vt
        onset = breakdown_onset(p, abs(p.BV), saturation, reverse_thermal)
        breakdown = (onset, reverse_thermal) if p.BV else None
        across = -sign * self.initially(drain - body, p.icvds)
        v = self.limit_junction(across, saturation, thermal, breakdown=breakdown, conducting=False)

        current = junction_current(v, saturation, thermal) + p.gmin * v
        if p.BV:
            current -= breakdown_current(-v - onset, saturation, reverse_thermal)
        depletion = Depletion(p.CJO, p.VJ, p.M).at_temperature(p).charge(v, p.FC)
        diffusion = yield from diffusion_charge(self, p, p.TT, current)
        yield Current(body, drain, sign * current)
        yield Charge(body, drain, sign * (diffusion + depletion))
        if p.TT:
            yield LteCheck(body, drain, self.ddx(current, v), for_charge=True)
        yield Noise("body", body, drain, self.shot_noise(current))
        return self.ddx(p.TT * (1 - p.VP) * current + depletion, v)


def _softplus(x: Value) -> Value:
    """ln(1 + eˣ), which is eˣ far below zero and x far above."""
    power = exp(minimum(x, 36.0))
    series = power * (1 - power / 2)  # adding 1 would round away the digits of a small power
    return where(x > 36, x, where(x < -12, series, log(1 + power)))


def _effective_overdrive(p: Parameters, overdrive: Value) -> Value:
    """Vgs − Vth in strong inversion. In weak inversion it decays exponentially instead."""
    if not p.KSUBTHRES:
        return maximum(overdrive - p.SUBSHIFT, 0.0)
    width = maximum(p.KSUBTHRES * drift(p, p.TKSUBTHRES1, p.TKSUBTHRES2), 1e-6)
    return width * _softplus((overdrive - p.SUBSHIFT) / width)


def _gain(p: Parameters, overdrive: Value, vds: Value) -> Value:
    """β, with the fall of mobility with temperature and gate field, and channel-length modulation.

    As in ngspice, `vds` keeps its sign in reverse. The floor stops the channel from giving power.
    """
    mobility = (p.kelvin / p.tnom) ** p.BEX / (1 + p.THETA * maximum(overdrive, 0.0))
    return p.KP * p.w / p.l * mobility * maximum(1 + p.LAMBDA * vds, 0.0)


def _gate_drain_charge(p: Parameters, vgd: Value) -> Value:
    """∫Cgd·dv. Cgd rises from CGDMIN as an arctangent below zero, and to CGDMAX as a tanh above."""
    swing = (p.CGDMAX - p.CGDMIN) / (1 + math.pi / 2)
    at_zero = p.CGDMAX - swing
    if not p.A:
        return at_zero * vgd
    x = p.A * vgd
    accumulated = _softplus(2 * x) - x - math.log(2)  # ln cosh x = ∫tanh x·dx
    depleted = x * atan(x) - log(1 + x * x) / 2  # ∫atan x·dx
    return at_zero * vgd + swing / p.A * where(vgd > 0, accumulated, depleted)
