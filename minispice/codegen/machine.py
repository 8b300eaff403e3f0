"""The host processor: compiles LLVM IR for it, and loads object code into the running process."""

from __future__ import annotations

import ctypes
import functools
import marshal
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from minispice import cache
from minispice.codegen.graph import OPERATIONS

# LLVM's engine and target are not safe to share between threads.
_lock = threading.RLock()
_loaded: set[str] = set()


@functools.cache
def processor() -> tuple[str, str]:
    """The name and features to compile for. MINISPICE_CPU=x86-64 asks for the baseline."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if chosen := os.environ.get("MINISPICE_CPU"):
        return chosen, ""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


@functools.cache
def lanes() -> int:
    """How many doubles fit in a vector register."""
    features = processor()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx2" in features else 2


def _new_target() -> Any:
    name, features = processor()
    if "+avx2" in features:  # gathering instructions are slower than loads, one by one
        features += ",+prefer-no-gather,+prefer-no-scatter"
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=2, codemodel="jitdefault", jit=True)


_target = functools.cache(_new_target)


@functools.cache
def _engine() -> Any:
    if sys.platform == "win32":
        _link_maths_to(ctypes.CDLL("ucrtbase"))
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_target())


def _link_maths_to(library: ctypes.CDLL) -> None:
    """A Windows process has several C libraries, and LLVM may take `exp` from an obsolete one."""
    for name in OPERATIONS:
        if function := getattr(library, name, None):
            llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)


@functools.cache
def _toolchain() -> str:
    """A digest of all that object code depends on, besides its own source."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return cache.digest(llvmlite.__version__, llvm.get_process_triple(), *processor(), *sources)


def parse(assembly: str) -> Any:
    module = llvm.parse_assembly(assembly)
    module.triple = _target().triple
    module.data_layout = str(_target().target_data)
    module.verify()
    return module


def object_code(module: Any, *, optimise: bool) -> bytes:
    if optimise:
        tuning = llvm.create_pipeline_tuning_options(3)
        tuning.loop_interleaving = False  # most loops are too short for it
        passes = llvm.create_pass_builder(_target(), tuning)
        passes.getModulePassManager().run(module, passes)
    return _target().emit_object(module)


def load(kind: str, key: str, build: Callable[[], bytes]) -> None:
    """Makes the functions in a marshalled list of objects callable, building it if not cached."""
    with _lock:
        if key not in _loaded:
            entry = cache.fetch(f"{kind}-{cache.digest(_toolchain(), key)}", build)
            for code in marshal.loads(entry):
                _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _loaded.add(key)


def address_of(name: str) -> int:
    with _lock:
        return _engine().get_function_address(name)


def function(key: str, assembly: Callable[[str], str]) -> int:
    """The address of a generated function. A graph is simplified already, so is not optimised."""
    name = f"kernel_{key}"
    load("kernel", key, lambda: marshal.dumps([object_code(parse(assembly(name)), optimise=False)]))
    return address_of(name)
