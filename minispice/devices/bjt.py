"""The bipolar junction transistor: the integral charge-control model of Gummel and Poon (1970).

Without its second-order parameters it is the model of Ebers and Moll (1954), in the transport forms
that Getreu (1976) calls EM1 and EM2.

Its small-signal model is the hybrid-π (hybrid-pi) model, and no stamp of that is written by hand.
The conductances gm, 1/rπ, 1/rμ and 1/ro are the derivatives of the currents that `equations`
yields, and Cπ and Cμ those of its charges. tracing/trace.py takes the derivatives and stamps them
into G and C. `Bipolar._hybrid_pi` takes them again, for the operating-point table.

The equations are an NPN's. For a PNP every voltage and current changes sign.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

from minispice.codegen.graph import Expr, Value, is_zero, named
from minispice.codegen.maths import exp, log, maximum, sqrt, where
from minispice.devices.avalanche import limit_avalanche, multiplication
from minispice.devices.bjt_parameters import BipolarParameters
from minispice.devices.junction import Depletion, breakdown_current, flicker_noise, junction_current
from minispice.devices.passive import resistor
from minispice.devices.temperature import drift, saturation_growth
from minispice.tracing.device import Parameters
from minispice.tracing.limiting import limit
from minispice.tracing.netlist_form import NetlistForm
from minispice.tracing.terms import Charge, Current, LteCheck, Node, Noise, Report, Store, Term

REGIONS = ("cutoff", "active", "reverse", "saturation")
_PNP = {"POLARITY": -1.0, "SUBS": -1.0, "CN": 2.2, "D": 0.52}


class Junction(NamedTuple):
    """The base-emitter or base-collector junction: its voltage, base current and stored charge."""

    v: Value
    i: Value
    q: Value


class Bipolar(BipolarParameters):
    """Two pn junctions, and the transport current across the base between them."""

    pins = ("collector", "base", "emitter", "substrate")
    types = {"npn": {}, "pnp": _PNP, "lpnp": _PNP}
    netlist_form = NetlistForm("q", "Bipolar transistors")
    main = "area"

    def equations(
        self, p: Parameters, collector: Node, base: Node, emitter: Node, substrate: Node
    ) -> Iterator[Term]:
        sign = p.POLARITY
        saturation = p.IS * p.area * saturation_growth(p)

        # c, b and e are the terminals of the intrinsic transistor, behind the resistances.
        buried = self.series_resistance(collector, p.RC * drift(p, p.TRC1, p.TRC2) / p.area, "rc")
        c = self.node("collector", near=buried) if p.RCO else buried
        b = self.node("rb", near=base) if p.RB else base
        e = self.series_resistance(emitter, p.RE * drift(p, p.TRE1, p.TRE2) / p.area, "re")

        # The junction voltages, after IC= and junction limiting.
        be, bc, outer_bc = self._with_ic(p, c, b, e, base)
        zener = _breakdown_onset(abs(p.BVBE), p.IBVBE * p.area, saturation, p.NBVBE * p.vt)
        punch = _breakdown_onset(abs(p.VPT), p.IPT * p.area, saturation, p.vt)
        bve = (zener, p.NBVBE * p.vt) if p.BVBE else None
        bvc = (punch, p.vt) if p.VPT else None
        vte, vtc = p.NF * p.vt, p.NR * p.vt
        vbe = self.limit_junction(sign * be, saturation, vte, breakdown=bve)
        vbc = self.limit_junction(sign * bc, saturation, vtc, breakdown=bvc, conducting=False)

        # The Gummel-Poon currents.
        forward = junction_current(vbe, saturation, vte)
        reverse = junction_current(vbc, saturation, vtc)
        qb = _base_charge(p, vbe, vbc, forward, reverse)
        transport = (forward - reverse) / qb
        ibe = _base_current(p, vbe, forward, p.BF, p.ISE, p.NE)
        ibc = _base_current(p, vbc, reverse, p.BR, p.ISC, p.NC)
        rbb = _base_resistance(p, qb, ibe + ibc)

        # Emitter breakdown, punch-through and avalanche.
        if p.BVBE:
            ibe -= breakdown_current(-vbe - zener, saturation, p.NBVBE * p.vt)
        punch_through = breakdown_current(-vbc - punch, saturation, p.vt) if p.VPT else 0.0
        transport += punch_through
        ibc, gav = self._avalanche(p, sign * (c - b), transport, ibc) if p.BVCBO else (ibc, 0.0)

        # Excess phase delays what the emitter injects. The effect of Vbc on qb is not delayed.
        ice = transport
        if p.PTF and p.TF:
            delayed = self.delay(math.pi / 180 * abs(p.PTF * p.TF))
            emitter_qb = _base_charge(p, vbe, 0.0, forward, 0.0)
            yield Store(delayed, forward / emitter_qb)
            ice = (delayed * emitter_qb - reverse) / qb + punch_through
        yield Current(c, e, sign * ice)
        yield Current(b, e, sign * ibe)
        yield Current(b, c, sign * ibc)
        if p.RB:
            yield from resistor(self, base, b, rbb, noise="rb")

        # The stored charges: depletion, then diffusion.
        qbe, qbc, qbx = _depletion_charges(p, vbe, vbc, sign * outer_bc)
        qbe += _diffusion_charge(p, vbe, vbc, forward, qb)
        qbc += p.TR * reverse
        if p.RCO:
            qbc += yield from self._quasi_saturation(p, buried, c, b, vbc, saturation)
        yield Charge(b, e, sign * qbe)
        yield Charge(b, c, sign * qbc)
        yield Charge(base, c, sign * qbx)
        if p.TR:  # the charge stored in saturation hardly shows in the node voltages
            yield LteCheck(b, c, self.ddx(reverse, vbc), for_charge=True)
        cs = yield from self._substrate_junction(p, substrate, c, b)

        yield Noise("ic", c, e, self.shot_noise(transport - ibc))
        yield Noise("ib", b, e, self.shot_noise(ibe + ibc))
        yield Noise("1overf", b, e, 0.0, flicker_noise(p, ibe + ibc))

        yield Report("region", _region(p, vbe, vbc, saturation), labels=REGIONS)
        yield from self._bias_point(collector, base, emitter)
        junctions = Junction(vbe, ibe, qbe), Junction(vbc, ibc, qbc)
        cbx = sign * self.ddx(qbx, base - c)
        yield from self._hybrid_pi(*junctions, transport, gav, rbb, cbx, cs)
        yield from self._ratings(p, sign * (collector - emitter), transport - ibc)

    def _with_ic(self, p: Parameters, c: Node, b: Node, e: Node, base: Node) -> tuple[Value, ...]:
        """Vbe, Vbc and the base pin's Vbc, which IC= overrides when a transient starts with UIC."""
        be = self.initially(b - e, p.icvbe)
        if p.icvbe is None and p.icvce is None:
            return be, b - c, base - c
        given = be - self.initially(c - e, p.icvce)
        return be, self.initially(b - c, given), self.initially(base - c, given)

    def _bias_point(self, collector: Node, base: Node, emitter: Node) -> Iterator[Term]:
        """Reports the currents and voltages at the pins."""
        ic, ib, ie = map(self.current_into, (collector, base, emitter))
        for name, current in (("ic", ic), ("ib", ib), ("ie", ie)):
            yield Report(name, current, "A")
        yield Report("vbe", base - emitter, "V")
        yield Report("vce", collector - emitter, "V")
        yield Report("beta", where(abs(ib) > 0, ic / ib, 0.0))

    def _hybrid_pi(
        self, be: Junction, bc: Junction, ice: Value, gav: Value, rx: Value, cbx: Value, cs: Value
    ) -> Iterator[Term]:
        """Reports the hybrid-π model: gm, rπ, rμ, ro, rx, Cπ, Cμ, Cs and the transit frequency.

        `ice` is the transport current, `gav` the avalanche's ∂Ibc/∂Vcb, and `cbx` the part of the
        collector's capacitance that lies outside the base resistance `rx`.
        """
        go = -self.ddx(ice, bc.v)
        gm = self.ddx(ice - bc.i, be.v) - go
        cpi = self.ddx(be.q, be.v)
        cmu = self.ddx(bc.q, bc.v) + cbx
        yield Report("gm", gm, "S")
        yield Report("rpi", 1 / self.ddx(be.i + bc.i, be.v), "Ω")
        yield Report("rmu", 1 / (self.ddx(bc.i, bc.v) - gav), "Ω")
        yield Report("ro", 1 / go, "Ω")
        yield Report("rx", rx, "Ω")
        for name, capacitance in (("cpi", cpi), ("cmu", cmu), ("cs", cs)):
            yield Report(name, capacitance, "F")
        total = cpi + cmu
        yield Report("ft", math.inf if is_zero(total) else abs(gm) / (2 * math.pi * total), "Hz")

    def _avalanche(self, p: Parameters, vcb: Value, ice: Value, ibc: Value) -> tuple[Value, Value]:
        """Ibc with avalanche multiplication (Miller, 1955), and its derivative by Vcb through M.

        Each carrier that crosses the collector junction frees M − 1 electron-hole pairs.
        """
        vcb = limit(self, vcb, limit_avalanche(abs(p.BVCBO), p.NBVCBO), scale=p.vt / 10)
        ibc -= (multiplication(vcb, abs(p.BVCBO), p.NBVCBO) - 1) * maximum(ice - ibc, 0.0)
        return ibc, self.ddx(ibc, vcb)

    def _quasi_saturation(
        self, p: Parameters, buried: Node, c: Node, b: Node, vbc: Expr, saturation: Value
    ) -> Generator[Term, None, Value]:
        """The epitaxial collector, whose resistance injected carriers lower (Kull et al., 1985).

        Returns the charge at the layer's inner end, which is part of the collector junction's.
        """
        resistance, knee, doping = p.RCO / p.area, p.VO, p.GAMMA
        if p.QUASIMOD:
            ratio = p.kelvin / p.tnom
            resistance, knee = resistance * ratio**p.CN, knee * ratio**p.D
            doping *= ratio**p.XTI * exp(p.VG * (ratio - 1) / p.vt)
        vbx = self.limit_junction(p.POLARITY * (b - buried), saturation, p.vt, conducting=False)
        near, far = (sqrt(1 + doping * exp(v / p.vt)) for v in (vbc, vbx))
        drop = vbc - vbx
        modulated = (drop + p.vt * (near - far - log((1 + near) / (1 + far)))) / (1 + drop / knee)
        yield Current(buried, c, p.POLARITY * where(drop > 0, modulated, drop) / resistance)
        yield Charge(b, buried, p.POLARITY * p.QCO * p.area * far)
        return p.QCO * p.area * near

    def _substrate_junction(
        self, p: Parameters, substrate: Node, c: Node, b: Node
    ) -> Generator[Term, None, Value]:
        """Joins the substrate to the collector, or to a lateral device's base. Returns its Cs."""
        # SUBS is a symbol, so both connections are stamped, with weights of 1 and 0.
        lateral = p.SUBS < 0
        sign = p.POLARITY * p.SUBS
        v = sign * (lateral * (substrate - b) + (1 - lateral) * (substrate - c))
        current: Value = 0.0
        if p.ISS:
            saturation = p.ISS * p.area * saturation_growth(p)
            v = self.limit_junction(v, saturation, p.NS * p.vt, conducting=False)
            current = junction_current(v, saturation, p.NS * p.vt)
        elif p.CJS:
            v = named("substrate", v)
        charge = Depletion(p.CJS * p.area, p.VJS, p.MJS).at_temperature(p).charge(v, 0.0)
        for node, share in ((b, lateral), (c, 1 - lateral)):
            yield Current(substrate, node, share * p.gmin * (substrate - node))
            yield Current(substrate, node, share * sign * current)
            yield Charge(substrate, node, share * sign * charge)
        return self.ddx(charge, v)


