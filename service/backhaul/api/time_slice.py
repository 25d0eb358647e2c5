"""Asking Linux to run a worker as soon as a slot wakes it.

Whatever its niceness, a helper may finish its time slice first, which takes milliseconds. Since Linux 6.12, a thread
that has asked for a shorter slice cuts in. That needs no privilege, and gives it no larger share of the processor.
"""

import ctypes
import os
import platform
import struct
import sys

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # Python has no wrapper for this system call.
_SCHED_ATTR = struct.Struct("IIQiIQQQ")  # Size, policy, flags, niceness, priority, runtime, deadline and period.
_RESET_ON_FORK = 1
_SLICE_NS = 100_000


def ask_for_prompt_wakeups() -> None:
    """For this thread alone. An older kernel ignores the request, and a refusal does no harm."""
    if sys.platform == "linux" and sys.maxsize > 2**32 and (call := _SCHED_SETATTR.get(platform.machine())):
        if os.sched_getscheduler(0) != os.SCHED_OTHER:  # The operator has chosen a policy.
            return
        wanted = _SCHED_ATTR.pack(_SCHED_ATTR.size, os.SCHED_OTHER, _RESET_ON_FORK, os.nice(0), 0, _SLICE_NS, 0, 0)
        ctypes.CDLL(None).syscall(ctypes.c_long(call), 0, wanted, 0)
