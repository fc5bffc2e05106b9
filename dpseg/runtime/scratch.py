"""Keep costly arrays between the passes of a batch, in a folder that its processes share."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

_FOLDER = ContextVar[Path | None]("scratch", default=None)


@contextmanager
def scratch_folder() -> Iterator[Path | None]:
    """A temporary folder; None if the system has nowhere to make one."""
    with ExitStack() as stack:
        folder = None
        with suppress(OSError):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dpseg-")))
        yield folder


@contextmanager
def scratch(folder: Path | None) -> Iterator[None]:
    """Within this block, `remembered` uses the folder. Its owner makes and removes it."""
    before = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(before)


def with_scratch(folder: Path | None, function: Callable[..., Any], *arguments: Any) -> Any:
    """A call within `scratch`, in a form that pickles."""
    with scratch(folder):
        return function(*arguments)


def remembered(source: "np.ndarray", compute: Callable[[], "np.ndarray"]) -> "np.ndarray":
    """What `compute` makes of `source`. A worker that cannot reach the folder computes it again."""
    import numpy as np  # A run that skips every image does without it.

    if (folder := _FOLDER.get()) is None:
        return compute()
    path = folder / hashlib.sha256(str(source.shape).encode() + source.tobytes()).hexdigest()
    with suppress(OSError):
        return np.load(path)
    result, partial = compute(), folder / f"{os.urandom(16).hex()}.npy"
    with suppress(OSError):
        np.save(partial, result)
        partial.replace(path)
    return result
