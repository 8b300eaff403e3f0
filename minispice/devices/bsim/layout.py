"""What BSIM4 takes from the layout: stress, the nearness of a well's edge, and the diffusions."""

from __future__ import annotations

from minispice.codegen.graph import Value, apply, both, either
from minispice.codegen.maths import clamp, exp, log, maximum, sqrt, where
from minispice.devices.bsim.diffusions import Diffusion
from minispice.devices.bsim.setup import LayoutEffects, Setup
from minispice.tracing.decisions import given_or, is_given

#: The source's and the drain's outermost diffusion for each GEOMOD: isolated, shared or merged.
#: With 9 the source is outermost on both sides, isolated on one and shared on the other; 10 is the
#: same for the drain.
_ENDS = {"S": "iissismmm", "D": "isismmism"}
#: The values of RGEOMOD for which each end has a wide contact, and those with a point contact.
_WIDE, _POINT = {"S": (1, 2, 5), "D": (1, 3, 7)}, {"S": (3, 4, 6), "D": (2, 4, 8)}


def effects(s: Setup) -> LayoutEffects:
    stressed = _stress(s) if s.sa and s.sb else LayoutEffects()
    if not s.WPEMOD:
        return stressed
    dose = _scattered_dopants(s)
    vth0, k2 = stressed.vth0 + s.KVTH0WE * dose, stressed.k2 + s.K2WE * dose
    mobility = stressed.mobility * (1 + s.KU0WE * dose)
    return stressed._replace(vth0=vth0, k2=k2, mobility=mobility)


def finger_gap(s: Setup) -> Value:
    return given_or(s.sd, 2 * s.DMCG if s.VERSION >= 4.6 else 0.0)


def _stress(s: Setup) -> LayoutEffects:
    """The trench around the diffusion squeezes the channel, inversely as its distance."""
    pitch, half = finger_gap(s) + s.l, s.l / 2
    nearness = sum(_mean_reciprocal(gap + half, pitch, s.nf) for gap in (s.sa, s.sb))
    reference = 1 / (s.SAREF + half) + 1 / (s.SBREF + half)
    applies = both(both(s.sa > 0, s.sb > 0), either(s.nf <= 1, finger_gap(s) > 0))
    nearness = where(applies, nearness, reference)

    def weakening(name: str, of_length: Value, of_width: Value) -> Value:
        a, b = s.length**-of_length, (s.width + maximum(s.WLOD, 0.0)) ** -of_width
        by_length, by_width, by_both = (getattr(s, prefix + name) for prefix in "LWP")
        return 1 + by_length * a + by_width * b + by_both * a * b

    gain = s.KU0 / (weakening("KU0", s.LLODKU0, s.WLODKU0) * (1 + s.TKU0 * s.heating) + 1e-9)
    share = clamp(s.KVSAT, -1.0, 1.0)
    weak, extra = sqrt(weakening("KVTH0", s.LLODVTH, s.WLODVTH) ** 2 + 1e-9), nearness - reference
    return LayoutEffects(
        vth0=s.KVTH0 * extra / weak,
        k2=s.STK2 * extra / weak**s.LODK2,
        eta0=s.STETA0 * extra / weak**s.LODETA0,
        mobility=(1 + gain * nearness) / (1 + gain * reference),
        velocity=(1 + share * gain * nearness) / (1 + share * gain * reference),
    )


def _mean_reciprocal(first: Value, step: Value, count: Value) -> Value:
    """The mean of 1/(first + k·step) for k below `count`, which is a difference of digammas."""

    def digamma(x: Value) -> Value:
        far = x + 8
        series = log(far) - 1 / (2 * far) - 1 / (12 * far**2) + 1 / (120 * far**4)
        return series - sum(1 / (x + k) for k in range(8))

    return (digamma(first / step + count) - digamma(first / step)) / (step * count)


def _scattered_dopants(s: Setup) -> Value:
    """Ions that the well's mask scatters into the channel: as given, or from the distance SC."""
    near, far, reach = s.sc, s.sc + s.w / s.nf, s.SCREF

    def mean(rate: int) -> Value:
        tails = [(x + reach / rate) * exp(-rate * x / reach) / rate for x in (near, far)]
        return (tails[0] - tails[1]) / (far - near)

    given = s.sca, s.scb, s.scc
    is_explicit = either(
        either(is_given(s.sca), is_given(s.scb)), either(is_given(s.scc), near <= 0)
    )
    estimates = reach * reach / (near * far), mean(10), mean(20)
    a, b, c = (
        where(is_explicit, given_or(x, 0.0), y) for x, y in zip(given, estimates, strict=True)
    )
    return a + s.WEB * b + s.WEC * c


def _edges(s: Setup, end: str) -> tuple[str, Value, Value]:
    """The kind of an end's outer diffusions, and how many gate edges face those and inner ones."""
    if s.GEOMOD > 8:
        is_outside = (s.GEOMOD == 9) == (end == "S")
        return ("i", 1.0, s.nf - 1) if is_outside else ("s", 0.0, s.nf)
    is_odd = s.nf - 2 * apply("floor", s.nf / 2) >= 1
    inside, outside = (0.0, 2.0) if end == "S" else (2.0, 0.0)
    outer = where(is_odd, 1.0, where(s.MIN > 0, inside, outside))
    return _ENDS[end][s.GEOMOD], outer, s.nf - outer


def diffusion(s: Setup, end: str) -> Diffusion:
    """The junction of the end "S" or "D": as its line gives it, or else from GEOMOD."""
    kind, outer, inner = _edges(s, end)
    to_contact, gate_wall = s.DMCG - s.DMCGT, s.weff_cj * s.nf
    reach = {"i": to_contact + s.DMCI, "s": to_contact, "m": s.DMDG - s.DMCGT}[kind]
    length = outer * reach + inner * to_contact
    wall = 2 * length + (outer * s.weff_cj if kind == "i" else 0.0)
    area, perimeter = (s.AS, s.ps) if end == "S" else (s.ad, s.pd)
    wall = given_or(perimeter - gate_wall if s.PERMOD else perimeter, wall)
    # Before version 4.6, a perimeter that is shorter than the gate leaves a wall below zero.
    wall = where(s.VERSION < 4.6, wall, maximum(wall, 0.0))
    return Diffusion(maximum(given_or(area, length * s.weff_cj), 0.0), wall, gate_wall)


def diffusion_resistance(s: Setup, end: str) -> Value:
    """From the squares on the element's line, or else from RGEOMOD. It may be the plain 0."""
    squares = s.nrs if end == "S" else s.nrd
    if not (s.RSH and (squares or (s.RGEOMOD and not is_given(squares)))):
        return 0.0
    if not s.RGEOMOD:
        return s.RSH * squares
    kind, outer, inner = _edges(s, end)
    to_contact, width = s.DMCG - s.DMCGT, s.weff_cj
    at_end: Value = 0.0
    if s.GEOMOD > 8 or (kind != "m" and s.RGEOMOD in _WIDE[end]):
        at_end = to_contact / width
    elif kind == "m":
        at_end = (s.DMDG - s.DMCGT) / width
    elif s.RGEOMOD in _POINT[end]:
        at_end = width / (3 * (to_contact + (s.DMCI if kind == "i" else to_contact)))
    paths = where(at_end > 0, outer / at_end, 0.0) + where(
        to_contact > 0, inner * width / to_contact, 0.0
    )
    return s.RSH * given_or(squares, where(paths > 0, 1 / paths, 0.0))
