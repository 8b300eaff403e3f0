"""What the tests of devices share: cards, closed forms and a tightly solved circuit."""

import math

import numpy as np
import pytest
from physics import VT

import minispice

TIGHT = ".options reltol=1e-9 abstol=1e-18 vntol=1e-11 gmin=1e-25"

# Each set of parameters in use is compiled once, so the tests vary the values of a few cards.
GUMMEL_POON = (
    "IS=2f BF=150 NF=1.01 VAF=60 IKF=30m ISE=20f NE=1.5 BR=3 NR=1.02 VAR=15 IKR=8m ISC=50f NC=1.8 "
    "NKF=0.6 RB=120 IRB=50u RBM=12 RE=0.8 RC=6 CJE=4p VJE=0.8 MJE=0.35 TF=0.4n XTF=3 VTF=5 "
    "ITF=60m CJC=3p VJC=0.6 MJC=0.4 XCJC=0.7 TR=40n CJS=1.5p VJS=0.7 MJS=0.3 XTB=1.4 EG=1.15 "
    "XTI=3.3 KF=2f AF=1.2 FC=0.6 TNOM=22 TRB1=2m TRM1=1m TRE1=3m TRC1=4m TRC2=10u"
)
RECTIFIER = "IS=2n N=1.7 RS=0.6 TT=12n CJO=4p VJ=0.7 M=0.4 FC=0.6 BV=20 IBV=50u KF=3f AF=1.1"
BSIM3 = (
    "TOX=6n NCH=3e17 K1=0.55 K2=-0.02 U0=350 RDSW=300 PRWG=0.1 PRWB=-0.1 LINT=20n WINT=10n DWG=-2n "
    "DWB=3n AGS=0.2 B0=0.1u B1=0.1u K3=5 K3B=1 DVT0W=0.2 DVT1W=1e6 PVAG=0.3 PDIBLCB=-0.1 BETA0=8 "
    "CDSCD=0.1m CDSCB=0.1m CIT=0.1m NGATE=1e20 CGSL=0.1n CGDL=0.2n LVTH0=0.01 WK1=0.02 PU0=3 "
    "KF=1e-27 JSW=0.1n LL=1f WW=1f KT1L=1n PRT=100 PSCBE1=2e8 PSCBE2=1u"
)
BSIM4 = (
    "TOXE=1.8n TOXP=1.5n NDEP=2e18 K1=0.45 K2=-0.01 K3=1 U0=0.04 UB=1e-18 LINT=5n WINT=5n DVT0=1 "
    "DVT1=2 LPE0=20n LPEB=10n ETA0=0.01 DSUB=0.2 NGATE=2e20 RDSW=180 PRWB=0.05 AGS=0.1 KETA=0.04 "
    "PCLM=0.3 PDIBLC1=0.01 PVAG=0.2 ALPHA0=0.1u BETA0=8 AGIDL=10n BGIDL=1e9 EGIDL=0.3 CGSL=0.2n "
    "CGDL=0.2n CGSO=0.1n CGDO=0.1n MINV=0.3 VOFFL=1n DWG=1n DMCG=0.1u LVTH0=1m JSWS=0.1n "
    "JSWGS=0.1n TCJ=1m TPB=1m KF=1e-27"
)


def circuit(body, options=TIGHT):
    return minispice.parse(f"title\n{body}\n{options}\n")


def transient(body, step, stop, **settings):
    return circuit(body, ".options reltol=1e-5").tran(step, stop, **settings)


def near(expected, rel=1e-6):
    """`pytest.approx` without its absolute 1e-12, which would pass any leakage or capacitance."""
    return pytest.approx(expected, rel=rel, abs=0)


def shockley(v, saturation, emission=1.0, vt=VT):
    return saturation * np.expm1(v / (emission * vt))


def depletion(v, capacitance, potential, grading, fc=0.5):
    """SPICE's junction capacitance, in the form that the textbooks give."""
    if v < fc * potential:
        return capacitance / (1 - v / potential) ** grading
    rise = 1 - fc * (1 + grading) + grading * v / potential
    return capacitance * rise / (1 - fc) ** (1 + grading)


def admittance(bench, source, frequency):
    """The conductance and capacitance of what an `AC 1` voltage source drives."""
    (y,) = -bench.ac(frequency, frequency, points=1)[f"i({source})"]
    return y.real, y.imag / (2 * math.pi * frequency)
