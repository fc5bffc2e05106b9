"""Quicker ways through numba's internals. Each one only saves time, and may decline.

A shortcut declines if a hook that it needs is missing or fails, or if `DPSEG_PLAIN_NUMBA` is set.
They act on our own kernels alone, so other numba code in the process sees no change.
"""

import functools
import hashlib
import importlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba

from dpseg.runtime import cache, compiling

NEWEST_TRIED = (0, 68)  # Some shortcuts would crash if mistaken, not raise, so they stop here.

HOOKS = {
    "options": "numba.core.cpu:CPUTargetOptions",
    "target": "numba.core.registry:cpu_target",
    "lock": "numba.core.compiler_lock:global_compiler_lock",
    "no cache": "numba.core.caching:NullCache",
    "reduce": "numba.core.compiler:CompileResult._reduce",
    "rebuild": "numba.core.compiler:CompileResult._rebuild",
    "dumps": "numba.core.serialize:dumps",
    "memory manager": "numba.core.runtime:rtsys.initialize",
    "pass builder": "numba.core.codegen:CPUCodegen._pass_builder",
    "compiler": "numba.core.compiler:Compiler",
    "library": "numba.core.codegen:JITCodeLibrary",
}
# numba's passes for closures, array expressions and its own inlining. Helpers are plain loops.
_NEEDLESS = ("inline_closure_likes", "inline_inlinables", "inline_overloads", "nopython_rewrites")


def _hook(name: str) -> Any:
    if os.environ.get("DPSEG_PLAIN_NUMBA", "0") not in ("", "0"):
        raise LookupError(name)
    module, _, attributes = HOOKS[name].partition(":")
    return functools.reduce(getattr, attributes.split("."), importlib.import_module(module))


def _tried() -> bool:
    return bool(numba.version_info.short <= NEWEST_TRIED)


def options(**private: Any) -> dict[str, Any]:
    """Those of these undocumented compiler options that this numba has."""
    with suppress(Exception):
        return {name: value for name, value in private.items() if hasattr(_hook("options"), name)}
    return {}


def compile_once(function: Any, wanted: dict[str, Any]) -> bool:
    """Have all kernels call one compiled copy of a helper.

    numba's `register_jitable` compiles a copy for each set of options among its callers.
    """
    with suppress(Exception):
        if no_wrapper := options(no_cpython_wrapper=True):
            wanted = wanted | no_wrapper | _for_linking_only()
            function.compiled = numba.njit(**wanted)(function)  # Held only weakly
            _without_literals(function.compiled)
            _hook("target").typing_context.insert_global(function, numba.typeof(function.compiled))
            return True
    return False


def _without_literals(dispatcher: Any) -> None:
    """numba would compile another copy for each constant that a caller passes."""
    with suppress(Exception):
        plain, widen = dispatcher.get_call_template, numba.types.unliteral
        dispatcher.get_call_template = lambda given, named: plain(tuple(map(widen, given)), named)


@functools.cache
def _for_linking_only() -> dict[str, Any]:
    """The option that leaves a helper as LLVM's IR, which each kernel links in and compiles.

    numba would optimise each helper with all that it calls, and make machine code that never runs.
    """
    with suppress(Exception):
        if _tried():

            class Library(_hook("library")):  # type: ignore[misc]
                codegen = SimpleNamespace(set_env=lambda *_: None)

                def _finalize_final_module(self) -> None:
                    self._finalized = True

                def _optimize_final_module(self) -> None:
                    pass

                def get_pointer_to_function(self, name: str) -> int:
                    return 0

            class Compiler(_hook("compiler")):  # type: ignore[misc]
                def compile_extra(self, function: Any) -> Any:
                    codegen = self.state.targetctx.codegen()
                    self.state.library = Library(codegen, function.__qualname__)
                    return super().compile_extra(function)

                def define_pipelines(self) -> Any:
                    (pipeline,) = super().define_pipelines()
                    pipeline.passes = [p for p in pipeline.passes if p[0].name() not in _NEEDLESS]
                    pipeline.finalize()
                    return [pipeline]

            return {"pipeline_class": Compiler}
    return {}


