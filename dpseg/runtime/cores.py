"""How many cores there are, and how to spread work over them."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_VERSION_1 = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
_QUOTA_FILES = (("", ("cpu.max",)), ("cpu", _VERSION_1), ("cpu,cpuacct", _VERSION_1))


def core_count() -> int:
    """The cores that this process may use, or fewer if a container's CPU quota says so."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return min([cores, *(math.ceil(quota) for quota in _quotas())])


def _quotas() -> Iterator[float]:
    """In cores, from this process's control groups and all above them, of version 2 or 1."""
    groups = {"/"}
    with suppress(OSError, ValueError):
        entries = (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines())
        groups |= {
            path
            for _, controllers, path in entries
            if not controllers or "cpu" in controllers.split(",")
        }
    for group in {part for path in map(Path, groups) for part in (path, *path.parents)}:
        for mount, names in _QUOTA_FILES:
            with suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no quota, as is −1.
                folder = _CGROUPS / mount / group.relative_to("/")
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0:
                    yield quota / period


def each(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """`map` on threads, for work that releases the GIL."""
    if threads == 1:
        return [function(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor  # `--help` does without it.

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


class Background(Generic[Result]):
    """Work for another thread to do meanwhile. With one thread, `result` does it."""

    def __init__(self, function: Callable[[], Result], threads: int) -> None:
        self._result, self._to_start, self._lock = function, threads > 1, threading.Lock()

    def start(self) -> Self:
        """Any thread may call this, any number of times."""
        with self._lock:
            if self._to_start:
                from concurrent.futures import ThreadPoolExecutor

                pool = ThreadPoolExecutor(1)
                self._result, self._to_start = pool.submit(self._result).result, False
                pool.shutdown(wait=False)
        return self

    def result(self) -> Result:
        return self._result()
