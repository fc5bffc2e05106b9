"""Hold BLAS to one thread, since how it shares out a product changes the rounding."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock, _held, _users = threading.Lock(), ExitStack(), list[None]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Any threads may overlap in this block. The last to leave restores the process's number."""
    with _lock:
        if not _users:
            # OpenBLAS's limit is the whole process's, and only the thread that set it can lift it.
            owner, limit = _held.enter_context(ThreadPoolExecutor(1)), ExitStack()
            owner.submit(lambda: limit.enter_context(threadpool_limits(1, "blas"))).result()
            _held.callback(owner.submit, limit.close)
        _users.append(None)
    try:
        with threadpool_limits(1, "blas"):  # Other libraries have a limit for each thread.
            yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _held.close()