def tune(dispatcher: Any, passes: dict[str, Any]) -> None:
    """Choose LLVM's passes for this kernel and its helpers.

    numba compiles under one lock, so nothing else is compiled while the choice holds.
    """

    def tuned(compile_or_load: Callable[[], Any]) -> Any:
        with lock:
            outer = vars(codegen).get("_pass_builder")
            codegen._pass_builder = lambda **own: _unrolling_less(plain(codegen, **passes | own))
            try:
                return compile_or_load()
            except TypeError:  # The hook takes other keywords now; a true error comes again.
                codegen._pass_builder = functools.partial(plain, codegen)
                return compile_or_load()
            finally:
                del codegen._pass_builder
                if outer:
                    codegen._pass_builder = outer

    with suppress(Exception):
        if passes:
            lock, plain, codegen = (
                _hook("lock"),
                _hook("pass builder"),
                dispatcher.targetctx.codegen(),
            )
            _around_compile(dispatcher, tuned)


def _unrolling_less(builder: Any) -> Any:
    """Leave the unrolling to the passes on each function, which unroll only loops of known length.

    Copies of the other loops take as long to compile as all the rest, and run no faster.
    """
    with suppress(Exception):
        builder._pto.loop_unrolling = False
        builder.getModulePassManager = type(builder)(builder._tm, builder._pto).getModulePassManager
    return builder


def cache_in(dispatcher: Any, folder: Path | None) -> bool:
    """Keep a kernel's machine code in our own folder, where it loads sooner and is checked."""

    def in_turn(compile_or_load: Callable[[], Any]) -> Any:
        with lock, cache.turn(stem.with_name(f"{stem.name}.lock")):
            return compile_or_load()

    with suppress(Exception):
        if folder and isinstance(dispatcher._cache, _hook("no cache")):
            function, lock = dispatcher.py_func, _hook("lock")
            stem = folder / f"{function.__module__}.{function.__qualname__}"
            dispatcher._cache = _Cache(stem)
            _around_compile(dispatcher, in_turn)
            return True
    return False


def _around_compile(dispatcher: Any, wrapper: Callable[[Callable[[], Any]], Any]) -> None:
    inner = dispatcher.compile
    dispatcher.compile = lambda signature: wrapper(functools.partial(inner, signature))


class _Cache:
    """What a dispatcher asks of its cache. A file that cannot be loaded is compiled anew."""

    def __init__(self, stem: Path) -> None:
        self._stem, self.cache_path = stem, str(stem.parent)
        self._reduce, self._rebuild, self._dumps = map(_hook, ("reduce", "rebuild", "dumps"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if content := cache.read(self._file(signature, context.codegen())):
                _prepare(context)
                return self._loaded(context, *pickle.loads(content))
        compiling.announce()
        return None

    def _loaded(self, context: Any, code: Any, function: Any, *rest: Any) -> Any:
        """Leave the bitcode, which is slow to parse, until another kernel links this one in."""
        if not _tried():
            return self._rebuild(context, code, function, *rest)
        name, kind, (machine_code, bitcode) = code
        entry = f'define void @"{function.llvm_cpython_wrapper_name}"() {{ ret void }}'
        code = name, kind, (machine_code, llvm.parse_assembly(entry).as_bitcode())
        result = self._rebuild(context, code, function, *rest)
        result.library._get_module_for_linking = lambda: llvm.parse_bitcode(bitcode)
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:  # Addresses hold in one process only.
                cache.write(
                    self._file(signature, result.codegen), self._dumps(self._reduce(result))
                )

    def flush(self) -> None:
        pass

    def _file(self, signature: Any, codegen: Any) -> Path:
        switches = sorted(
            item
            for item in os.environ.items()
            if item[0].startswith("NUMBA_") and "CACHE" not in item[0] and "THREAD" not in item[0]
        )
        key = repr((signature, codegen.magic_tuple(), numba.__version__, sys.version, switches))
        return self._stem.with_name(
            f"{self._stem.name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
        )


def _prepare(context: Any) -> None:
    """Machine code needs only numba's memory manager.

    numba would import all that its compiler knows, which takes a third of a second at every start.
    """
    with suppress(Exception):
        if _tried():
            _hook("memory manager")(context)
            return
    context.refresh()
