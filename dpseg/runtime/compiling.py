"""Word that kernels are being compiled, for listeners that should not have to import numba."""

from collections.abc import Callable

_listeners: list[Callable[[], None]] = []


def listen(callback: Callable[[], None]) -> None:
    """Call back once, when a kernel next has to be compiled rather than loaded."""
    _listeners[:] = [callback]


def announce() -> None:
    while _listeners:
        _listeners.pop()()
