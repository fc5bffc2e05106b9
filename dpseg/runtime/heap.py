"""Tune the C library's allocator, in processes that are ours alone."""

import ctypes
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From glibc's malloc.h
_LARGEST_REUSED = 32 << 20  # Bytes; the most that glibc allows


def reuse_freed_memory() -> None:
    """By default glibc hands a strip's arrays back to the system, and faults the next ones in."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
            mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED)