def _base_charge(p: Parameters, vbe: Value, vbc: Value, forward: Value, reverse: Value) -> Value:
    """qb, the base's majority charge relative to zero bias (Gummel and Poon, 1970).

    q1 models the Early effect, and q2 high injection.
    """
    early = 1 - (vbc / p.VAF if p.VAF else 0.0) - (vbe / p.VAR if p.VAR else 0.0)
    q1 = 1 / where(abs(early) < 1e-9, 1e-9, early)
    q2 = forward / (p.IKF * p.area) if p.IKF else 0.0
    q2 += reverse / (p.IKR * p.area) if p.IKR else 0.0
    return q1 * (1 + maximum(1 + 4 * q2, 1e-30) ** (0.5 if p.NKF is None else p.NKF)) / 2


def _base_current(
    p: Parameters, v: Value, injected: Value, beta: Value, leakage: Value, emission: Value
) -> Value:
    """One junction's ideal base current, plus recombination, which lowers β at low currents."""
    beta_growth = (p.kelvin / p.tnom) ** p.XTB
    ideal = injected / (beta * beta_growth) + p.gmin * v
    if is_zero(emission):
        return ideal
    # Old cards give ISE and ISC as the multiples C2 and C4 of IS, which are told by their size.
    saturation = where(leakage > 1e-4, leakage * p.IS, leakage) / beta_growth
    saturation *= p.area * saturation_growth(p, emission)
    return ideal + junction_current(v, saturation, emission * p.vt)


