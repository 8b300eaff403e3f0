"""Decks whose answers are recorded from ngspice. To record them again, in tests/:

python -m devices.recording
"""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from devices.benches import BSIM3, BSIM4, GUMMEL_POON, RECTIFIER

FILE = Path(__file__).with_name("ngspice.json")
_SAMPLES = 21  # of a transient


class Deck(NamedTuple):
    body: str
    analysis: str
    vectors: str

    def text(self):
        tolerances = "reltol=1e-5" if "tran" in self.analysis else "reltol=1e-7 abstol=1e-16"
        if self.analysis.startswith("ac"):  # ngspice ties the substrate's gmin elsewhere in AC
            tolerances += " gmin=1e-15"
        return f"title\n{self.body}\n.options {tolerances} vntol=1e-9\n.temp 70\n.{self.analysis}\n"


def _bipolar(name, card, sign):
    stage = (
        f"VS s 0 DC {sign * 1.2} AC 1 PULSE(0 {sign * 3} 10n 5n 5n 100n 1)\nRS s b 2k\n"
        f"VC p 0 {sign * 9}\nRL p c 220\nVX x 0 {-sign * 2}\nQ1 c b 0 x q\n.model q {card}"
    )
    # ngspice's small-signal model leaves out how the base resistance follows the signal.
    steady = stage.replace("RBM=12", "RBM=120").replace("TRM1=1m", "TRM1=2m")
    return {
        f"{name} dc": Deck(stage, f"dc vs 0 {sign * 6} {sign * 0.5}", "v(b) v(c) i(vs) i(vc)"),
        f"{name} reverse": Deck(stage, f"dc vc {-sign} {sign} {sign * 0.25}", "v(b) v(c) i(vc)"),
        f"{name} ac": Deck(steady, "ac dec 1 1k 1g", "v(b) v(c) i(vx)"),
        f"{name} noise": Deck(steady, "noise v(c) vs dec 1 1 1meg", "onoise_spectrum"),
        f"{name} tran": Deck(stage, "tran 0.05n 400n", "v(b) v(c)"),
    }


def _field_effect(name, element, sign, bias, swing):
    stage = (
        f"VS s 0 DC {sign * bias} AC 1 SIN({sign * bias} {swing} 10meg)\nRS s g 1k\n"
        f"VD p 0 {sign * 9}\nRL p d 2k\nRE e 0 100\nVB b 0 {-sign}\n{element}"
    )
    sweep = f"dc vs {sign * (bias - 2)} {sign * (bias + 4)} {sign * 0.5}"
    return {
        f"{name} dc": Deck(stage, sweep, "v(d) v(e) v(g)"),
        f"{name} reverse": Deck(stage, f"dc vd {-sign * 4} {sign * 4} {sign}", "v(d) v(e)"),
        f"{name} ac": Deck(stage, "ac dec 1 1k 1g", "v(g) v(d) v(e)"),
        f"{name} noise": Deck(stage, "noise v(d) vs dec 1 1 1meg", "onoise_spectrum"),
        f"{name} tran": Deck(stage, "tran 0.05n 200n", "v(g) v(d)"),
    }


def _diode(name, card):
    stage = "VS s 0 DC 1 AC 1 PULSE(3 -6 10n 2n 2n 60n 1)\nRS s a 470\nD1 a 0 d\n"
    stage += f".model d D({card})"
    return {
        f"{name} dc": Deck(stage, "dc vs 0.2 5 0.4", "v(a) i(vs)"),
        f"{name} breakdown": Deck(stage, "dc vs -30 -22 2", "v(a)"),
        f"{name} ac": Deck(stage, "ac dec 1 1k 1g", "v(a)"),
        f"{name} noise": Deck(stage, "noise v(a) vs dec 1 1 1meg", "onoise_spectrum"),
        f"{name} tran": Deck(stage, "tran 0.02n 100n", "v(a)"),
    }


