"""The one place that configures numba: compiler options and an on-disk cache that is never stale.

numba notices edits only in the file that defines a kernel, so a caller would outlive a change to
a kernel in another file. Each subpackage therefore caches under a digest of all its kernel files.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from dpseg.runtime import compiling

Function = TypeVar("Function", bound=Callable[..., Any])

KNOWN_NUMBA = numba.version_info.short <= (0, 68)
"""Shortcuts that rely on numba's internals are taken only up to the newest version tried."""

# Division checks stop loops from vectorising, and full fastmath assumes there are no infinities.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
# The mixture's vector code is explicit and its other loops are a few steps long, so LLVM's
# heavier passes only make it slower, to compile and to run.
_TUNING = {"mixture": {"OPT": type(numba.config.OPT)(1), "LOOP_VECTORIZE": 0}}
_unroll_limits = [2**32 - 1]  # LLVM's own, then one for each kernel now being compiled


def kernel(function: Function) -> Function:
    """Compile a serial function that Python calls. It releases the GIL and is cached on disk."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if numba.config.DISABLE_JIT:
        return function
    package, root, lock = function.__module__.split(".")[1], _cache_root(), None
    if root is not None:
        folder = root / f"{package}-{_digest(package)}"
        with _configured(CACHE_DIR=str(folder)), suppress(RuntimeError):  # No room: no cache.
            compiled.enable_caching()
            _adapt_cache(compiled._cache)
            lock = folder / f"{function.__module__}.{function.__name__}.lock"
    compile_or_load = compiled.compile

    def in_turn(signature: Any) -> Any:
        tuning = _TUNING.get(package, {})
        with global_compiler_lock, _holding(lock), _configured(**tuning), _little_unrolling():
            return compile_or_load(signature)

    compiled.compile = in_turn
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Having no Python wrapper, it compiles sooner."""
    return _internal(function, _OPTIONS)


def in_place(function: Function) -> Function:
    """A `helper` that allocates and returns no array, and so is spared all reference counts."""
    return _internal(function, {"_nrt": False, **_OPTIONS})


def inline(function: Function) -> Function:
    """An `in_place` helper for hot loops, always inlined."""
    return _internal(function, {"forceinline": True, "_nrt": False, **_OPTIONS})


def _internal(function: Function, options: dict[str, Any]) -> Function:
    """Leave a function as it is for Python, and have kernels call one compiled copy of it.

    numba's `register_jitable` would compile a copy for each set of options among its callers.
    """
    compiled = numba.njit(no_cpython_wrapper=True, **options)(function)
    function.compiled = compiled  # type: ignore[attr-defined]  # numba holds it only weakly.
    cpu_target.typing_context.insert_global(function, numba.typeof(compiled))
    return function


class _Announcer(event.Listener):
    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("dpseg."):
            compiling.announce()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@contextmanager
def _configured(**settings: Any) -> Iterator[None]:
    """Change numba's settings for a moment only, since the process may have other users of it."""
    before = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(before)


@contextmanager
def _little_unrolling() -> Iterator[None]:
    """Unroll only loops of known length. Ours are short, and their copies are slow to compile."""
    _unroll_limits.append(1)
    try:
        llvmlite.binding.set_option("dpseg", "--unroll-max-count=1")
        yield
    finally:
        _unroll_limits.pop()
        llvmlite.binding.set_option("dpseg", f"--unroll-max-count={_unroll_limits[-1]}")


@contextmanager
def _holding(lock: Path | None) -> Iterator[None]:
    """Make processes take turns at a kernel, so that one compiles it and the others load it."""
    with ExitStack() as held:
        if lock is not None:
            with suppress(ImportError, OSError):
                import fcntl

                fcntl.flock(held.enter_context(lock.open("a")), fcntl.LOCK_EX)
        yield


def _adapt_cache(cache: Any) -> None:
    save = cache.save_overload

    def try_to_save(*arguments: Any) -> None:
        with suppress(OSError):  # A full disk costs only the saving.
            save(*arguments)

    def load_lightly(signature: Any, context: Any) -> Any:
        # numba would first import all that its compiler knows, scipy.linalg included. Machine code
        # needs only the memory manager, which saves a third of a second at every start.
        rtsys.initialize(context)
        with suppress(OSError):
            return cache._load_overload(signature, context)

    cache.save_overload = try_to_save
    if KNOWN_NUMBA:
        cache.load_overload = load_lightly


@functools.cache
def _digest(package: str) -> str:
    here = Path(__file__)
    digest = hashlib.sha256(here.read_bytes())
    for path in sorted((here.parents[1] / package).rglob("*.py")):
        source = path.read_bytes()
        if b"dpseg.runtime.jit" in source or b"numba" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


@functools.cache
def _cache_root() -> Path | None:
    """The first folder that takes a file, or None."""
    for folder in _cache_candidates():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_candidates() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "dpseg"
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "dpseg"
    # A cache holds code, so one in the shared temporary folder must be ours alone.
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"dpseg-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield folder