def _base_resistance(p: Parameters, qb: Value, ib: Value) -> Value:
    """Falls from RB to RBM, as charge fills the base or current crowds to the emitter's edge."""
    most = p.RB * drift(p, p.TRB1, p.TRB2) / p.area
    if p.RBM is None and not (p.TRB1 or p.TRB2):
        return most
    least = (p.RB if p.RBM is None else p.RBM) * drift(p, p.TRM1, p.TRM2) / p.area
    if not p.IRB:
        return least + (most - least) / qb
    load = maximum(ib / (p.IRB * p.area), 1e-9)
    z = 6 * sqrt(load) / (1 + sqrt(1 + 144 / math.pi**2 * load))
    # Current crowding (Hauser, 1964): 3·(tan z − z)/(z·tan² z). That cancels badly at small z, so
    # it is written as cos z · 3·(sin z − z·cos z)/z³ / (sin z/z)², with a series for each factor.
    powers = list(enumerate((-z * z) ** n for n in range(9)))  # enough, since z < π/2
    cosine = sum(1 / math.factorial(2 * n) * power for n, power in powers)
    bessel = sum(6 * (n + 1) / math.factorial(2 * n + 3) * power for n, power in powers)
    sinc = sum(1 / math.factorial(2 * n + 1) * power for n, power in powers)
    return least + (most - least) * cosine * bessel / (sinc * sinc)


