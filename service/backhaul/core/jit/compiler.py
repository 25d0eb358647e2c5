"""The decorators that compile kernels. `benchmarks/internals.py` measures what each use of numba's internals buys."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from backhaul.core.jit.linking import LinkedOnly, ignore_constants
from backhaul.errors import StartupError

if cast(Any, numba.config).DISABLE_JIT:
    raise StartupError("NUMBA_DISABLE_JIT: the kernels run only compiled, so unset this variable")

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def _cache_folder() -> str:
    """A folder named after all the kernel sources: numba alone misses a changed callee in another file."""
    here = Path(__file__).parent
    sources = b"".join(
        path.read_bytes() for path in sorted([*here.glob("*.py"), *here.with_name("kernels").rglob("*.py")])
    )
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or here / "__pycache__")
    if root.parent == here and not os.access(here, os.W_OK):
        with suppress(RuntimeError):  # A user with no home.
            root = platformdirs.user_cache_path("backhaul")
    return str(root / hashlib.sha256(sources).hexdigest()[:16])


_CACHE_FOLDER = _cache_folder()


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
    config: Any = numba.config
    shared_folder, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        compiled.enable_caching()
        compiled._cache.save_overload = partial(_if_there_is_room, compiled._cache.save_overload)
    except RuntimeError:
        pass  # Nowhere to write: each process compiles for itself.
    finally:
        config.CACHE_DIR = shared_folder
    return cast(Kernel, compiled)


def _if_there_is_room(save: Callable[..., None], *arguments: Any) -> None:
    with suppress(OSError):  # On a full disk, each process compiles for itself.
        save(*arguments)


def specialised(function: Kernel, *examples: Any) -> Kernel:
    """A kernel for arguments of just these types. It skips numba's search, which takes longer than a decision."""
    dispatcher: Any = function
    return cast(Kernel, dispatcher.compile(tuple(map(numba.typeof, examples))))
