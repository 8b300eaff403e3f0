"""The parameters that BSIM3 and BSIM4 have in common, and the ways in which they are declared."""

from __future__ import annotations

from typing import Any

from minispice.devices.fet import FourTerminalMosfet
from minispice.tracing.parameter import LazyParameter

Fixed = LazyParameter


class SizeTerm(LazyParameter):
    """The coefficient of 1/L, 1/W or 1/(L·W) in a `Binned` parameter."""


class Binned(LazyParameter):
    """A parameter X whose value is X + LX/L + WX/W + PX/(L·W). It declares the other three."""

    def __set_name__(self, owner: type, name: str) -> None:
        super().__set_name__(owner, name)
        for prefix in "LWP":
            aliases = " ".join(prefix + alias for alias in self.aliases)
            term = SizeTerm(prefix + self.follows if self.follows else 0.0, aliases=aliases)
            _declare(owner, prefix + name, term)


class Sided:
    """Declares a junction's parameter for the source, and for the drain with that as default."""

    def __init__(self, default: Any, unit: str, meaning: str, name: str = "", **more: Any) -> None:
        self._arguments = default, unit, meaning, name, more

    def __set_name__(self, owner: type, stem: str) -> None:
        default, unit, meaning, pattern, more = self._arguments
        source, drain = ((pattern or stem + "{}").format(side) for side in "SD")
        _declare(owner, source, Fixed(default, unit, meaning, **more))
        _declare(
            owner, drain, Fixed(source, unit, "the same at the drain", **more | {"aliases": ""})
        )


def _declare(owner: type, name: str, parameter: LazyParameter) -> None:
    parameter.name = name
    setattr(owner, name, parameter)


def binned_names(*names: str) -> set[str]:
    return {prefix + name for name in names for prefix in ("", "l", "w", "p")}


