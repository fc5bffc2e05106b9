"""The kernel cache, on a copy of `jit.py` in a package of two tiny kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dpseg

SCRIPT = (
    "from dpseg.runtime import compiling; compiling.listen(lambda: print('compiling', end=' '));"
    "from dpseg.wing.outer import outer; print(outer())"
)


@pytest.fixture
def package(here):
    (here / "dpseg/wing").mkdir(parents=True)
    (here / "dpseg/__init__.py").touch()
    shutil.copytree(Path(dpseg.__file__).with_name("runtime"), here / "dpseg/runtime")
    head = "from dpseg.runtime.jit import kernel\n"
    (here / "dpseg/wing/inner.py").write_text(f"{head}@kernel\ndef inner():\n    return 1\n")
    (here / "dpseg/wing/outer.py").write_text(
        f"{head}from dpseg.wing.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    return here


def start(cache, before=""):
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))
    command = [sys.executable, "-B", "-c", before + SCRIPT]
    return subprocess.Popen(command, env=os.environ | places, text=True, stdout=subprocess.PIPE)


def output(process):
    return process.communicate()[0].strip()


def test_one_process_compiles_and_an_edit_to_a_callee_is_noticed(package):
    together = [start(package / "cache") for _ in range(2)]
    assert sorted(map(output, together)) == ["1", "compiling 1"]
    inner = package / "dpseg/wing/inner.py"
    inner.write_text(inner.read_text().replace("1", "2"))
    assert output(start(package / "cache")) == "compiling 2"


def test_no_writable_cache(package):
    nowhere = package / "dpseg/__init__.py/below-a-file"  # Not even root can write there.
    for _ in range(2):
        process = start(nowhere, f"import tempfile; tempfile.tempdir = {str(nowhere)!r};")
        assert output(process) == "compiling 1"