def _depletion_charges(p: Parameters, vbe: Value, vbc: Value, vbx: Value) -> tuple[Value, ...]:
    """Qje, and Qjc in two parts. The share XCJC is at the inner base, and the rest at the pin."""
    emitter = Depletion(p.CJE * p.area, p.VJE, p.MJE).at_temperature(p)
    collector = Depletion(p.CJC * p.area, p.VJC, p.MJC).at_temperature(p)
    share = 1.0 if p.XCJC is None else p.XCJC
    inner, outer = share * collector.charge(vbc, p.FC), (1 - share) * collector.charge(vbx, p.FC)
    return emitter.charge(vbe, p.FC), inner, outer


def _diffusion_charge(p: Parameters, vbe: Value, vbc: Value, forward: Value, qb: Value) -> Value:
    """TF·If. The transit time grows at high current and low Vcb (the Kirk effect)."""
    growth = p.XTF * (exp(vbc / (1.44 * p.VTF)) if p.VTF else 1.0)
    if p.ITF:
        growth *= (forward / (forward + p.ITF * p.area)) ** 2
    return p.TF * forward * where(vbe > 0, (1 + growth) / qb, 1.0)


def _breakdown_onset(voltage: Value, current: Value, saturation: Value, thermal: Value) -> Value:
    """Where a breakdown exponential must begin in order to pass `current` at `voltage`."""
    return maximum(voltage - thermal * log(1 + current / saturation), 0.0)


def _region(p: Parameters, vbe: Value, vbc: Value, saturation: Value) -> Value:
    """An index into REGIONS. A junction is on once it injects a nanoampere, or 1000·IS."""
    threshold = p.vt * log(1 + maximum(1e-9 / saturation, 1e3))
    emitter_on, collector_on = vbe > p.NF * threshold, vbc > p.NR * threshold
    return emitter_on + 2 * collector_on  # one bit of the index for each junction
