"""Executors run tasks, which are calls with no arguments. Errors come back as values."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Protocol

Task = Callable[[], Any]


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
