"""Word that kernels are being compiled, for listeners that should not have to import numba."""

from collections.abc import Callable

_listeners: dict[str, Callable[[], None]] = {}


def listen(callback: Callable[[], None], role: str = "teller") -> None:
    """Call back once, when a kernel next has to be compiled rather than loaded.

    A callback takes the place of any earlier one with its role.
    """
    _listeners[role] = callback


def forget(role: str) -> None:
    _listeners.pop(role, None)


def announce() -> None:
    while _listeners:
        _listeners.popitem()[1]()
