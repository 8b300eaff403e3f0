"""The parameters of the VDMOS, and its ratings."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from types import SimpleNamespace

from minispice.codegen.maths import maximum
from minispice.errors import listed
from minispice.tracing.device import Device, Parameters
from minispice.tracing.parameter import Parameter
from minispice.tracing.terms import Caution, Node, Rating, Term

#: ngspice's thermal network, which only the flag THERMAL would use.
_SELF_HEATING = {"rthjc", "rthca", "cthj", "rth_ext", "te_max"}
#: LTspice's thermal ladder, which does not act on the transistor.
_THERMAL_LADDER = {"rthetaja", "imult", "iexponent", *(x + n for x in "rc" for n in "123456")}


class VdmosParameters(Device):
    labels = frozenset({"ron", "qg", "phi", *_SELF_HEATING, *_THERMAL_LADDER})

    l = Parameter(1.0, "", "length; KP is multiplied by w/l", above=0, instance=True)  # noqa: E741
    w = Parameter(1.0, "", "width", above=0, instance=True)
    icvds = Parameter(None, "V", "Vds at the start, with UIC", instance=True, folds=False)
    icvgs = Parameter(None, "V", "Vgs at the start, with UIC", instance=True, folds=False)
    icvbs = Parameter(None, "V", "the third value of IC=, which has no effect", instance=True)
    POLARITY = Parameter(1.0, "", "1 for NCHAN and −1 for PCHAN")

    # The channel
    VTO = Parameter(None, "V", "threshold; 3, or −3 with PCHAN", aliases="vth0", folds=False)
    KP = Parameter(None, "A/V²", "transconductance; 20, or 10 with PCHAN", at_least=0, folds=False)
    LAMBDA = Parameter(0.0, "1/V", "channel-length modulation", folds=False)
    THETA = Parameter(0.0, "1/V", "fall of mobility with the gate voltage", at_least=0)
    MTRIODE = Parameter(1.0, "", "factor on the conductance in the linear region", above=0)
    KSUBTHRES = Parameter(0.1, "V", "width of weak inversion; 0 for none", at_least=0)
    SUBSHIFT = Parameter(0.0, "V", "shift of the current along Vgs")
    KF = Parameter(0.0, "", "flicker noise coefficient")
    AF = Parameter(1.0, "", "flicker noise exponent")

    # Resistances
    RD = Parameter(0.0, "Ω", "drain resistance")
    RS = Parameter(0.0, "Ω", "source resistance")
    RG = Parameter(0.0, "Ω", "gate resistance")
    RDS = Parameter(0.0, "Ω", "shunt from drain to source; 0 for none", at_least=0)
    RQ = Parameter(0.0, "Ω", "most that quasi-saturation adds to RD", at_least=0)
    VQ = Parameter(0.0, "V", "Vds at which it adds half of that")

    # The gate's capacitances
    CGS = Parameter(None, "F", "gate-source capacitance; 1.4 nF", aliases="cgso")
    CGDMIN = Parameter(None, "F", "Cgd with the drain far above the gate; 20 pF")
    CGDMAX = Parameter(None, "F", "Cgd with the gate far above the drain; 2 nF")
    A = Parameter(1.0, "1/V", "abruptness of the change between them", at_least=0)

    # The body diode
    IS = Parameter(1e-14, "A", "body diode's saturation current", at_least=0, folds=False)
    N = Parameter(1.0, "", "its emission coefficient", above=0)
    RB = Parameter(0.0, "Ω", "its series resistance")
    BV = Parameter(0.0, "V", "its breakdown voltage; 0 for none")
    IBV = Parameter(1e-10, "A", "current at BV")
    NBV = Parameter(1.0, "", "emission coefficient at BV", above=0)
    TT = Parameter(0.0, "s", "transit time", at_least=0)
    VP = Parameter(0.0, "", "softness of reverse recovery, as a share of TT", at_least=0)
    CJO = Parameter(None, "F", "depletion capacitance at zero bias; 500 pF", aliases="cj0")
    VJ = Parameter(0.8, "V", "junction potential", above=0)
    M = Parameter(0.5, "", "grading coefficient")
    FC = Parameter(0.5, "", "share of VJ above which C is linear", ceiling=0.95)

    # Temperature
    VTOTC = Parameter(0.0, "V/K", "rise of VTO with temperature", aliases="tcvth")
    BEX = Parameter(-1.5, "", "temperature exponent of KP", aliases="mu")
    TKSUBTHRES1 = Parameter(0.0, "1/K", "linear drift of KSUBTHRES")
    TKSUBTHRES2 = Parameter(0.0, "1/K²", "quadratic drift of KSUBTHRES")
    TRD1 = Parameter(0.0, "1/K", "linear drift of RD")
    TRD2 = Parameter(0.0, "1/K²", "quadratic drift of RD")
    TEXP0 = Parameter(None, "", "temperature exponent of RD, used instead of TRD1 and TRD2")
    TEXP1 = Parameter(0.3, "", "temperature exponent of RQ")
    TRS1 = Parameter(0.0, "1/K", "linear drift of RS")
    TRS2 = Parameter(0.0, "1/K²", "quadratic drift of RS")
    TRG1 = Parameter(0.0, "1/K", "linear drift of RG")
    TRG2 = Parameter(0.0, "1/K²", "quadratic drift of RG")
    TRB1 = Parameter(0.0, "1/K", "linear drift of RB")
    TRB2 = Parameter(0.0, "1/K²", "quadratic drift of RB")
    EG = Parameter(1.11, "eV", "activation energy")
    XTI = Parameter(3.0, "", "temperature exponent of IS")

    # Ratings
    VDS = Parameter(0.0, "V", "rated drain-source voltage")
    VDS_MAX = Parameter(0.0, "V", "the same, used instead of VDS")
    VGS_MAX = Parameter(0.0, "V", "rated gate-source voltage")
    VGSR_MAX = Parameter(0.0, "V", "the same in reverse, if that differs")
    VGD_MAX = Parameter(0.0, "V", "rated gate-drain voltage")
    VGDR_MAX = Parameter(0.0, "V", "the same in reverse, if that differs")
    ID_MAX = Parameter(0.0, "A", "rated drain current")
    IDR_MAX = Parameter(0.0, "A", "the same in reverse, if that differs")
    PD_MAX = Parameter(0.0, "W", "rated average power")
    DERATING = Parameter(0.0, "W/K", "fall of PD_MAX above TNOM")

    def ratings(self, p: Parameters, drain: Node, gate: Node, source: Node) -> Iterator[Term]:
        """These are a datasheet's, so they are held against the values at the pins."""
        vds, vgs, vgd = (p.POLARITY * v for v in (drain - source, gate - source, gate - drain))
        current = p.POLARITY * self.current_into(drain)
        for verb, value, unit, names in (
            ("blocks {value}", vds, "V", ("Vds_max", "Vds")),
            ("has {value} from gate to source", vgs, "V", ("Vgs_max",)),
            ("has {value} from gate to source in reverse", -vgs, "V", ("Vgsr_max", "Vgs_max")),
            ("has {value} from gate to drain", vgd, "V", ("Vgd_max",)),
            ("has {value} from gate to drain in reverse", -vgd, "V", ("Vgdr_max", "Vgd_max")),
            ("carries {value}", current, "A", ("Id_max",)),
            ("carries {value} in reverse", -current, "A", ("Idr_max", "Id_max")),
        ):
            if name := next((name for name in names if getattr(p, name.upper())), None):
                message = f"{verb}, above its rated {name} of {{limit}}"
                yield Rating(message, value, abs(getattr(p, name.upper())), unit)
        if p.PD_MAX:  # on average, since every switching edge is far above it for a moment
            most = maximum(abs(p.PD_MAX) - p.DERATING * maximum(p.warming, 0.0), 0.0)
            message = "dissipates {value} on average, above its rated Pd_max of {limit}"
            yield Rating(message, vds * current, most, "W", average=True)


def completed(p: Parameters) -> Generator[Term, None, Parameters]:
    """The parameters as ngspice 46 takes them, with a warning where a card may mean otherwise."""
    defaults = {"VTO": 3 * p.POLARITY, "KP": 15 + 5 * p.POLARITY}
    defaults |= {"CGS": 1.4e-9, "CGDMIN": 20e-12, "CGDMAX": 2e-9, "CJO": 500e-12}
    changes = {name: value for name, value in defaults.items() if getattr(p, name) is None}
    if changes:
        theirs = "1 for KP and 0 for any other" if "KP" in changes else "0"
        yield Caution(
            1.0,
            f"the model leaves out {listed(changes, 6)}, for which ngspice 46's defaults for a "
            f"large power MOSFET are used; LTspice would use {theirs}",
        )
    for name in ("RD", "RS", "RG", "RB"):
        if getattr(p, name) < 0:  # the result of some vendors' curve fitting
            yield Caution(1.0, f"{name} is negative, and is taken as 0, as in ngspice 46")
            changes[name] = 0.0
    return SimpleNamespace(**vars(p) | changes)
