"""The junction diode: SPICE's model, with breakdown, high injection and soft recovery."""

from __future__ import annotations

from collections.abc import Iterator

from minispice.codegen.graph import Value
from minispice.codegen.maths import exp, maximum, minimum, sqrt
from minispice.devices.junction import (
    Depletion,
    breakdown_current,
    breakdown_onset,
    diffusion_charge,
    flicker_noise,
    junction_current,
    recombination_current,
)
from minispice.devices.temperature import drift, saturation_growth
from minispice.tracing.device import Device, Parameters
from minispice.tracing.netlist_form import NetlistForm
from minispice.tracing.parameter import Parameter
from minispice.tracing.terms import Charge, Current, LteCheck, Node, Noise, Rating, Report, Term


class RatedDiode(Device):
    """What every kind of diode has: two pins, a size, and a datasheet's ratings."""

    pins = ("anode", "cathode")
    main = "area"
    labels = frozenset({"ipk", "irms", "diss", "pd_max", "te_max", "fv_max", "id_max"})

    area = Parameter(1.0, "", "size, relative to the model", above=0, instance=True)
    ic = Parameter(None, "V", "voltage at the start, with UIC", instance=True, folds=False)
    VPK = Parameter(0.0, "V", "rated reverse voltage", aliases="bv_max")
    IAVE = Parameter(0.0, "A", "rated average current")

    def ratings(self, p: Parameters, v: Value, current: Value) -> Iterator[Term]:
        if p.VPK:
            yield Rating("blocks {value}, above its rated Vpk of {limit}", -v, abs(p.VPK), "V")
        if p.IAVE:
            message = "carries {value} on average, above its rated Iave of {limit}"
            yield Rating(message, current, abs(p.IAVE) * p.area, "A", average=True)


class Diode(RatedDiode):
    """A pn junction behind its series resistance."""

    types = {"d": {}}
    netlist_form = NetlistForm("d", "Diodes")

    IS = Parameter(1e-14, "A", "saturation current", at_least=0, aliases="js", folds=False)
    N = Parameter(1.0, "", "emission coefficient", above=0)
    RS = Parameter(0.0, "Ω", "series resistance")
    ISR = Parameter(0.0, "A", "recombination saturation current")
    NR = Parameter(2.0, "", "emission coefficient for ISR", at_least=0)
    IKF = Parameter(0.0, "A", "knee of high injection", aliases="ik")
    IKR = Parameter(0.0, "A", "knee of the reverse current")
    BV = Parameter(0.0, "V", "reverse breakdown voltage; 0 for none", aliases="vb vrb var")
    IBV = Parameter(1e-3, "A", "current at BV", aliases="ib")
    NBV = Parameter(
        None, "", "emission coefficient at BV; N if not given", at_least=0, aliases="nz"
    )
    IBVL = Parameter(0.0, "A", "low-level breakdown current at BV")
    NBVL = Parameter(1.0, "", "emission coefficient for IBVL", at_least=0)
    TT = Parameter(0.0, "s", "transit time")
    VP = Parameter(0.0, "", "softness of reverse recovery, as a share of TT", at_least=0)
    CJO = Parameter(0.0, "F", "depletion capacitance at zero bias", aliases="cj0 cj")
    VJ = Parameter(1.0, "V", "junction potential", at_least=0, aliases="pb", folds=False)
    M = Parameter(0.5, "", "grading coefficient", aliases="mj")
    FC = Parameter(0.5, "", "share of VJ above which C is linear", ceiling=0.9999)
    EG = Parameter(1.11, "eV", "activation energy")
    XTI = Parameter(3.0, "", "temperature exponent of IS")
    TRS1 = Parameter(0.0, "1/K", "linear drift of RS", aliases="trs")
    TRS2 = Parameter(0.0, "1/K²", "quadratic drift of RS")
    TBV1 = Parameter(0.0, "1/K", "linear drift of BV")
    TBV2 = Parameter(0.0, "1/K²", "quadratic drift of BV")
    TCV = Parameter(0.0, "V/K", "fall of BV with temperature")
    TIKF = Parameter(0.0, "1/K", "linear drift of IKF")
    TTT1 = Parameter(0.0, "1/K", "linear drift of TT")
    TTT2 = Parameter(0.0, "1/K²", "quadratic drift of TT")
    KF = Parameter(0.0, "", "flicker noise coefficient")
    AF = Parameter(1.0, "", "flicker noise exponent")

    def equations(self, p: Parameters, anode: Node, cathode: Node) -> Iterator[Term]:
        saturation = maximum(p.IS, 1e-28) * p.area * saturation_growth(p, p.N)
        thermal = p.N * p.vt
        layer = Depletion(p.CJO * p.area, p.VJ, p.M).at_temperature(p)

        inner = self.series_resistance(anode, p.RS * drift(p, p.TRS1, p.TRS2) / p.area)
        bv = abs(p.BV) * drift(p, p.TBV1, p.TBV2) - p.TCV * p.warming
        reverse_thermal = (p.NBV or p.N) * p.vt
        onset = breakdown_onset(p, bv, saturation, reverse_thermal)
        breakdown = (onset, reverse_thermal) if p.BV else None
        across = self.initially(inner - cathode, p.ic)
        v = self.limit_junction(across, saturation, thermal, breakdown=breakdown)

        current = junction_current(v, saturation, thermal)
        if p.ISR and p.NR:
            current += recombination_current(p, v, layer)
        if p.BV:
            current -= breakdown_current(-v - onset, saturation, reverse_thermal)
        if p.BV and p.IBVL and p.NBVL:  # low-level breakdown
            slow = p.NBVL * p.vt
            current -= p.IBVL * (exp(minimum(-(v + bv) / slow, 40.0)) - exp(-bv / slow))
        current = _high_injection(p, current) + p.gmin * v

        transit = p.TT * drift(p, p.TTT1, p.TTT2)
        diffusion = yield from diffusion_charge(self, p, transit, current)
        depletion = layer.charge(v, p.FC)

        yield Current(inner, cathode, current)
        yield Charge(inner, cathode, diffusion + depletion)
        yield LteCheck(inner, cathode, self.ddx(current, v))
        if p.TT:
            yield LteCheck(inner, cathode, self.ddx(current, v), for_charge=True)
        yield Noise("id", inner, cathode, self.shot_noise(current))
        yield Noise("1overf", inner, cathode, 0.0, flicker_noise(p, current))
        yield Report("id", current, "A")
        yield Report("vd", anode - cathode, "V")
        yield Report("rd", 1 / self.ddx(current, v), "Ω")
        yield Report("cd", self.ddx(transit * (1 - p.VP) * current + depletion, v), "F")
        yield from self.ratings(p, v, current)


def _high_injection(p: Parameters, current: Value) -> Value:
    """Beyond a knee current, the current grows only as the square root of the ideal one."""
    if p.IKF:
        current /= 1 + sqrt(maximum(current / (abs(p.IKF) * p.area * drift(p, p.TIKF)), 1e-30))
    if p.IKR:
        current /= 1 + sqrt(maximum(-current / (abs(p.IKR) * p.area), 1e-30))
    return current
