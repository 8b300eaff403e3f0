"""Fills in the tables of parameters from the devices' declarations: python docs/update_models.py"""

import importlib
import re
from pathlib import Path

from minispice.devices.bsim.parameters import Binned, BsimParameters, SizeTerm
from minispice.devices.classic_mosfet import ClassicMosfet
from minispice.devices.passive import Passive
from minispice.devices.small_mosfet import SmallMosfet
from minispice.tracing.device import Device
from minispice.tracing.device_parameters import parameters_of
from minispice.tracing.parameter import range_text

PAGES = [Path(__file__).with_name(name) for name in ("models.md", "bsim-parameters.md")]
#: Between `<!-- parameters of devices.diode.Diode -->` and `<!-- end -->`.
TABLE = re.compile(r"(<!-- parameters of ([\w.]+) -->\n).*?(<!-- end -->)", re.DOTALL)
#: These are set by the simulator, never by a netlist.
INTERNAL = ("POLARITY", "L1", "L2")
#: These have tables of their own.
BASES = (Device, Passive, ClassicMosfet, SmallMosfet, BsimParameters)


def device_at(path):
    module, name = path.rsplit(".", 1)
    return getattr(importlib.import_module(f"minispice.{module}"), name)


def table(kind):
    """Without what it inherits from the `BASES`."""
    bases = [base for base in BASES if base is not kind and issubclass(kind, base)]
    shared = [item for base in bases for item in parameters_of(base)]
    rows = ["| name | default | unit | meaning | range | also |", "|---|---|---|---|---|---|"]
    ordered = list(parameters_of(kind))
    if kind.size_parameters:  # its columns are in the order in which they are shared
        ordered.sort(key=lambda p: (not p.instance, p.name not in kind.size_parameters))
    for parameter in ordered:
        if parameter.name in INTERNAL or parameter in shared or isinstance(parameter, SizeTerm):
            continue
        spelled = str.lower if parameter.instance else str.upper
        lowered = "" if parameter.ceiling is None else f"lowered to {parameter.ceiling:g}"
        follows = getattr(parameter, "follows", None)
        cells = (
            f"`{spelled(parameter.name)}`" + (" †" if isinstance(parameter, Binned) else ""),
            follows or "" if parameter.default is None else f"{parameter.default:g}",
            parameter.unit,
            parameter.meaning,
            ", ".join(filter(None, [range_text(parameter), lowered])),
            " ".join(f"`{spelled(alias)}`" for alias in parameter.aliases),
        )
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows) + "\n"


def updated(text):
    return TABLE.sub(lambda found: found[1] + table(device_at(found[2])) + found[3], text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(updated(page.read_text(encoding="utf-8")), encoding="utf-8")
