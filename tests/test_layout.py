"""Imports point only down the list in docs/methods/architecture.md."""

import re
from pathlib import Path

import dpseg

LAYERS = [
    {"__main__", "__init__"},
    {"cli"},
    {"api", "estimator"},
    {"accuracy"},
    {"paint"},
    {"batch", "paper"},
    {"report"},
    {"pipeline"},
    {"objects", "subject"},
    {"groups"},
    {"classes"},
    {"features"},
    {"image", "table", "mixture", "regions"},
    {"weights"},
    {"sampling"},
    {"arrays", "kmeans"},
    {"settings"},
    {"sources"},
    {"units"},
    {"errors", "phrases", "__version__"},
    {"runtime"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def test_imports_point_down():
    root = Path(dpseg.__file__).parent
    imports = {
        (path.relative_to(root).parts[0].removesuffix(".py"), used)
        for path in root.rglob("*.py")
        for used in re.findall(r"from dpseg(?:\.| import )(\w+)", path.read_text())
    }
    assert ("pipeline", "mixture") in imports
    upwards = {
        (user, used) for user, used in imports if user != used and DEPTH[user] >= DEPTH[used]
    }
    assert upwards == {("pipeline", "report")}  # `Segmentation.save`, when it is called


def sources():
    root = Path(dpseg.__file__).parent
    return {path.relative_to(root): path.read_text() for path in root.rglob("*.py")}


def test_numbas_internals_are_used_in_two_folders_only():
    users = [path for path, text in sources().items() if re.search(r"numba\.core|llvmlite", text)]
    assert {path.parent.as_posix() for path in users} == {"runtime", "mixture/simd"}


def test_the_tests_mirror_the_package():
    folders = {path.parent for path in sources()}
    tests = Path(__file__).parent
    assert {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")} <= folders
    assert {"image/colour", "image/formats", "mixture/priors", "mixture/simd", "report/page"} <= {
        folder.as_posix() for folder in folders
    }
