"""The kernel cache and the shortcuts, on a copy of `runtime/` in a package of tiny kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dpseg
from dpseg.runtime.shortcuts import HOOKS

SCRIPT = """
from dpseg.runtime import compiling
compiling.listen(lambda: print('compiling', end=' '))
from dpseg.mixture.outer import outer
print(outer(2))
"""
INNER = """
from dpseg.runtime.jit import inline, kernel
@inline
def first(values):
    return values[0]
@kernel
def inner():
    return 1
"""
OUTER = """
import numpy as np
from dpseg.runtime.jit import kernel
from dpseg.mixture.inner import first, inner
@kernel
def outer(size):
    return inner() + first(np.zeros(size, np.int64))
"""
BOTH_ROUTES = pytest.mark.parametrize("plain", ["0", "1"])


@pytest.fixture
def package(here):
    (here / "dpseg/mixture").mkdir(parents=True)
    (here / "dpseg/__init__.py").touch()
    shutil.copytree(Path(dpseg.__file__).with_name("runtime"), here / "dpseg/runtime")
    (here / "dpseg/mixture/inner.py").write_text(INNER)
    (here / "dpseg/mixture/outer.py").write_text(OUTER)
    return here


def start(cache, script=SCRIPT, plain="0"):
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))
    env = os.environ | places | {"DPSEG_PLAIN_NUMBA": plain}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", script], env=env, text=True, stdout=subprocess.PIPE
    )


def output(process):
    return process.communicate()[0].strip()


def test_one_process_compiles_and_the_other_loads(package):
    together = [start(package / "cache") for _ in range(2)]
    assert sorted(map(output, together)) == ["1", "compiling 1"]


@BOTH_ROUTES
def test_an_edit_to_a_callee_is_noticed_and_a_damaged_cache_is_replaced(package, plain):
    def run():
        return output(start(package / "cache", plain=plain))

    assert run() == "compiling 1"
    (package / "dpseg/mixture/inner.py").write_text(INNER.replace("return 1", "return 2"))
    assert run() == "compiling 2"
    for path in (package / "cache").rglob("*"):
        if path.is_file():
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert [run(), run()] == ["compiling 2", "2"]


def test_a_kernel_can_link_in_one_that_was_loaded(package):
    first = "from dpseg.mixture.inner import inner; print(inner())"
    assert output(start(package / "cache", first)) == "1"
    assert output(start(package / "cache", f"{first}\n{SCRIPT}")).split() == ["1", "compiling", "1"]


def test_no_writable_cache(package):
    nowhere = package / "dpseg/__init__.py/below-a-file"  # Not even root can write there.
    (package / "dpseg/mixture/__pycache__").touch()
    script = f"import tempfile; tempfile.tempdir = {str(nowhere)!r}" + SCRIPT
    assert output(start(nowhere, script)).endswith("1")


EACH_HOOK_IN_TURN = """
import importlib, shutil, sys
import dpseg.runtime.shortcuts as shortcuts

def fails(*arguments, **keywords):
    raise TypeError("another numba")

hooks = dict(shortcuts.HOOKS)
for name, fault in [(name, fault) for name in hooks for fault in ("gone", "fails")]:
    if (name, fault) in (("lock", "fails"), ("pass builder", "fails")):
        continue  # numba itself could not compile then.
    hook = hooks[name] + "_renamed" if fault == "gone" else "__main__:fails"
    shortcuts.HOOKS = hooks | {name: hook}
    shortcuts._for_linking_only.cache_clear()
    for _ in ("compile", "load"):
        for module in ("runtime.jit", "mixture.inner", "mixture.outer"):
            sys.modules.pop(f"dpseg.{module}", None)
        print(importlib.import_module("dpseg.mixture.outer").outer(2), end="")
    for path in shortcuts.cache.folder("mixture").iterdir():
        path.unlink()
"""


def test_each_hook_may_be_missing_or_fail(package):
    assert output(start(package / "cache", EACH_HOOK_IN_TURN)) == "11" * (2 * len(HOOKS) - 2)


def test_every_hook_is_there_in_this_numba(monkeypatch):
    """A failure costs users only time, but someone should look at what has changed."""
    from dpseg.runtime import shortcuts

    monkeypatch.delenv("DPSEG_PLAIN_NUMBA", raising=False)
    if shortcuts.numba.version_info.short > shortcuts.NEWEST_TRIED:
        pytest.skip("this numba is newer than any that was tried")
    assert all(shortcuts._hook(name) is not None for name in HOOKS)


OTHER_USER = """
import hashlib, re, sys, threading
import numba, numpy as np

def settings():
    return {name: value for name, value in vars(numba.config).items() if name.isupper()}

before, changed, done = settings(), [], threading.Event()

def watch():
    while not done.wait(0.001):
        changed.extend(name for name, value in settings().items() if value != before[name])

if OURS:
    threading.Thread(target=watch).start()
    from dpseg.mixture.outer import outer
    outer(2)
    done.set()

@numba.njit
def theirs(values):
    total = 0.0
    for i in range(len(values)):
        total += values[i]
        values[i] = 2 * values[i]
    return total

theirs(np.ones(9))
code = theirs.inspect_asm(theirs.signatures[0])
print(changed, len(re.findall("add[sp]d|fadd", code)))
"""


def test_other_numba_code_is_compiled_as_without_us(package):
    alone, after = (start(package / "cache", f"OURS = {ours}" + OTHER_USER) for ours in (0, 1))
    expected = output(alone)
    assert output(after) == expected and expected.startswith("[] ") and expected != "[] 0"
