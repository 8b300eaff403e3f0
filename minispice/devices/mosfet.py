"""The MOSFET at level 1: the square law of Shichman and Hodges (1968).

All but the channel is in classic_mosfet.py.
"""

from __future__ import annotations

from minispice.codegen.graph import Value
from minispice.codegen.maths import maximum, sqrt, where
from minispice.devices.classic_mosfet import Channel, ClassicMosfet, Structure
from minispice.devices.fet import MOS_FORM, square_law
from minispice.tracing.device import Parameters
from minispice.tracing.parameter import Parameter


class Mosfet(ClassicMosfet):
    """Level 1."""

    netlist_form = MOS_FORM

    LAMBDA = Parameter(0.0, "1/V", "channel-length modulation")

    def channel(self, p: Parameters, mos: Structure, vgs: Value, vds: Value, vbs: Value) -> Channel:
        threshold = mos.v0 + mos.gamma * _body_effect(mos.phi, vbs)
        overdrive = vgs - threshold
        current = mos.beta * square_law(overdrive, vds) * (1 + p.LAMBDA * vds)
        return Channel(current, threshold, maximum(overdrive, 0.0))


def _body_effect(phi: Value, vbs: Value) -> Value:
    """√(φ − Vbs). As in SPICE, it follows its tangent under forward bias."""
    return where(vbs <= 0, sqrt(phi - vbs), maximum(sqrt(phi) - vbs / (2 * sqrt(phi)), 0.0))
