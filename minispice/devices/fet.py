"""What field-effect transistors share: the square law, noise, and the MOSFET's terminals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from minispice.codegen.graph import Value
from minispice.codegen.maths import maximum, minimum, where
from minispice.tracing.device import Device, Parameters
from minispice.tracing.netlist_form import NetlistForm
from minispice.tracing.parameter import Parameter
from minispice.tracing.terms import Node, Report, Term

#: A MOSFET with a length and a width. Each model puts in its own levels.
MOS_FORM = NetlistForm(
    "m",
    "MOSFETs",
    positional=("l", "w"),
    dimensions={"l": 1, "w": 1, "ad": 2, "AS": 2, "pd": 1, "ps": 1},
    size_options={"l": "defl", "w": "defw", "ad": "defad", "AS": "defas"},
)


def square_law(overdrive: Value, vds: Value) -> Value:
    """The current of a channel with β = 1, for vds ≥ 0."""
    overdrive = maximum(overdrive, 0.0)
    across = minimum(vds, overdrive)
    return across * (overdrive - across / 2)


def bias_point(
    fet: Device, pins: Sequence[Node], overdrive: Value, vds: Value, vdsat: Value | None = None
) -> Iterator[Term]:
    """Reports a FET's region, and the current and voltages at its pins.

    With no `vdsat`, the channel saturates at the overdrive, as in the square law.
    """
    drain, gate, source = pins
    vdsat = overdrive if vdsat is None else vdsat
    region = where(overdrive > 0, where(vds < vdsat, 1.0, 2.0), 0.0)
    yield Report("region", region, labels=("cutoff", "linear", "saturation"))
    yield Report("id", fet.current_into(drain), "A")
    yield Report("vgs", gate - source, "V")
    yield Report("vds", drain - source, "V")


def channel_noise(
    p: Parameters, gm: Value, beta: Value, overdrive: Value, vds: Value, vdsat: Value | None = None
) -> Value:
    """The conductance whose thermal noise equals the channel's.

    SPICE's usual ⅔·gm is right only in saturation. NLEV=3 also holds in the linear region.
    """
    if not p.NLEV:
        return 2 / 3 * gm
    overdrive = maximum(overdrive, 1e-30)
    vdsat = overdrive if vdsat is None else maximum(vdsat, 1e-30)
    alpha = maximum(1 - vds / vdsat, 0.0)
    by_charge = p.GDSNOI * beta * overdrive * (1 + alpha + alpha * alpha) / (1 + alpha)
    return 2 / 3 * where(p.NLEV < 3, gm, by_charge)


class PinVoltages(NamedTuple):
    """The voltages between a MOSFET's internal nodes."""

    gs: Value
    gd: Value
    gb: Value
    bs: Value
    bd: Value


class FourTerminalMosfet(Device):
    """A channel under an insulated gate, between two junctions to the bulk."""

    pins = ("drain", "gate", "source", "bulk")

    l = Parameter(100e-6, "m", "channel length", above=0, instance=True)  # noqa: E741
    w = Parameter(100e-6, "m", "channel width", above=0, instance=True)
    icvds = Parameter(None, "V", "Vds at the start, with UIC", instance=True, folds=False)
    icvgs = Parameter(None, "V", "Vgs at the start, with UIC", instance=True, folds=False)
    icvbs = Parameter(None, "V", "Vbs at the start, with UIC", instance=True, folds=False)
    POLARITY = Parameter(1.0, "", "1 for NMOS and −1 for PMOS, set by the model's type")

    def pin_voltages(self, p: Parameters, d: Node, g: Node, s: Node, b: Node) -> PinVoltages:
        """With UIC, a transient starts from those that IC= gives."""
        gs, ds = self.initially(g - s, p.icvgs), self.initially(d - s, p.icvds)
        bs = self.initially(b - s, p.icvbs)
        gd = g - d if p.icvgs is None and p.icvds is None else gs - ds
        bd = b - d if p.icvbs is None and p.icvds is None else bs - ds
        gb = g - b if p.icvgs is None and p.icvbs is None else gs - bs
        return PinVoltages(gs, gd, gb, bs, bd)
