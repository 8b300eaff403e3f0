"""Devices of your own, a check for them, and transistor models from physics."""

from minispice.codegen.maths import (
    atan,
    branch,
    clamp,
    cos,
    exp,
    frozen,
    log,
    maximum,
    minimum,
    sin,
    sqrt,
    tanh,
    where,
)
from minispice.devices.junction import Depletion, breakdown_current, junction_current
from minispice.devices.temperature import saturation_growth
from minispice.modelling.conformance import check_device
from minispice.modelling.loading import devices_in
from minispice.modelling.silicon import Layer, transistor_model
from minispice.tracing.device import Device
from minispice.tracing.parameter import Parameter
from minispice.tracing.terms import (
    Charge,
    Current,
    Event,
    Flux,
    Kink,
    Noise,
    Report,
    Store,
    Voltage,
)

__all__ = [
    "Charge",
    "Current",
    "Depletion",
    "Device",
    "Event",
    "Flux",
    "Kink",
    "Layer",
    "Noise",
    "Parameter",
    "Report",
    "Store",
    "Voltage",
    "atan",
    "branch",
    "breakdown_current",
    "check_device",
    "clamp",
    "cos",
    "devices_in",
    "exp",
    "frozen",
    "junction_current",
    "log",
    "maximum",
    "minimum",
    "saturation_growth",
    "sin",
    "sqrt",
    "tanh",
    "transistor_model",
    "where",
]
