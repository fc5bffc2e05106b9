"""How many cores there are, and how to spread work over them."""

import os
from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def each(function: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """`map` on threads, for work that releases the GIL."""
    if threads == 1:
        return [function(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor  # `--help` does without it.

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))
