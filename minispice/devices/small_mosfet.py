"""What MOSFET levels 2 and 3 add alike for small transistors (Vladimirescu and Liu, 1980)."""

from __future__ import annotations

from collections.abc import Iterator

from minispice.codegen.graph import Value
from minispice.codegen.maths import exp, maximum, minimum, sqrt, where
from minispice.constants import ELECTRON_CHARGE, SILICON_PERMITTIVITY
from minispice.devices.classic_mosfet import INTRINSIC_DENSITY, ClassicMosfet, Structure
from minispice.tracing.device import Parameters
from minispice.tracing.parameter import Parameter
from minispice.tracing.terms import Caution


class SmallMosfet(ClassicMosfet):
    """A channel that may be short or narrow, and that conducts in weak inversion."""

    labels = ClassicMosfet.labels | {"utra"}  # SPICE2 and PSpice read it, and never use it
    initial_overdrive = 0.0  # SPICE's own guess
    needs_size = True

    TOX = Parameter(1e-7, "m", "oxide thickness", above=0)
    MJSW = Parameter(0.33, "", "grading coefficient of CJSW")
    XJ = Parameter(0.0, "m", "junction depth, for the short-channel effect", at_least=0)
    DELTA = Parameter(0.0, "", "narrow-channel effect on the threshold")
    NFS = Parameter(0.0, "1/cm²V", "fast surface states; 0 for no weak inversion", at_least=0)
    VMAX = Parameter(0.0, "m/s", "greatest drift velocity; 0 for no limit", at_least=0)
    XQC = Parameter(None, "", "above 0.5 for Meyer's capacitances; else warns", folds=False)

    def cautions(self, p: Parameters, mos: Structure) -> Iterator[Caution]:
        yield from super().cautions(p, mos)
        if p.NSUB:
            message = "NSUB is below silicon's intrinsic density; its unit is 1/cm³"
            yield Caution(p.NSUB <= INTRINSIC_DENSITY, message)
        if p.XQC is not None:
            message = "XQC ≤ 0.5 asks for Ward and Dutton's charges, but Meyer's model is used"
            yield Caution(p.XQC <= 0.5, message)


def root_potential(phi: Value, vbs: Value) -> Value:
    """√(φ − Vbs). Under forward bias it follows a hyperbola instead, and never reaches zero."""
    return where(vbs <= 0, sqrt(phi - vbs), sqrt(phi) / (1 + vbs / (2 * phi)))


def depletion_coefficient(p: Parameters) -> Value:
    """Xd = √(2·ε/(q·NSUB)). A depletion layer with V across it is Xd·√V deep."""
    return sqrt(2 * SILICON_PERMITTIVITY / (ELECTRON_CHARGE * p.NSUB * 1e6)) if p.NSUB else 0.0


def slope_voltage(p: Parameters, mos: Structure, depletion: Value) -> Value:
    """n·Vt, where n = 1 + (Cfs + Cd)/Cox and `depletion` is Cd/Cox. It is 0 without NFS.

    Strong inversion begins this far above the threshold.
    """
    if not p.NFS:
        return 0.0
    surface_states = ELECTRON_CHARGE * p.NFS * 1e4 / mos.oxide
    return p.vt * maximum(1 + surface_states + depletion, 0.01)


def weak_inversion(p: Parameters, overdrive: Value, slope: Value) -> Value:
    """The factor by which the current falls from its value at the onset of strong inversion."""
    return exp(minimum(overdrive, 0.0) / slope) if p.NFS else 1.0


def velocity_limited(pinch_off: Value, critical: Value) -> Value:
    """The Vds at which carriers reach VMAX, if the channel's charge falls linearly to pinch-off.

    It is Vp + Vc − √(Vp² + Vc²), written so that nothing cancels. `critical` is Vc = VMAX·L/μ.
    """
    return 2 * pinch_off * critical / (pinch_off + critical + sqrt(pinch_off**2 + critical**2))
