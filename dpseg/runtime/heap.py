"""Tune the C library's allocator and Python's collector, in processes that are ours alone."""

import ctypes
import gc
import sys
from contextlib import suppress

from dpseg.runtime import compiling

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From glibc's malloc.h
_LARGEST_REUSED = 32 << 20  # Bytes; the most that glibc allows

_MANY_PIXELS = 8_000_000  # After a smaller picture, the next one soon needs that memory again.
_tuned = False


def collect_seldom() -> None:
    """Imports make many objects and no garbage. The compiler makes millions."""
    gc.set_threshold(500_000)
    compiling.listen(lambda: gc.set_threshold(20_000_000), __name__)


def reuse_freed_memory() -> None:
    """By default glibc hands a strip's arrays back to the system, and faults the next ones in."""
    global _tuned
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
            mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED)
            _tuned = hasattr(ctypes.CDLL(None), "malloc_trim")


def return_freed_memory(pixels: int) -> None:
    """Between stages: each thread's heap would keep its largest size, beside the full-size maps."""
    if _tuned and pixels > _MANY_PIXELS:
        ctypes.CDLL(None).malloc_trim(0)
