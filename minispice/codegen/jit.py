"""Just-in-time compilation of a kernel, by way of the cache."""

from minispice import cache
from minispice.codegen import machine
from minispice.codegen.kernel import Kernel


def address(kernel: Kernel, notice: str | None = None) -> int:
    """Where the kernel's native code is, after finding it in the cache or compiling it.

    The user is given the `notice` before that wait.
    """

    def written(name: str) -> str:
        if notice:
            cache.note(notice)
        return assembly(kernel, name)

    return machine.function(kernel.fingerprint(), written)


def assembly(kernel: Kernel, name: str) -> str:
    from minispice.codegen.emit import KernelWriter  # a warm run never imports llvmlite.ir

    return KernelWriter(kernel, name).assembly()
