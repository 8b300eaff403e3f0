"""Writes the object code of all the loops to standard output."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding as llvm

from minispice.codegen import machine
from minispice.solver.loops import homotopy, newton, response, sweep, transient
from minispice.solver.loops.bridge import StructType

#: Each takes a System and a second record, and returns a status.
ENTRY_POINTS: dict[str, tuple[Callable[..., int], str]] = {
    "prepare": (lambda s, _: newton.prepare(s), "System"),
    "linearise": (lambda s, _: newton.linearise(s), "System"),
    "cold_start": (lambda s, _: homotopy.operating_point(s, 1), "System"),
    "warm_start": (lambda s, _: homotopy.operating_point(s, 0), "System"),
    "sweep": (lambda s, w: sweep.advance(s, w), "Sweep"),
    "begin_transient": (lambda s, t: transient.begin(s, t), "Transient"),
    "transient": (lambda s, t: transient.advance(s, t), "Transient"),
    "response": (lambda s, r: response.advance(s, r), "Response"),
}


def build() -> bytes:
    module = machine.parse("")
    for name, (function, second) in ENTRY_POINTS.items():
        signature = numba.int64(StructType("System"), StructType(second))
        compiled = numba.cfunc(signature, error_model="numpy", _nrt=False)(function)
        part = machine.parse(compiled.inspect_llvm())
        part.get_function(compiled.native_name).name = f"minispice_{name}"
        module.link_in(part)
    module.link_in(machine.parse(_stand_ins(module)))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and not value.name.startswith(("minispice_", "llvm.")):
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
    sys.stdout.buffer.write(build())
