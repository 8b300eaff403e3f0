"""Writes the object code of all the loops to standard output."""

from __future__ import annotations

import gc
import sys
from typing import Any

import numba
from llvmlite import binding as llvm

from minispice.codegen import machine
from minispice.solver.loops import homotopy, newton, response, sweep, transient
from minispice.solver.loops.bridge import UNITS, unit
from minispice.solver.records import ENTRY_POINTS, Response, Sweep, System, Transient

PREPARE, LINEARISE, COLD, WARM, SWEEP, DRIVE, BEGIN, TRANSIENT, RESPONSE = range(len(ENTRY_POINTS))


@unit
def entry(which: int, s: System, w: Sweep, t: Transient, r: Response) -> int:
    """The one way in. Of the three records after the system, only one is ever used."""
    if which == PREPARE:
        return newton.prepare(s)
    if which == LINEARISE:
        return newton.linearise(s)
    if which <= WARM:
        return homotopy.operating_point(s, WARM - which)
    if which == SWEEP:
        return sweep.advance(s, w)
    if which == DRIVE:
        return transient.drive_at_zero(s, t)
    if which == BEGIN:
        return transient.begin(s, t)
    if which == TRANSIENT:
        return transient.advance(s, t)
    return response.advance(s, r)


def build() -> bytes:
    module = machine.parse("")
    for name, (function, signature) in UNITS.items():
        options = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
        compiled = numba.cfunc(signature, **options)(function)
        part = machine.parse(compiled.inspect_llvm())
        part.get_function(compiled.native_name).name = name
        module.link_in(part)
    module.link_in(machine.parse(_stand_ins(module)))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and not value.name.startswith(("minispice_main", "llvm.")):
            value.linkage = llvm.Linkage.internal
    return machine.object_code(module, optimise=True)


def _stand_ins(module: Any) -> str:
    """Numba's and Python's helpers are only reached by an exception: a failed bounds check."""
    runtime = ("numba_", "NRT_", "Py", "_Py")
    lines = ["declare void @abort()"]
    for value in (*module.functions, *module.global_variables):
        if value.is_declaration and value.name.startswith(runtime):
            function = f"define void @{value.name}() {{ call void @abort() unreachable }}"
            lines.append(function if value.is_function else f"@{value.name} = global i64 0")
    return "\n".join(lines)


if __name__ == "__main__":
    gc.disable()  # the compiler makes millions of objects, and the process is about to end
    sys.stdout.buffer.write(build())
