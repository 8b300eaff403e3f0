"""The junction field-effect transistor (JFET): the square law of Shichman and Hodges (1968).

The equations are an n-channel device's. For p-channel every voltage and current changes sign.
"""

from __future__ import annotations

from collections.abc import Iterator

from minispice.codegen.graph import Value
from minispice.codegen.maths import exp, maximum, minimum, where
from minispice.devices.fet import bias_point, channel_noise, square_law
from minispice.devices.junction import (
    Depletion,
    flicker_noise,
    junction_current,
    recombination_current,
)
from minispice.tracing.device import Device, Parameters
from minispice.tracing.limiting import critical_voltage, limit, limit_fet, limit_junction
from minispice.tracing.netlist_form import NetlistForm
from minispice.tracing.parameter import Parameter
from minispice.tracing.terms import Charge, Current, Node, Noise, Report, Term


class Jfet(Device):
    """A square-law channel, pinched by two reverse-biased gate junctions."""

    pins = ("drain", "gate", "source")
    types = {"njf": {}, "pjf": {"POLARITY": -1.0}}
    netlist_form = NetlistForm("j", "JFETs")
    main = "area"

    area = Parameter(1.0, "", "size, relative to the model", above=0, instance=True)
    icvds = Parameter(None, "V", "Vds at the start, with UIC", instance=True, folds=False)
    icvgs = Parameter(None, "V", "Vgs at the start, with UIC", instance=True, folds=False)
    POLARITY = Parameter(1.0, "", "1 for NJF and −1 for PJF, set by the model's type")
    VTO = Parameter(-2.0, "V", "pinch-off voltage", aliases="vt0", folds=False)
    BETA = Parameter(1e-4, "A/V²", "transconductance coefficient")
    LAMBDA = Parameter(0.0, "1/V", "channel-length modulation")
    B = Parameter(None, "", "doping tail; 1, a pure square law, if not given", folds=False)
    RD = Parameter(0.0, "Ω", "drain resistance")
    RS = Parameter(0.0, "Ω", "source resistance")
    IS = Parameter(1e-14, "A", "gate saturation current", at_least=0)
    N = Parameter(1.0, "", "its emission coefficient", above=0)
    ISR = Parameter(0.0, "A", "gate recombination saturation current")
    NR = Parameter(2.0, "", "emission coefficient for ISR")
    ALPHA = Parameter(0.0, "1/V", "impact ionisation coefficient")
    VK = Parameter(0.0, "V", "knee of impact ionisation")
    CGS = Parameter(0.0, "F", "gate-source capacitance at zero bias")
    CGD = Parameter(0.0, "F", "gate-drain capacitance at zero bias")
    PB = Parameter(1.0, "V", "gate junction potential", above=0)
    M = Parameter(0.5, "", "its grading coefficient", aliases="mj")
    FC = Parameter(0.5, "", "share of PB above which C is linear", ceiling=0.95)
    VTOTC = Parameter(0.0, "V/K", "rise of VTO with temperature")
    TCV = Parameter(0.0, "V/K", "fall of VTO with temperature")
    BETATCE = Parameter(0.0, "%/K", "exponential drift of BETA")
    BEX = Parameter(0.0, "", "temperature exponent of BETA")
    EG = Parameter(1.11, "eV", "activation energy")
    XTI = Parameter(0.0, "", "temperature exponent of IS")
    KF = Parameter(0.0, "", "flicker noise coefficient")
    AF = Parameter(1.0, "", "flicker noise exponent")
    NLEV = Parameter(0.0, "", "3 for channel noise that also holds below saturation")
    GDSNOI = Parameter(1.0, "", "factor on the channel's noise, with NLEV=3")

    def equations(self, p: Parameters, drain: Node, gate: Node, source: Node) -> Iterator[Term]:
        sign = p.POLARITY
        threshold = p.VTO + (p.VTOTC or -p.TCV) * p.warming
        growth = 1.01 ** (p.BETATCE * p.warming) if p.BETATCE else (p.kelvin / p.tnom) ** p.BEX
        ratio, thermal = p.kelvin / p.tnom, p.N * p.vt
        # Unlike a diode's, the exponent XTI is not divided by N.
        saturation = p.IS * p.area * exp((ratio - 1) * p.EG / thermal) * ratio**p.XTI
        d = self.series_resistance(drain, p.RD / p.area, "rd")
        s = self.series_resistance(source, p.RS / p.area, "rs")

        # The two gate junctions. Their voltages also control the channel, so both rules limit them.
        initial_vgd = None
        if p.icvgs is not None or p.icvds is not None:
            initial_vgd = self.initially(gate - s, p.icvgs) - self.initially(d - s, p.icvds)
        pnjlim = limit_junction(thermal, critical_voltage(saturation, thermal))
        junctions = []
        for end, initial, capacitance in ((s, p.icvgs, p.CGS), (d, initial_vgd, p.CGD)):
            across = sign * self.initially(gate - end, initial)
            v = limit(self, across, limit_fet(threshold), pnjlim, scale=p.vt)
            layer = Depletion(capacitance * p.area, p.PB, p.M).at_temperature(p)
            current, charge = junction_current(v, saturation, thermal), layer.charge(v, p.FC)
            if p.ISR and p.NR:
                current += recombination_current(p, v, layer)
            yield Current(gate, end, sign * (current + p.gmin * v))
            yield Charge(gate, end, sign * charge)
            junctions.append((v, self.ddx(charge, v)))
        (vgs, cgs), (vgd, cgd) = junctions

        # The drain current. Whichever end of the channel is lower acts as the source.
        normal = vgs >= vgd
        vds = abs(vgs - vgd)
        overdrive = where(normal, vgs, vgd) - threshold
        shape = 2 * square_law(overdrive, vds)
        if p.B:  # the doping tail mixes in a cubic law
            near = maximum(overdrive, 0.0)
            far = near - minimum(vds, near)
            shape = p.B * shape + (1 - p.B) / (p.PB - p.VTO) * (near**3 - far**3)
        channel = p.BETA * p.area * growth * shape * (1 + p.LAMBDA * vds)
        if p.ALPHA:  # the holes that ionisation frees at the channel's high end leave by the gate
            ionised = sign * channel * _ionisation(p, vds - overdrive)
            yield Current(d, gate, where(normal, ionised, 0.0))
            yield Current(s, gate, where(normal, 0.0, ionised))
        channel = where(normal, channel, -channel)
        yield Current(d, s, sign * channel)

        by_source, by_drain = self.ddx(channel, vgs), self.ddx(channel, vgd)
        gm = abs(by_source + by_drain)
        conductance = channel_noise(p, gm, p.BETA * p.area * growth, overdrive, vds)
        yield Noise("id", d, s, self.thermal_noise(conductance))
        yield Noise("1overf", d, s, 0.0, flicker_noise(p, channel))
        yield from bias_point(self, (drain, gate, source), overdrive, vds)
        yield Report("gm", gm, "S")
        yield Report("gds", where(normal, -by_drain, by_source), "S")
        yield Report("cgs", cgs, "F")
        yield Report("cgd", cgd, "F")


def _ionisation(p: Parameters, pinched: Value) -> Value:
    """PSpice's pairs per carrier, for the voltage across the pinched-off part of the channel."""
    return where(pinched > 0, p.ALPHA * pinched * exp(-p.VK / maximum(pinched, 1e-9)), 0.0)
