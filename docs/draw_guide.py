"""Redraws the pictures of transistor.md from netlists/guide/: python docs/draw_guide.py"""

import io
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from PIL import Image

import minispice

DOCS = Path(__file__).resolve().parent
NETLISTS = DOCS.parent / "netlists" / "guide"
WITHOUT = {"color": "0.55", "linestyle": "--"}


def family(axes, x, y, **style):
    """One curve for each pass of a nested sweep."""
    restarts = np.flatnonzero(np.diff(x) < 0) + 1
    axes.plot(np.insert(x, restarts, np.nan), np.insert(y, restarts, np.nan), **style)


def label(axes, x, y):
    """Each axis is given as its name and its unit."""
    for axis, (name, unit) in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_label_text(name)
        axis.set_major_formatter(EngFormatter(unit) if unit else "{x:g}")
    axes.grid(color="0.9")
    axes.legend(frameon=False)


def ebers_moll(figure, dc):
    axes = figure.add_subplot()
    family(axes, dc["vc"], dc["ic(q1)"], label="Ib = 10, 20 and 30 µA")
    for text, place in (("reverse", (-0.33, 2e-4)), ("active", (0.4, 2.4e-3))):
        axes.annotate(text, place)
    axes.annotate("saturation", (0.075, 2e-4))
    label(axes, ("Vce", "V"), ("Ic", "A"))


def hybrid_pi(figure, ac):
    axes = figure.add_subplot()
    axes.loglog(ac["frequency"], abs(ac["ic(q1)"]), label="EM2")
    axes.loglog(ac["frequency"], abs(ac["ic(q0)"]), label="EM1", **WITHOUT)
    axes.annotate("fT", (3.15e8, 1), (1e7, 0.9), arrowprops={"arrowstyle": "->"})
    label(axes, ("frequency", "Hz"), ("current gain", ""))


def early(figure, dc):
    axes = figure.add_subplot(ylim=(0, 7e-3))
    family(axes, dc["vc"], dc["ic(q1)"], label="VAF = 30 V")
    family(axes, dc["vc"], dc["ic(q0)"], label="without", **WITHOUT)
    for ic in dc["ic(q1)"].reshape(3, -1):
        slope = (ic[-1] - ic[len(ic) // 2]) / 10
        axes.plot([20 - ic[-1] / slope, 0], [0, ic[-1] - 20 * slope], ":", color="C0")
    label(axes, ("Vce", "V"), ("Ic", "A"))


def recombination(figure, dc):
    gummel, gain = figure.subplots(1, 2)
    gummel.semilogy(dc["vb"], dc["ic(q1)"], label="Ic", color="C1")
    gummel.semilogy(dc["vb"], dc["ib(q1)"], label="Ib")
    gummel.semilogy(dc["vb"], dc["ib(q0)"], label="Ib without", **WITHOUT)
    label(gummel, ("Vbe", "V"), ("", "A"))
    _gain(gain, dc, "ISE = 2 pA")


def high_injection(figure, dc):
    gummel, gain = figure.subplots(1, 2)
    gummel.semilogy(dc["vb"], dc["ic(q1)"], label="IKF = 20 mA")
    gummel.semilogy(dc["vb"], dc["ic(q0)"], label="without", **WITHOUT)
    label(gummel, ("Vbe", "V"), ("Ic", "A"))
    _gain(gain, dc, "IKF = 20 mA")


def _gain(axes, dc, name):
    axes.semilogx(dc["ic(q1)"], dc["@q1[beta]"], label=name)
    axes.semilogx(dc["ic(q1)"], dc["@q0[beta]"], label="without", **WITHOUT)
    label(axes, ("Ic", "A"), ("Ic / Ib", ""))


def crowding(figure, dc):
    axes = figure.add_subplot(ylim=(0, 220))
    axes.semilogx(dc["ib"], dc["@q1[rx]"], label="RBM = 20 Ω, IRB = 100 µA")
    axes.semilogx(dc["ib"], dc["@q0[rx]"], label="without", **WITHOUT)
    label(axes, ("Ib", "A"), ("base resistance", "Ω"))


def kirk(figure, dc):
    axes = figure.add_subplot()
    axes.semilogx(dc["ic(q1)"], dc["@q1[ft]"], label="XTF = 10, ITF = 0.1 A")
    axes.semilogx(dc["ic(q0)"], dc["@q0[ft]"], label="without", **WITHOUT)
    label(axes, ("Ic", "A"), ("fT", "Hz"))


def charge_storage(figure, tran):
    axes = figure.add_subplot()
    axes.plot(tran["time"], tran["v(in)"], label="drive", color="C1")
    axes.plot(tran["time"], tran["v(c1)"], label="Vce, TR = 100 ns")
    axes.plot(tran["time"], tran["v(c0)"], label="Vce without", **WITHOUT)
    label(axes, ("time", "s"), ("", "V"))
    axes.legend(frameon=False, loc=(0.68, 0.12))


def quasi_saturation(figure, dc):
    axes = figure.add_subplot()
    family(axes, dc["vc"], dc["ic(q1)"], label="RCO = 50 Ω")
    family(axes, dc["vc"], dc["ic(q0)"], label="without", **WITHOUT)
    label(axes, ("Vce", "V"), ("Ic", "A"))


def avalanche(figure, dc):
    axes = figure.add_subplot(xlim=(0, 90))
    for node, name in (("cbo", "emitter open"), ("cer", "10 kΩ at base"), ("ceo", "base open")):
        axes.semilogy(dc[node], dc["ic"], label=name)
    label(axes, ("collector voltage", "V"), ("Ic", "A"))


def punch_through(figure, dc):
    axes = figure.add_subplot(xlim=(0, 90))
    axes.semilogy(dc["thin"], dc["i"], label="VPT = 25 V")
    axes.semilogy(dc["emitter"], dc["i"], label="BVBE = 7 V")
    axes.semilogy(dc["thick"], dc["i"], label="BVCBO alone", **WITHOUT)
    label(axes, ("reverse voltage", "V"), ("current", "A"))


def draw(netlist):
    """The figure of a netlist, by the function above that has its name."""
    figure = Figure((7, 3), layout="constrained")
    result = next(result for result in minispice.load(netlist).run().results if result.axis)
    globals()[netlist.stem](figure, result)
    return figure


def main(folder):
    folder.mkdir(exist_ok=True)
    for netlist in sorted(NETLISTS.glob("*.cir")):
        png = io.BytesIO()
        draw(netlist).savefig(png, dpi=100)
        # A palette makes the file a third of the size.
        picture = Image.open(png).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
        picture.save(folder / f"guide_{netlist.stem}.png", optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DOCS / "images")
