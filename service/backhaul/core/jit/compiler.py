"""The decorators that compile kernels. `benchmarks/internals.py` measures what each use of numba's internals buys."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from backhaul.core.jit.boxing import box_our_records_quickly
from backhaul.core.jit.cache import KernelCache
from backhaul.core.jit.linking import LinkedOnly, ignore_constants
from backhaul.errors import StartupError

if cast(Any, numba.config).DISABLE_JIT:
    raise StartupError("NUMBA_DISABLE_JIT: the kernels run only compiled, so unset this variable")

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

box_our_records_quickly()


def allocating(function: Kernel) -> Kernel:
    """Let a compiled function make arrays. The others count no references, which would slow their loops."""
    vars(function)["allocates"] = True
    return function


def _compiled(function: Kernel, **options: Any) -> Any:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": hasattr(function, "allocates")}
    compiled = numba.njit(**options)(function)
    ignore_constants(compiled)
    return compiled


def inner(function: Kernel) -> Kernel:
    """Compile a function that only other kernels call."""
    return cast(Kernel, _compiled(function, forceinline=True, no_cpython_wrapper=True, pipeline_class=LinkedOnly))


def subroutine(function: Kernel) -> Kernel:
    """The same for a long function with several callers. A copy in each would be slow to compile, and no quicker."""
    return cast(Kernel, _compiled(function, no_cpython_wrapper=True, pipeline_class=LinkedOnly))


def kernel(function: Kernel) -> Kernel:
    """Compile a function that Python calls, and keep the machine code on disk where that is possible."""
    compiled = _compiled(function, nogil=True)
    KernelCache(compiled)
    return cast(Kernel, compiled)


def specialised(function: Kernel, *examples: Any) -> Kernel:
    """A kernel for arguments of just these types. It skips numba's search, which outlasts a decision."""
    dispatcher, code = cast(Any, function), None

    def call(*arguments: Any) -> Any:
        nonlocal code
        code = code or dispatcher.compile(tuple(map(numba.typeof, examples)))
        return code(*arguments)

    return cast(Kernel, call)
