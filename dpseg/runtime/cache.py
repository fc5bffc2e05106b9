"""Where compiled kernels are kept, under names that change with their source.

numba notices edits only in the file that defines a kernel, so a caller would outlive a change to
a kernel in another file. Each subpackage therefore caches under a digest of all its kernel files,
and of the tuned constants, which numba compiles into them.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_KERNEL_MARKS = (b"dpseg.runtime.jit", b"numba", b"NamedTuple")
_CHECKSUM = 32  # Bytes


@functools.cache
def digest(package: str) -> str:
    here, total = Path(__file__).parent, hashlib.sha256()
    for path in sorted([*here.glob("*.py"), *(here.parent / package).rglob("*.py")]):
        source = path.read_bytes()
        if path.name == "tuned.py" or any(mark in source for mark in _KERNEL_MARKS):
            total.update(source)
    return total.hexdigest()[:16]


@functools.cache
def folder(package: str) -> Path | None:
    """A subpackage's folder in the first place that takes a file, or None."""
    for root in _candidates():
        with suppress(OSError):
            place = root / f"{package}-{digest(package)}"
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
            return place
    return None


def filled(package: str) -> bool:
    """Whether any of a subpackage's kernels has been compiled."""
    place = folder(package)
    return place is not None and any(path.suffix != ".lock" for path in place.glob("*"))


def read(path: Path) -> bytes | None:
    """What `write` stored, or None if it is missing or damaged. Damaged machine code can crash."""
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(content := stored[_CHECKSUM:]).digest() == stored[:_CHECKSUM]:
            return content
    return None


def write(path: Path, content: bytes) -> None:
    """Whole or not at all. A full disk costs only the saving."""
    partial = path.with_name(f"{path.name}.{os.urandom(6).hex()}")
    with suppress(OSError):
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def turn(lock: Path) -> Iterator[None]:
    """Make processes take turns at a kernel, so that one compiles it and the others load it."""
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(held.enter_context(lock.open("a")), fcntl.LOCK_EX)
        yield


def _candidates() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "dpseg"
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "dpseg"
    # A cache holds code, so one in the shared temporary folder must be ours alone.
    with suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir()) / f"dpseg-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
