"""Kernels' machine code on disk, in place of numba's own cache.

That one misses a changed callee in another file, crashes on a damaged file, and lets two processes compile the same
kernel at once. Here a file is named after all that its code depends on, and begins with a digest of itself.
"""

import ast
import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

log = logging.getLogger(__name__)

_DIGEST_BYTES = hashlib.sha256().digest_size
_may_compile = ContextVar("may_compile", default=True)


class _NotCachedError(BaseException):
    """Not an Exception, which numba would take for a fault in the kernel."""


def runs_from_cache(call: Callable[[], object]) -> bool:
    """Whether a call could be made without compiling. If not, it is given up at the first kernel that is missing."""
    token = _may_compile.set(False)
    try:
        call()
    except _NotCachedError:
        return False
    finally:
        _may_compile.reset(token)
    return True


@cache
def _folders() -> list[Path]:
    """Each is read, and the first that can be is written."""
    roots = [Path(os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).with_name("__pycache__"))]
    with suppress(RuntimeError):  # A user with no home.
        roots.append(platformdirs.user_cache_path("backhaul"))
    folders = []
    for root in roots:
        folders.append(root / "kernels")
        if _can_write(folders[-1]):
            break
    return folders


def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


def is_shared() -> bool:
    """Whether what one process compiles is of use to the others."""
    return _can_write(_folders()[-1])


class KernelCache(NullCache):
    """Of one kernel. It puts itself in place."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._compile = dispatcher, dispatcher.compile
        self._sources = _sources_of(dispatcher.py_func.__module__)  # Now, since an upgrade may replace the files.
        dispatcher._cache, dispatcher.compile = self, self._compile_unless_another_is

    def load_overload(self, signature: Any, context: Any) -> Any:
        for path in self._paths(signature):
            with suppress(OSError):
                content = path.read_bytes()
                if content[:_DIGEST_BYTES] == _digest(path, code := content[_DIGEST_BYTES:]):
                    context.refresh()
                    return CompileResult._rebuild(context, *pickle.loads(code))
                if _may_compile.get():
                    log.warning("The cached kernel %s is damaged, and is compiled again", path)
        if not _may_compile.get():
            raise _NotCachedError
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        assert not compiled.library.has_dynamic_globals, "the code holds an address of this process"
        path, code = self._paths(signature)[-1], dumps(compiled._reduce())
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError), ExitStack() as stack:  # On a full disk, each process compiles for itself.
            stack.callback(draft.unlink, missing_ok=True)
            draft.write_bytes(_digest(path, code) + code)
            draft.replace(path)

    def _compile_unless_another_is(self, signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as stack:  # That lock comes first, or two threads could deadlock.
            if _may_compile.get() and not any(map(os.path.isfile, paths := self._paths(signature))):
                stack.enter_context(_locked(paths[-1].with_suffix(".lock")))
            return self._compile(signature)

    def _paths(self, signature: Any) -> list[Path]:
        function, context = self._dispatcher.py_func, self._dispatcher.targetctx
        settings: Any = numba.config
        toolchain = sys.version, numba.__version__, context.codegen().magic_tuple(), settings.BOUNDSCHECK, settings.OPT
        key = hashlib.sha256(repr((toolchain, self._sources, signature)).encode()).hexdigest()
        return [folder / f"{function.__name__}-{key[:24]}.code" for folder in _folders()]


def _digest(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Among processes, where that is possible. One that dies lets go."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
        yield
        with suppress(OSError):
            path.unlink()


@cache
def _sources_of(module: str) -> str:
    """A digest of a module, and of all of ours that it imports by way of any others."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imports = [node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom)]
    names = {name for node in imports for name in (node.module, *(f"{node.module}.{each.name}" for each in node.names))}
    ours = sorted(name for name in sys.modules.keys() & names if name.startswith("backhaul.core"))
    return hashlib.sha256(source + "".join(map(_sources_of, ours)).encode()).hexdigest()