class BsimParameters(FourTerminalMosfet):
    size_parameters = ("l", "w", "nf", "temp", "dtemp")

    l = Fixed(5e-6, "m", "channel length", above=0, instance=True)  # noqa: E741
    w = Fixed(5e-6, "m", "channel width", above=0, instance=True)
    ad = Fixed(None, "m²", "drain area", at_least=0, instance=True)
    AS = Fixed(None, "m²", "source area", at_least=0, instance=True)
    pd = Fixed(None, "m", "drain perimeter", at_least=0, instance=True)
    ps = Fixed(None, "m", "source perimeter", at_least=0, instance=True)
    nrd = Fixed(None, "", "squares of drain diffusion", at_least=0, instance=True)
    nrs = Fixed(None, "", "squares of source diffusion", at_least=0, instance=True)
    delvto = Fixed(0.0, "V", "shift of VTH0", aliases="delvt0", instance=True)
    mulu0 = Fixed(1.0, "", "factor on U0", above=0, instance=True)

    # Effective sizes
    BINUNIT = Fixed(1.0, "", "1 if the L, W and P terms take sizes in µm, and otherwise in m")
    XL = Fixed(0.0, "m", "what masks and etching add to L")
    XW = Fixed(0.0, "m", "the same for W")
    LINT = Fixed(0.0, "m", "loss of length at each end")
    LL = Fixed(0.0, "", "its term in 1/L^LLN")
    LW = Fixed(0.0, "", "its term in 1/W^LWN")
    LWL = Fixed(0.0, "", "its term in both")
    LLN = Fixed(1.0, "", "that power of L")
    LWN = Fixed(1.0, "", "that power of W")
    WINT = Fixed(0.0, "m", "loss of width at each edge")
    WL = Fixed(0.0, "", "its term in 1/L^WLN")
    WW = Fixed(0.0, "", "its term in 1/W^WWN")
    WWL = Fixed(0.0, "", "its term in both")
    WLN = Fixed(1.0, "", "that power of L")
    WWN = Fixed(1.0, "", "that power of W")
    DLC = Fixed(None, "m", "LINT for charges; LINT")
    LLC = Fixed("LL", "", "LL for charges")
    LWC = Fixed("LW", "", "LW for charges")
    LWLC = Fixed("LWL", "", "LWL for charges")
    DWC = Fixed("WINT", "m", "WINT for charges")
    WLC = Fixed("WL", "", "WL for charges")
    WWC = Fixed("WW", "", "WW for charges")
    WWLC = Fixed("WWL", "", "WWL for charges")
    DWG = Binned(0.0, "m/V", "narrowing by the gate's bias")
    DWB = Binned(0.0, "m/√V", "narrowing by the body's bias")

    # Threshold voltage
    VTH0 = Binned(None, "V", "threshold of a long channel; from VFB", aliases="vtho")
    VFB = Binned(None, "V", "flat-band voltage; from VTH0, or −1")
    K1 = Binned(None, "√V", "body effect; 0.53 if K2 is given, or from the doping")
    K2 = Binned(None, "", "its second order; −0.0186 if K1 is given, or from the doping")
    NSUB = Binned(6e16, "1/cm³", "substrate doping")
    GAMMA1 = Binned(None, "√V", "body effect near the surface; from the channel's doping")
    GAMMA2 = Binned(None, "√V", "body effect in the bulk; from NSUB")
    XT = Binned(1.55e-7, "m", "depth of the channel's doping")
    VBX = Binned(None, "V", "body bias that depletes to XT; from XT")
    VBM = Binned(-3.0, "V", "greatest body bias")
    NGATE = Binned(0.0, "1/cm³", "doping of the gate; 0 for no depletion")
    XJ = Binned(1.5e-7, "m", "junction depth")
    K3 = Binned(80.0, "", "narrow-width effect")
    K3B = Binned(0.0, "1/V", "its body effect")
    W0 = Binned(2.5e-6, "m", "its offset of width")
    DVT0 = Binned(2.2, "", "short-channel effect")
    DVT1 = Binned(0.53, "", "its decay with length")
    DVT2 = Binned(-0.032, "1/V", "its body effect")
    DVT0W = Binned(0.0, "", "the same for a short and narrow channel")
    DVT1W = Binned(5.3e6, "1/m", "its decay with area")
    DVT2W = Binned(-0.032, "1/V", "its body effect")
    ETA0 = Binned(0.08, "", "drain-induced barrier lowering (DIBL)")
    ETAB = Binned(-0.07, "1/V", "its body effect")
    DSUB = Binned(None, "", "its decay with length; DROUT")

    # Weak inversion
    VOFF = Binned(-0.08, "V", "offset of the threshold in weak inversion")
    NFACTOR = Binned(1.0, "", "factor on the depletion capacitance, in the swing")
    CIT = Binned(0.0, "F/m²", "capacitance of interface traps")
    CDSC = Binned(2.4e-4, "F/m²", "coupling of drain and source to the channel")
    CDSCB = Binned(0.0, "F/Vm²", "its body effect")
    CDSCD = Binned(0.0, "F/Vm²", "its rise with Vds")

    # Drain current
    U0 = Binned(0.067, "m²/Vs", "mobility, in cm²/Vs if above 1; 0.025 for PMOS")
    UC = Binned(None, "m/V²", "its body effect; −4.65e-11, or −0.0465 /V as a factor")
    VSAT = Binned(8e4, "m/s", "saturation velocity")
    A0 = Binned(1.0, "", "bulk charge effect")
    AGS = Binned(0.0, "1/V", "its fall with the gate's bias")
    B0 = Binned(0.0, "m", "its rise in a narrow channel")
    B1 = Binned(0.0, "m", "the offset of width in that")
    KETA = Binned(-0.047, "1/V", "its body effect")
    A1 = Binned(0.0, "1/V", "rise of A2 with the gate's bias")
    A2 = Binned(1.0, "", "how fully the velocity saturates")
    PARAMCHK = Fixed(0.0, "", "1 to keep A2 between 0.01 and 1")
    DELTA = Binned(0.01, "V", "width of the corner at Vdsat")
    PRWB = Binned(0.0, "1/√V", "body effect on RDSW")
    WR = Binned(1.0, "", "power of the width that divides RDSW")
    RSH = Fixed(0.0, "Ω", "sheet resistance of the diffusions", at_least=0)
    PCLM = Binned(1.3, "", "channel-length modulation")
    PDIBLC1 = Binned(0.39, "", "output conductance from DIBL in a short channel", aliases="pdibl1")
    PDIBLC2 = Binned(0.0086, "", "the same at any length", aliases="pdibl2")
    PDIBLCB = Binned(0.0, "1/V", "their body effect", aliases="pdiblb")
    DROUT = Binned(0.56, "", "decay of PDIBLC1 with length")
    PVAG = Binned(0.0, "", "rise of the Early voltage with the gate's bias")
    PSCBE1 = Binned(4.24e8, "V/m", "critical field of the substrate current's body effect")
    PSCBE2 = Binned(1e-5, "m/V", "the size of that effect")
    ALPHA0 = Binned(0.0, "m/V", "impact ionisation, as 1/L")
    ALPHA1 = Binned(0.0, "1/V", "the same at any length")

    # Charges
    XPART = Fixed(0.0, "", "drain's share of the charge: 0 for 40%, 0.5 for half, 1 for none")
    CGSO = Fixed(None, "F/m", "gate-source overlap; from DLC or XJ")
    CGDO = Fixed(None, "F/m", "gate-drain overlap; the same")
    CGBO = Fixed(None, "F/m", "gate-bulk overlap; 2·DWC·Cox")
    CGSL = Binned(0.0, "F/m", "overlap of the lightly doped source")
    CGDL = Binned(0.0, "F/m", "overlap of the lightly doped drain")
    CF = Binned(None, "F/m", "fringing capacitance; from the oxide's thickness")
    CLC = Binned(1e-7, "m", "length below which the charge saturates early")
    CLE = Binned(0.6, "", "the power in that")
    VFBCV = Binned(-1.0, "V", "flat-band voltage, for CAPMOD=0")
    NOFF = Binned(1.0, "", "factor on the swing, for charges")
    VOFFCV = Binned(0.0, "V", "offset of the threshold, for charges")
    ACDE = Binned(1.0, "m/V", "thinning of the charge layer in accumulation")
    MOIN = Binned(15.0, "", "how little the surface potential rises in inversion")

    # Temperature
    KT1 = Binned(-0.11, "V", "rise of the threshold with T/TNOM")
    KT1L = Binned(0.0, "V·m", "its term in 1/L")
    KT2 = Binned(0.022, "", "its body effect")
    UTE = Binned(-1.5, "", "temperature exponent of U0")
    UC1 = Binned(None, "m/V²", "drift of UC; −5.6e-11, or −0.056 /V as a factor")
    AT = Binned(3.3e4, "m/s", "fall of VSAT")
    PRT = Binned(0.0, "Ω·µm", "rise of RDSW")
    TCJ = Fixed(0.0, "1/K", "drift of a junction's capacitance by area")
    TCJSW = Fixed(0.0, "1/K", "the same for its outer wall")
    TCJSWG = Fixed(0.0, "1/K", "the same for its wall under the gate")
    TPB = Fixed(0.0, "V/K", "fall of a junction's potential")
    TPBSW = Fixed(0.0, "V/K", "the same for its outer wall")
    TPBSWG = Fixed(0.0, "V/K", "the same for its wall under the gate")

    # Noise
    KF = Fixed(0.0, "", "flicker noise coefficient, in SPICE's law")
    AF = Fixed(1.0, "", "its power of the current")
    EF = Fixed(1.0, "", "power of the frequency, in either law")
    EM = Fixed(4.1e7, "V/m", "field at saturation, for the noise of traps")
    LINTNOI = Fixed(0.0, "m", "LINT for the noise of traps")

    # Ratings
    VGS_MAX = Fixed(0.0, "V", "rated Vgs; 0 for none")
    VGD_MAX = Fixed(0.0, "V", "rated Vgd")
    VGB_MAX = Fixed(0.0, "V", "rated Vgb")
    VDS_MAX = Fixed(0.0, "V", "rated Vds")
    VBS_MAX = Fixed(0.0, "V", "rated Vbs")
    VBD_MAX = Fixed(0.0, "V", "rated Vbd")
    VGSR_MAX = Fixed(None, "V", "rated Vgs in reverse; VGS_MAX")
    VGDR_MAX = Fixed(None, "V", "the same for Vgd")
    VGBR_MAX = Fixed(None, "V", "the same for Vgb")
    VBSR_MAX = Fixed(None, "V", "the same for Vbs")
    VBDR_MAX = Fixed(None, "V", "the same for Vbd")
