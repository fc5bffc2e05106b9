"""The decorators for compiled code. This file keeps to numba's public interface.

Each asks `shortcuts` for a quicker way first. Neither changes any setting of numba or of LLVM.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from dpseg.runtime import cache, compiling, shortcuts

Function = TypeVar("Function", bound=Callable[..., Any])

# Division checks stop loops from vectorising, and full fastmath assumes there are no infinities.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS |= shortcuts.options(no_cfunc_wrapper=True)
_NO_COUNTS = shortcuts.options(_nrt=False)
# The mixture's vector code is explicit and its other loops are a few steps long, so LLVM's
# heavier passes only make it slower, to compile and to run.
_TUNING = {"mixture": {"opt": 1, "loop_vectorize": False}}


def kernel(function: Function) -> Function:
    """Compile a serial function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return function
    package = function.__module__.split(".")[1]
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if not shortcuts.cache_in(compiled, cache.folder(package)):
        compiled = _cached_by_numba(function, package)
    shortcuts.tune(compiled, _TUNING.get(package, {}))
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Having no Python wrapper, it compiles sooner."""
    return _internal(function, _OPTIONS)


def in_place(function: Function) -> Function:
    """A `helper` that allocates and returns no array, and so is spared all reference counts."""
    return _internal(function, _OPTIONS | _NO_COUNTS)


def inline(function: Function) -> Function:
    """An `in_place` helper for hot loops, always inlined."""
    return _internal(function, _OPTIONS | _NO_COUNTS | {"forceinline": True})


def _internal(function: Function, options: dict[str, Any]) -> Function:
    """Leave a function as it is for Python, and let kernels call it."""
    if not shortcuts.compile_once(function, options):
        register_jitable(**options)(function)
    return function


def _cached_by_numba(function: Any, package: str) -> Any:
    """In numba's own cache, whose files are named after the function, and so after our digest."""
    function.__qualname__ += f"_{cache.digest(package)}"
    try:
        compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # There is nowhere to write.
        return numba.njit(nogil=True, **_OPTIONS)(function)

    def compile_or_mend(signature: Any) -> Any:
        if not any(place.glob(files)):
            compiling.announce()
        try:
            return compile_or_load(signature)
        except Exception:  # A damaged file raises errors of every type; a true one comes again.
            for path in place.glob(files):
                with suppress(OSError):
                    path.unlink()
            compiling.announce()
            return compile_or_load(signature)

    with suppress(AttributeError):
        place, files = Path(compiled.stats.cache_path), f"*.{function.__qualname__}-*"
        compile_or_load, compiled.compile = compiled.compile, compile_or_mend
    return compiled
