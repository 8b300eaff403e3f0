"""The resistor."""

from __future__ import annotations

from collections.abc import Iterator

from minispice.codegen.graph import Value, apply
from minispice.codegen.maths import where
from minispice.devices.device import Parameters
from minispice.devices.junction import flicker_noise
from minispice.devices.parameter import Parameter
from minispice.devices.passive import Passive, scaling
from minispice.devices.sheet import IN_AC
from minispice.devices.terms import Caution, Current, Node, Noise, Report, Term, Voltage


class Resistor(Passive):
    """Ohm's law, with the value given or worked out from a sheet resistance."""

    types = {"r": {}, "res": {}}
    main = "R"

    R = Parameter(None, "Ω", "resistance", aliases="res resistance", folds=False)
    ac = Parameter(None, "Ω", "resistance in small-signal analyses", instance=True, folds=False)
    is_wire = Parameter(0.0, "", "solve for the current; set below 1 µΩ", instance=True)
    l = Parameter(10e-6, "m", "length", above=0, instance=True)  # noqa: E741
    w = Parameter(10e-6, "m", "width", above=0, aliases="defw", instance=True)
    noisy = Parameter(1.0, "", "0 for no noise", aliases="noise", instance=True)
    RSH = Parameter(0.0, "Ω", "sheet resistance")
    NARROW = Parameter(0.0, "m", "width lost at each side")
    SHORT = Parameter(0.0, "m", "length lost at each end")
    KF = Parameter(0.0, "", "flicker noise coefficient")
    AF = Parameter(1.0, "", "flicker noise exponent")

    def equations(self, p: Parameters, plus: Node, minus: Node) -> Iterator[Term]:
        nominal = p.R or p.RSH * (p.l - 2 * p.SHORT) / (p.w - 2 * p.NARROW)
        if not p.R:
            yield Caution(p.w <= 2 * p.NARROW, "there is no width left after 2·NARROW")
        if p.ac:
            nominal = where(IN_AC, p.ac, nominal)
        is_short = apply("equal", nominal, 0.0)
        yield Caution(is_short, "a resistance of zero is taken as 1 mΩ, as in ngspice")
        resistance = where(is_short, 1e-3, nominal) * scaling(p)
        if p.is_wire:  # the voltage across it would be lost in rounding, and the current with it
            wire = self.branch(plus, minus)
            current: Value = wire.current
            yield Voltage(wire, resistance * current)
        else:
            current = (plus - minus) / resistance
            yield Current(plus, minus, current)
        if p.noisy:
            yield Noise("thermal", plus, minus, self.thermal_noise(1 / resistance))
            yield Noise("1overf", plus, minus, 0.0, flicker_noise(p, current))
        yield Report("i", current, "A")
        yield Report("resistance", resistance, "Ω")