_EPITAXIAL = "IS=2f BF=150 VAF=60 RC=2 CJE=4p CJC=3p TF=0.4n RCO=150 VO=8 GAMMA=2n QCO=5p"
_MOS = (
    "M1 d g e b m L=3u W=60u AD=200p AS=150p PD=80u PS=70u NRD=2\n.model m {}(TOX=30n LD=0.2u "
    "LAMBDA=0.03 RSH=15 CJ=0.3m CJSW=0.4n MJSW=0.3 PB=0.9 CGSO=0.3n CGDO=0.4n CGBO=0.2n {})"
)
_SMALL_MOS = (
    "M1 d g e b m L=2u W=20u AD=80p AS=60p PD=30u PS=25u\n.model m {}(TOX=30n LD=0.2u NSUB=1e16 "
    "XJ=0.3u DELTA=1.2 RSH=15 CJ=0.3m CJSW=0.4n CGSO=0.3n CGDO=0.4n CGBO=0.2n TNOM=22 {})"
)
_SMALL_MOS_CARDS = {
    "level 2 nmos": "LEVEL=2 VTO=0.8 NFS=4e11 VMAX=6e4 NEFF=3 UEXP=0.15 UCRIT=5e4",
    "level 2 pmos": "LEVEL=2 UO=220 TPG=-1 NFS=2e11 UEXP=0.25 UCRIT=8e4",
    "level 3 nmos": "LEVEL=3 VTO=0.8 NFS=4e11 VMAX=1.5e5 THETA=0.06 ETA=0.1 KAPPA=0.5",
    "level 3 pmos": "LEVEL=3 UO=220 TPG=-1 THETA=0.1 ETA=0.05 WD=0.3u XL=0.1u XW=1u DELVTO=-0.1",
}
_JFET = (
    "J1 d g e j 2\n.model j {}(VTO=-2.2 BETA=0.6m LAMBDA=0.02 RD=12 RS=9 CGS=3p CGD=2p PB=0.8 "
    "KF=1f AF=1.1 VTOTC=-2m BETATCE=-0.5 XTI=3 B=0.8)"
)
DECKS = {
    **_diode("diode", RECTIFIER + " TNOM=22 EG=1.2 XTI=2.5"),
    **_diode("vendor's diode", RECTIFIER + " ISR=10n NR=2.2 IKF=20m NBV=1.4 TRS1=5m"),
    **_bipolar("npn", f"NPN({GUMMEL_POON})", 1),
    **_bipolar("pnp", f"PNP({GUMMEL_POON})", -1),
    **_bipolar("epitaxial npn", f"NPN({_EPITAXIAL})", 1),
    **_field_effect("nmos", _MOS.format("NMOS", "VTO=0.8 KP=60u GAMMA=0.5 PHI=0.7"), 1, 2.5, 2),
    **_field_effect("pmos", _MOS.format("PMOS", "NSUB=5e15 UO=250 NSS=1e10"), -1, 3, 2),
    **_field_effect("njf", _JFET.format("NJF"), 1, -1, 1.5),
    **_field_effect("pjf", _JFET.format("PJF"), -1, -1, 1.5),
}
for _name, _card in _SMALL_MOS_CARDS.items():
    _element = _SMALL_MOS.format(_name[-4:], _card)
    DECKS |= _field_effect(_name, _element, 1 if "nmos" in _name else -1, 2.5, 2)
# ngspice's small-signal answers to these are not the slopes of its own DC curves, and it does not
# finish the transient. test_ngspice.py holds them to the slopes instead.
for _name in ("vendor's diode ac", "vendor's diode noise"):
    del DECKS[_name]
for _name in ("ac", "noise", "tran"):
    del DECKS[f"epitaxial npn {_name}"]
for _name in _SMALL_MOS_CARDS:
    del DECKS[f"{_name} ac"], DECKS[f"{_name} noise"]
# Without the short-channel effects, its small-signal model of levels 2 and 3 is right.
for _level in (2, 3):
    _element = _MOS.format("NMOS", f"LEVEL={_level} VTO=0.8 GAMMA=0.5").replace("LAMBDA=0.03 ", "")
    _decks = _field_effect(f"long level {_level}", _element, 1, 2.5, 2)
    DECKS |= {name: deck for name, deck in _decks.items() if name.endswith(("ac", "noise"))}


def _bsim(name, card, line, sign):
    """The sweeps go from accumulation to strong inversion, and the drain from below the source."""
    stage = (
        f"VG s 0 DC {sign * 0.9} AC 1 SIN({sign * 0.5} 0.7 1g)\nRG s g 500\nVB b 0 {-sign * 0.3}\n"
        f"VD p 0 {sign * 1.5}\nRL p d 500\nCL d 0 5f\nM1 d g 0 b m W=2u L=0.25u {line}\n"
        f".model m {'NMOS' if sign > 0 else 'PMOS'} VTH0={sign * 0.45} {card}"
    )
    currents = "i(vd) i(vb) i(vg)" if "IGCMOD" in card else "i(vd) i(vb)"
    return {
        f"{name} gate": Deck(stage, f"dc vg {-sign / 2} {sign * 1.5} {sign / 8}", currents),
        f"{name} drain": Deck(stage, f"dc vd {-sign * 1.125} {sign * 2} {sign / 4}", "i(vd) i(vb)"),
        f"{name} ac": Deck(stage, "ac dec 1 1meg 10g", "v(d) i(vg)"),
        f"{name} noise": Deck(stage, "noise v(d) vg dec 1 1 10g", "onoise_spectrum"),
        f"{name} tran": Deck(stage, "tran 0.2p 2n", "v(d) v(g)"),
    }


