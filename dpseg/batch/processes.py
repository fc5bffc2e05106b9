"""The executor that runs tasks in worker processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import connection
from typing import Any

from dpseg.batch.executors import Task, attempt
from dpseg.errors import InputError
from dpseg.runtime import compiling
from dpseg.runtime.heap import collect_seldom, reuse_freed_memory


class Processes:
    """Worker processes with one task each at a time, so that a death fails only that task.

    The standard library's pools fail every pending task when one worker dies.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._workers: dict[Any, Any] = {}  # A process for each connection

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        waiting, idle = list(enumerate(tasks))[::-1], list(self._workers)
        busy: dict[Any, int] = {}
        while waiting or busy:
            while waiting and len(busy) < self._count:
                pipe = idle.pop() if idle else self._start()
                busy[pipe], task = waiting.pop()
                with suppress(OSError):  # A dead worker shows up below.
                    pipe.send(task)
            ready: Any
            for ready in connection.wait(list(busy), timeout=0.1):
                try:
                    finished, result = ready.recv()
                except (EOFError, OSError):
                    yield busy.pop(ready), InputError(f"the worker died ({self._bury(ready)})")
                    continue
                if finished:
                    idle.append(ready)
                    yield busy.pop(ready), result
                else:
                    compiling.announce()

    def close(self) -> None:
        for process in self._workers.values():
            process.kill()
        for pipe in list(self._workers):
            self._bury(pipe)

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _interrupts_held():
            process.start()
            self._workers[ours] = process
        theirs.close()
        return ours

    def _bury(self, pipe: Any) -> str:
        process = self._workers.pop(pipe)
        pipe.close()
        process.join()
        code = process.exitcode
        return f"exit code {code}" if code >= 0 else str(signal.strsignal(-code)).lower()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started in this block never hears Ctrl-C; its parent does, and stops it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    if "fork" in multiprocessing.get_all_start_methods():
        # A worker starts none. This makes a library's locks, as Zarr's, vanish when it is killed.
        multiprocessing.set_start_method("fork", force=True)
    collect_seldom()
    reuse_freed_memory()
    compiling.listen(lambda: pipe.send((False, None)))
    with suppress(EOFError, OSError):
        while True:
            pipe.send((True, attempt(pipe.recv())))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
