"""minispice, a SPICE circuit simulator.

circuit = minispice.load("amp.cir")
circuit.op()["v(c)"]
"""

from __future__ import annotations

from minispice.version import __version__ as __version__

__all__ = [
    "Builder",
    "Circuit",
    "ConvergenceError",
    "Error",
    "NetlistError",
    "OperatingPoint",
    "Result",
    "Run",
    "Runs",
    "load",
    "parse",
]

TYPE_CHECKING = False  # `typing` alone would slow `minispice --help` noticeably
if TYPE_CHECKING:
    from minispice.api import Circuit, OperatingPoint, Result, Run, Runs, load, parse
    from minispice.api.builder import Builder
    from minispice.errors import ConvergenceError, Error, NetlistError
else:

    def __getattr__(name: str) -> object:
        """Imports NumPy, lark and LLVM only when something that needs them is asked for."""
        import importlib

        if name not in __all__:
            raise AttributeError(f"module 'minispice' has no attribute '{name}'")
        if name == "Builder":
            module = importlib.import_module("minispice.api.builder")
        else:
            module = importlib.import_module(
                "minispice.errors" if "Error" in name else "minispice.api"
            )
        value = globals()[name] = getattr(module, name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