_AREAS = "AD=1p AS=1.2p PD=5u PS=5.5u"
#: Between them, these have each law that a selector chooses. They are NMOS and PMOS in turn.
BSIM_CARDS = {
    "bsim3.3": (
        f"LEVEL=8 {BSIM3} ALPHA0=0.1u RSH=5 NOIMOD=2 XL=10n TCJ=1m",
        f"{_AREAS} DELVTO=0.05",
    ),
    "bsim3.2": (
        f"LEVEL=49 VERSION=3.2.4 {BSIM3} CAPMOD=2 XPART=0.5 MOBMOD=3 A1=0.1 A2=0.7 NOFF=2 "
        "ACM=2 HDIF=0.3u LDIF=0.1u RD=100 RS=50",
        "M=2",
    ),
    "bsim3.3 smooth threshold": (f"LEVEL=8 {BSIM3} CAPMOD=1 XPART=1 MOBMOD=2 NOIMOD=5", _AREAS),
    "bsim4.5": (
        f"LEVEL=54 VERSION=4.5 {BSIM4} CAPMOD=1 TNOIMOD=1 RBODYMOD=1 RSH=5 DVTP0=10n DVTP1=0.5 "
        "KVTH0=10n STK2=1n STETA0=1n",
        "AD=0 PD=0 NRD=1 NF=3 SA=0.3u SB=0.4u SD=0.2u",
    ),
    "bsim4.7": (
        f"LEVEL=14 VERSION=4.7 {BSIM4} IGCMOD=1 IGBMOD=1 PIGCD=1 RGATEMOD=1 RSHG=10 TNOIMOD=2 "
        "FPROUT=0.2 PDITS=0.1 PDITSD=0.3 GEOMOD=1 RSH=20 WPEMOD=1 KVTH0WE=0.01 WEB=100",
        "NF=4 RGEOMOD=1 SC=0.3u",
    ),
    "bsim4.7 external resistances": (
        f"LEVEL=14 VERSION=4.7 {BSIM4} RDSMOD=1 RGATEMOD=3 MOBMOD=1 DIOMOD=2 BVS=1.6 TEMPMOD=1 "
        "AT=1m UA1=1m UB1=1m UC1=1m CVCHARGEMOD=1 XPART=1 FNOIMOD=0 JTSS=0.1 NJTS=5 UD=1e16",
        _AREAS,
    ),
    "bsim4.6 metal gate": (
        f"LEVEL=14 VERSION=4.6.1 {BSIM4} MTRLMOD=1 EOT=1.5n EPSRGATE=0 PHIG=4.2 MOBMOD=2 "
        "RGATEMOD=2 DIOMOD=0 BVS=1.9 CAPMOD=0 VTL=1e5",
        _AREAS,
    ),
}
for _turn, (_name, (_card, _line)) in enumerate(BSIM_CARDS.items()):
    DECKS |= _bsim(_name, _card, _line, -1 if _turn % 2 else 1)
#: The BJT's figures in the operating-point table, which ngspice has under these names.
_FIGURES = "ic ib ie gm gpi gmu go gx cpi cmu cbx csub"
TABLE = Deck(DECKS["npn dc"].body, "op", " ".join(f"@q1[{name}]" for name in _FIGURES.split()))


def _recorded(deck):
    """The axis, then each vector: for AC, its real and its imaginary part."""
    plot = "setplot noise1\n" * ("noise" in deck.analysis)
    script = f".control\nset wr_singlescale\nrun\n{plot}wrdata out {deck.vectors}\n.endc\n.end\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(deck.text() + script)
        subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, check=False)
        table = np.loadtxt(Path(folder, "out"), ndmin=2).T
    if "tran" in deck.analysis:
        times = np.linspace(0, table[0, -1], _SAMPLES)
        table = [np.interp(times, table[0], column) for column in table]
    return [[float(f"{x:.7g}") for x in column] for column in table]


if __name__ == "__main__":
    lines = [
        f"{json.dumps(name)}: {json.dumps(_recorded(deck))}"
        for name, deck in (DECKS | {"table": TABLE}).items()
    ]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
