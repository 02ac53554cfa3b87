"""Settings of the interpreter and the allocator for `serve`, which has its process to itself."""

import ctypes
import gc
import platform
import sys

from spanferry.settings.values import MIB

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # glibc's malloc.h


def tune_allocator() -> None:
    """Have glibc give large blocks back as they are freed, and reuse the others across threads.

    By default each thread keeps the most that it has ever used, which can double the process's peak.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2 * MIB)
        mallopt(_M_TRIM_THRESHOLD, 4 * MIB)
        mallopt(_M_ARENA_MAX, 1)


def tune_for_throughput() -> None:
    """Call this once all that lasts has been made."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)  # waiting traces hold no cycles, so the collector has little to find
    sys.setswitchinterval(0.001)  # each row that SQLite writes waits this long for a busy thread
