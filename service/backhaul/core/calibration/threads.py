"""Work on two cores. The kernels release the GIL, and no result depends on how many cores there are."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

One = TypeVar("One")
Other = TypeVar("Other")


def side_by_side(one: Callable[[], One], other: Callable[[], Other]) -> tuple[One, Other]:
    """The thread is made anew each time, since one that was kept would not survive a fork."""
    with ThreadPoolExecutor(1) as beside:
        others_result = beside.submit(copy_context().run, other)
        return one(), others_result.result()
