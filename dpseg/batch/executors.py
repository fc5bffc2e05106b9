"""Executors run tasks, which are calls with no arguments. Errors come back as values."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Protocol

from dpseg.errors import InputError, SettingError

Task = Callable[[], Any]
_CONNECT_SECONDS = 10  # How long a scheduler may take to answer


class Executor(Protocol):
    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's number with its result or its exception, as they finish."""

    def close(self) -> None:
        """Stop, without waiting for unfinished tasks."""


def attempt(task: Task) -> Any:
    try:
        return task()
    except Exception as error:
        return error.with_traceback(None)  # Its frames would keep a picture in memory.


class Here:
    """In this process, on another thread, which leaves the main one free to hear Ctrl-C."""

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        results: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for number, task in enumerate(tasks):
            threading.Thread(target=lambda t=task: results.put(attempt(t)), daemon=True).start()
            while True:  # A signal that lands on another thread does not end a wait.
                with suppress(queue.Empty):
                    result = results.get(timeout=0.1)
                    break
            yield number, result

    def close(self) -> None:
        pass


class DaskCluster:
    """Workers that all see the same storage.

    The scheduler gives a dead worker's task to another, and gives up after a few deaths.
    """

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise SettingError("--scheduler needs Dask: install dpseg's [dask] extra") from None
        for name in ("distributed", "distributed.client"):  # Dask gives each a level of its own.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            cause = str(error).partition("\n")[0]
            raise SettingError(f"--scheduler {address}: {cause}") from None

    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker, as_completed

        futures = [self._client.submit(attempt, task, pure=False) for task in tasks]
        numbers = {future.key: number for number, future in enumerate(futures)}
        for future in as_completed(futures, loop=self._client.loop):
            result = attempt(future.result)
            if isinstance(result, KilledWorker):
                result = InputError("every worker that tried it died")
            yield numbers[future.key], result
            future.release()  # Else Dask would redo it if its worker died.

    def close(self) -> None:
        attempt(lambda: self._client.close(timeout=0.5))
