"""Runs a format's reader in a process of its own, with a cap on its memory and its time.

A file's stated sizes are checked before it is read, but a damaged one can state them wrongly, and the compiled
libraries then allocate without bound, hang or crash. This also keeps their memory out of the service.
"""

import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from subprocess import PIPE
from typing import Any, TypeVar

from backhaul.errors import BackhaulError, TooLargeError
from backhaul.readers import limits
from backhaul.readers.refusals import damaged, parsing

Result = TypeVar("Result")

ENVIRONMENT = {
    "HDF5_PLUGIN_PRELOAD": "::",  # no filter that a file names is ever loaded
    # Threads and pools reserve memory that would count against the cap.
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
OUT_OF_MEMORY = re.compile(rb"MemoryError|bad_alloc|memory allocation of")  # as Python, C++ and Rust say it


def isolated(reader: Callable[[bytes, Sequence[str]], Result], kind: str, data: bytes, names: Sequence[str]) -> Result:
    """What `reader(data, names)` returns or raises. `kind` is the format's name in messages."""
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    variables = os.environ | ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(entry or "." for entry in sys.path)}
    with (
        subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=variables) as child,
        ThreadPoolExecutor(2) as threads,
    ):
        assert child.stderr
        complaints, answer = threads.submit(child.stderr.read), threads.submit(_ask, child, (reader, kind, data, names))
        try:
            child.wait(limits.MAX_READER_SECONDS)
        except subprocess.TimeoutExpired:
            raise TooLargeError(
                f"the {kind} file was not read in {limits.MAX_READER_SECONDS} s; it is damaged, or has too many parts"
            ) from None
        finally:
            child.kill()
    if child.returncode:
        raise limits.out_of_memory(kind) if OUT_OF_MEMORY.search(complaints.result()) else damaged(kind)
    outcome: Result | BackhaulError = answer.result()
    if isinstance(outcome, BackhaulError):
        raise outcome
    return outcome


def _ask(child: "subprocess.Popen[bytes]", question: object) -> Any:
    """Pickles go straight through the pipes, since a copy of either may be as large as the file."""
    assert child.stdin
    assert child.stdout
    with child.stdin:
        pickle.dump(question, child.stdin, pickle.HIGHEST_PROTOCOL)
    return pickle.load(child.stdout)


def serve() -> None:
    """The child's side."""
    reader, kind, data, names = pickle.load(sys.stdin.buffer)
    if sys.platform == "linux":
        import resource

        _lower(resource.RLIMIT_DATA, limits.MAX_READER_BYTES)
        _lower(resource.RLIMIT_CPU, limits.MAX_READER_SECONDS)  # in case the parent is killed
        _lower(resource.RLIMIT_CORE, 0)
    try:
        with parsing(kind):
            outcome = reader(data, names)
    except BackhaulError as error:
        outcome = error
    del data
    pickle.dump(outcome, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


def _lower(which: int, cap: int) -> None:
    import resource

    if not 0 <= resource.getrlimit(which)[0] < cap:
        resource.setrlimit(which, (cap, cap))
