"""Oscillators, latches, rectifiers and switched circuits, with values drawn at random.

`{drive}` scales whatever varies in time, so that each circuit can also be left at rest.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from typing import NamedTuple


class Bench(NamedTuple):
    lines: str
    stop: float
    #: The vectors to compare. The first gives the period.
    signals: tuple[str, ...]


class Draw(random.Random):
    def between(self, low: float, high: float) -> float:
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.3g}")

    def transistors(self) -> str:
        card = f"is={self.between(1e-16, 1e-13)} bf={self.between(80, 400)}"
        if self.random() < 0.7:
            card += f" vaf=100 rb={self.between(5, 100)} cje={self.between(2e-12, 2e-11)}"
            card += f" cjc={self.between(1e-12, 8e-12)} tf=0.4n tr={self.between(1e-8, 2e-7)}"
        return f".model qn npn {card}\n.model qp pnp {card}"

    def diode(self) -> str:
        card = f"is={self.between(1e-14, 1e-8)} n={self.between(1, 1.9)}"
        card += f" rs={self.between(0.01, 0.5)}"
        if self.random() < 0.5:
            card += f" cjo={self.between(5e-12, 1e-10)} tt={self.between(1e-9, 3e-8)}"
        return f".model d d {card}"

    def amplifier(self, plus: str, minus: str, out: str, bandwidth: float) -> str:
        """An op-amp on rails of 10 V, with a pole or with none."""
        curve = self.choice(["10*tanh({}/10)", "limit({}, -10, 10)"])
        if self.random() < 0.3:
            return f"ba {out} 0 v={curve.format(f'1e4*v({plus},{minus})')}"
        return f"""ba 0 pole i=1m*{curve.format(f"1e3*v({plus},{minus})")}
            ra pole 0 1k
            ca pole 0 {1 / (math.tau * bandwidth):.3g}
            ea {out} 0 pole 0 1"""


def astable(draw: Draw) -> Bench:
    r, c, rc = draw.between(1e4, 6e4), draw.between(1e-8, 1e-5), draw.between(1e3, 3e3)
    other = c * draw.choice([1, 1, draw.between(0.5, 2)])
    lines = f"""vcc vcc 0 {draw.between(3, 12)}
        rc1 vcc c1 {rc}
        rc2 vcc c2 {rc}
        rb1 vcc b1 {r}
        rb2 vcc b2 {r}
        c1 c1 b2 {c}
        c2 c2 b1 {other}
        q1 c1 b1 0 qn
        q2 c2 b2 0 qn
        {draw.transistors()}"""
    return Bench(lines, 12 * r * (c + other), ("v(c1)", "v(b1)"))


def colpitts(draw: Draw) -> Bench:
    hertz, impedance = draw.between(1e4, 3e6), draw.between(30, 300)
    coil, c = impedance / (math.tau * hertz), 1 / (math.tau * hertz * impedance)
    lines = f"""vcc vcc 0 {draw.between(5, 12)}
        vee vee 0 -5
        l1 vcc c {coil:.3g}
        rp vcc c {impedance * draw.between(3, 30):.3g}
        c1 c e {1.25 * c:.3g}
        c2 e 0 {5 * c:.3g}
        re e vee {draw.between(2e3, 2e4)}
        q1 c 0 e qn
        {draw.transistors()}"""
    return Bench(lines, 300 / hertz, ("v(c)", "i(l1)"))


def wien(draw: Draw) -> Bench:
    """One in four has too little gain to start."""
    hertz = draw.between(50, 2e4)
    c = 1 / (math.tau * hertz * 1e4)
    lines = f"""r1 out s 10k
        c1 s p {c:.3g}
        r2 p 0 10k
        c2 p 0 {c:.3g}
        rg m 0 10k
        rf m f 15k
        rd f out {draw.between(3e3, 4.8e3) if draw.random() < 0.25 else draw.between(6.5e3, 1e4)}
        d1 f out d
        d2 out f d
        {draw.amplifier("p", "m", "out", 1e3 * hertz)}
        {draw.diode()}"""
    return Bench(lines, 150 / hertz, ("v(out)", "v(p)"))


def phase_shift(draw: Draw) -> Bench:
    c = draw.between(1e-9, 1e-6)
    lines = f"""vcc vcc 0 {draw.between(9, 15)}
        rc vcc c 4.7k
        rb c b {draw.between(4e5, 1e6)}
        c1 c x {c}
        r1 x 0 6.8k
        c2 x y {c}
        r2 y 0 6.8k
        c3 y b {c}
        q1 c b 0 qn
        {draw.transistors()}"""
    return Bench(lines, 2e7 * c, ("v(c)",))


def ring(draw: Draw) -> Bench:
    stages, load = draw.choice([3, 5, 7]), draw.between(1e-13, 1e-10)
    lines = f"""vdd vdd 0 {draw.between(3, 5)}
        .model n nmos vto=0.7 kp=100u lambda=0.02
        .model p pmos vto=-0.7 kp=50u lambda=0.02"""
    for k in range(stages):
        out = f"n{(k + 1) % stages}"
        lines += f"""
            mn{k} {out} n{k} 0 0 n w=4u l=1u
            mp{k} {out} n{k} vdd vdd p w=8u l=1u
            c{k} {out} 0 {load}"""
    return Bench(lines, 2e5 * stages * load, ("v(n0)", "i(vdd)"))


def relaxation(draw: Draw) -> Bench:
    r, c = draw.between(1e3, 1e5), draw.between(1e-9, 1e-6)
    lines = f"""r1 out m {r}
        c1 m 0 {c}
        r2 out p 10k
        r3 p 0 {draw.between(3e3, 3e4)}
        {draw.amplifier("p", "m", "out", draw.between(1e3, 1e5) / (r * c))}"""
    return Bench(lines, 40 * r * c, ("v(m)", "v(out)"))


def tunnel_diode(draw: Draw) -> Bench:
    """Biased where its resistance is negative, or just outside."""
    coil, c = draw.between(1e-6, 1e-4), draw.between(1e-11, 1e-9)
    lines = f"""vb b 0 {draw.between(0.06, 0.25)}
        rs b x {draw.between(1, 10)}
        l1 x a {coil}
        c1 a 0 {c}
        b1 a 0 i=5m*v(a)/0.08*exp(1-v(a)/0.08)+1n*(exp(v(a)/0.033)-1)"""
    return Bench(lines, 30 * (coil / 15 + math.tau * math.sqrt(coil * c)), ("v(a)", "i(l1)"))


def unijunction(draw: Draw) -> Bench:
    """The programmable kind, as two transistors."""
    r, c = draw.between(2e5, 1e6), draw.between(1e-8, 1e-6)
    lines = f"""vcc vcc 0 {draw.between(9, 15)}
        r1 vcc a {r}
        c1 a 0 {c}
        r2 vcc g 1k
        r3 g 0 {draw.between(700, 2e3)}
        q1 x g a qp
        q2 g x k qn
        rx x k 10k
        rk k 0 {draw.between(20, 100)}
        {draw.transistors()}"""
    return Bench(lines, 10 * r * c, ("v(a)", "v(k)"))


def timer(draw: Draw) -> Bench:
    r, c = draw.between(1e3, 1e5), draw.between(1e-9, 1e-5)
    lines = f"""vcc vcc 0 pwl(0 0 {r * c / 100:.3g} {{9*drive}})
        r1 vcc d {r}
        r2 d c {r * draw.between(0.02, 3):.3g}
        c1 c 0 {c}
        s1 d 0 c 0 s
        .model s sw vt=4.5 vh=1.5 ron=5 roff=1g"""
    return Bench(lines, 40 * r * c, ("v(c)", "v(d)"))


def flip_flop(draw: Draw) -> Bench:
    """Set and reset by pulses that are brief beside the run."""
    period = draw.between(1e-3, 1e-1)
    edge, width = period * 1e-4, period * draw.between(2e-3, 2e-2)
    lines = f"vcc vcc 0 {draw.between(4, 12)}\n{draw.transistors()}\n{draw.diode()}"
    for own, other, delay in ((1, 2, 0.2), (2, 1, draw.between(0.4, 0.9))):
        times = f"{delay * period:.3g} {edge:.3g} {edge:.3g} {width:.3g} {period}"
        lines += f"""
            rc{own} vcc c{own} 1k
            rb{own} c{other} b{own} 22k
            q{own} c{own} b{own} 0 qn
            v{own} t{own} 0 pulse(0 {{5*drive}} {times})
            rt{own} t{own} x{own} 4.7k
            d{own} x{own} b{own} d"""
    return Bench(lines, 10 * period, ("v(c1)", "v(b2)"))


def emitter_coupled_schmitt(draw: Draw) -> Bench:
    hertz = draw.between(10, 1e4)
    lines = f"""vcc vcc 0 12
        vin in 0 sin({draw.between(2.5, 3.5)} {{{draw.between(1.5, 2.5)}*drive}} {hertz})
        rs in b1 1k
        rc1 vcc c1 {draw.between(3e3, 6e3)}
        rc2 vcc out 2.2k
        r1 c1 b2 15k
        r2 b2 0 10k
        re e 0 1k
        q1 c1 b1 e qn
        q2 out b2 e qn
        {draw.transistors()}"""
    return Bench(lines, 10 / hertz, ("v(out)", "v(e)"))


def comparator(draw: Draw) -> Bench:
    """With hysteresis, which the input only just exceeds, or does not reach."""
    hertz, share = draw.between(10, 1e4), draw.between(0.02, 0.3)
    peak = 10 * share * draw.choice([0.5, 1.05, 1.05, 2])
    lines = f"""vin m 0 sin(0 {{{peak:.3g}*drive}} {hertz})
        r1 out p {1e5 * (1 - share):.4g}
        r2 p 0 {1e5 * share:.4g}
        {draw.amplifier("p", "m", "out", 1e5 * hertz)}"""
    return Bench(lines, 10 / hertz, ("v(out)",))


def thyristor(draw: Draw) -> Bench:
    lines = f"""v1 in 0 sin(0 {{{draw.between(12, 300)}*drive}} 50)
        rl in x {draw.between(20, 500)}
        d1 x a d
        q1 g n a qp
        q2 n g 0 qn
        rg g 0 200
        rn n a 1k
        ig 0 g pulse(0 {{20m*drive}} {draw.between(1e-3, 8e-3)} 1u 1u 50u 20m)
        {draw.transistors()}
        {draw.diode()}"""
    return Bench(lines, 0.16, ("v(x)", "i(v1)"))


def _mains(draw: Draw) -> str:
    return f"""v1 in 0 sin(0 {{{draw.between(6, 325)}*drive}} {draw.choice([50, 60])})
        rs in a {draw.between(0.01, 5)}
        {draw.diode()}"""


def half_wave(draw: Draw) -> Bench:
    lines = f"""{_mains(draw)}
        d1 a out d
        c1 out 0 {draw.between(1e-5, 5e-3)}
        rl out 0 {draw.between(50, 1e4)}"""
    return Bench(lines, draw.between(0.2, 2), ("v(out)", "i(v1)"))


def bridge(draw: Draw) -> Bench:
    """Half of them have a choke."""
    series = f"l1 p out {draw.between(1e-3, 1)}" if draw.random() < 0.5 else "r1 p out 0.1"
    lines = f"""{_mains(draw)}
        d1 a p d
        d2 0 p d
        d3 n a d
        d4 n 0 d
        rn n 0 1meg
        rp p n 100k
        {series}
        c1 out n {draw.between(1e-4, 5e-3)}
        rl out n {draw.between(20, 1e3)}"""
    return Bench(lines, draw.between(0.2, 1), ("v(out,n)", "i(v1)"))


def multiplier(draw: Draw) -> Bench:
    c, lines, pump, stack = draw.between(1e-6, 1e-4), _mains(draw), "a", "0"
    for k in range(draw.randint(1, 4)):
        lines += f"""
            cp{k} {pump} p{k} {c}
            dp{k} {stack} p{k} d
            ds{k} p{k} s{k} d
            cs{k} s{k} {stack} {c}"""
        pump, stack = f"p{k}", f"s{k}"
    lines += f"\nrl {stack} 0 {draw.between(1, 100) / c:.3g}"
    return Bench(lines, draw.between(0.3, 2), (f"v({stack})", "i(v1)"))


def detector(draw: Draw) -> Bench:
    """Of a carrier in a tuned circuit."""
    hertz, q = draw.between(1e5, 2e6), draw.between(10, 100)
    lines = f"""v1 in 0 sin(0 {{{draw.between(2, 10)}*drive}} {hertz})
        rs in a {q * 300:.3g}
        l1 a 0 {300 / (math.tau * hertz):.5g}
        c1 a 0 {1 / (300 * math.tau * hertz):.5g}
        d1 a out d
        c2 out 0 {1e-4 / hertz:.3g}
        rl out 0 200k
        {draw.diode()}"""
    return Bench(lines, 300 / hertz, ("v(a)", "v(out)"))


def _chopper(draw: Draw, period: float) -> str:
    """A gate drive: a pulse, or a comparison with a triangle."""
    duty = draw.between(0.1, 0.7)
    gate = f"vg g 0 pulse(0 {{drive}} 0 10n 10n {duty * period:.3g} {period})"
    if draw.random() < 0.5:
        half = f"{period / 2:.4g}"
        gate = f"""vt t 0 pulse(1 {{1-drive}} 0 {half} {half} 1p {period})
            bg g 0 v=v(t) < {duty} ? 1 : 0"""
    return f"""vin in 0 {draw.between(5, 48)}
        {gate}
        .model s sw vt=0.5 ron={draw.between(0.02, 0.3)} roff=1meg
        c1 out 0 {period * draw.between(0.3, 3):.3g}
        rl out 0 {draw.between(5, 100)}
        {draw.diode()}"""


def converter(draw: Draw) -> Bench:
    period = draw.between(2e-6, 5e-5)
    coil = f"{period * draw.between(2, 30):.3g}"
    buck = f"s1 in x g 0 s\nd1 0 x d\nl1 x out {coil}"
    boost = f"l1 in x {coil}\ns1 x 0 g 0 s\nd1 x out d"
    inverting = f"s1 in x g 0 s\nl1 x 0 {coil}\nd1 out x d"
    lines = f"{_chopper(draw, period)}\n{draw.choice([buck, boost, inverting])}"
    return Bench(lines, 200 * period, ("v(g)", "v(out)", "i(l1)", "i(vin)"))


def flyback(draw: Draw) -> Bench:
    period = draw.between(5e-6, 5e-5)
    coil = period * draw.between(5, 30)
    lines = f"""{_chopper(draw, period)}
        l1 in x {coil:.3g}
        l2 0 y {coil * draw.between(0.2, 4):.3g}
        k1 l1 l2 {draw.choice([0.98, 0.995, 1])}
        s1 x 0 g 0 s
        d1 y out d
        rcore y 0 2k
        rs x z 100
        cs z 0 {period * 2e-4:.3g}"""
    return Bench(lines, 100 * period, ("v(g)", "v(out)", "v(x)", "i(l1)"))


def hysteretic(draw: Draw) -> Bench:
    """A current regulator that times itself."""
    coil = draw.between(1e-5, 1e-3)
    lines = f"""vin in 0 {draw.between(12, 48)}
        vr r 0 pwl(0 -0.2 {coil / 10:.3g} {{drive*1.2-0.2}})
        s1 in x r out s
        d1 0 x d
        l1 x y {coil}
        rl y out {draw.between(2, 8)}
        rs out 0 1
        .model s sw vt=0 vh={draw.between(0.03, 0.15)} ron=0.1 roff=1meg
        {draw.diode()}"""
    return Bench(lines, 5 * coil, ("v(out)", "v(x)"))


def sampler(draw: Draw) -> Bench:
    """Its switch closes only at the very tips of a sine."""
    hertz = draw.between(1e3, 1e6)
    lines = f"""vc g 0 sin(0 {{drive}} {hertz})
        vin in 0 sin(1 {{drive}} {hertz / 10:.6g})
        s1 in out g 0 s
        c1 out 0 {draw.between(1e-5, 1e-3) / hertz:.3g}
        rl out 0 10meg
        .model s sw vt={1 - draw.between(1e-3, 0.1):.5g} ron=50 roff=1g"""
    return Bench(lines, 80 / hertz, ("v(out)",))


def one_shot(draw: Draw) -> Bench:
    """A supply is switched onto a filter, which rings for a tiny part of the run."""
    period, ohms = draw.between(1e-7, 1e-4), draw.between(1, 300)
    stop = period * draw.between(100, 1e6)
    volts, when = f"{{{draw.between(0.1, 300)}*drive}}", f"{0.6 * stop:.3g}"
    gate = f"vg g 0 pulse(0 {{drive}} {when} 1u)"
    switch = f"v1 in 0 {volts}\ns1 in a g 0 s\n{gate}\n.model s sw vt=0.5"
    edge = f"v1 a 0 pulse(0 {volts} {when} {period / 100:.3g})"
    lines = f"""{draw.choice([switch, edge, f"b1 a 0 v={volts}*u(time-{when})"])}
        r1 a b {ohms * draw.between(0.1, 1):.3g}
        l1 b out {ohms * period / math.tau:.3g}
        c1 out 0 {period / math.tau / ohms:.3g}
        rl out 0 100k"""
    return Bench(lines, stop, ("v(out)", "i(l1)"))


FAMILIES: tuple[Callable[[Draw], Bench], ...] = (
    *(astable, colpitts, wien, phase_shift, ring, relaxation, tunnel_diode, unijunction, timer),
    *(flip_flop, emitter_coupled_schmitt, comparator, thyristor),
    *(half_wave, bridge, multiplier, detector),
    *(converter, flyback, hysteretic, sampler, one_shot),
)
