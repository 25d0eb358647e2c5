"""Shares the compiling of the kernels that decide between two processes."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager

from backhaul.core.jit import cache
from backhaul.operations import warmup
from backhaul.runtime.process_pool import ProcessPool, usable_cores

log = logging.getLogger("backhaul")

_NICENESS = 5  # Behind the slots that are about to come, and ahead of the helpers that will wait for it.


@contextmanager
def compiling_side_by_side() -> Iterator[None]:
    """The block begins once this process has done its share. A helper sees to the kernels that neither takes."""
    with closing(ProcessPool(1, niceness=0)) as second:
        if not cache.runs_from_cache(warmup.warm_up):
            log.info("Compiling the kernels, as at any first start")
            if not cache.is_shared():
                log.warning("The kernel cache cannot be written, so each process compiles. Set NUMBA_CACHE_DIR.")
            elif usable_cores() > 1:
                second.submit(_compile_steered).add_done_callback(lambda _: second.release_idle())
            warmup.warm_up(warmup.DECIDING_OTHERWISE)
        yield


def _compile_steered() -> None:
    """These kernels share most of their code, so they are quickest in one process."""
    warmup.warm_up(warmup.DECIDING_STEERED)
    if sys.platform != "win32":
        os.nice(_NICENESS)
    warmup.warm_up(warmup.CALIBRATING_STEERED)
