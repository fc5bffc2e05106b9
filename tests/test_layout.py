"""Imports point only down the list in docs/architecture.md."""

import re
from pathlib import Path

import dpseg

LAYERS = [
    {"__main__", "__init__"},
    {"cli"},
    {"batch", "paper"},
    {"report"},
    {"api", "estimator"},
    {"pipeline"},
    {"result"},
    {"classes"},
    {"image", "table", "mixture", "groups", "regions"},
    {"arrays", "kmeans"},
    {"settings", "suffixes"},
    {"errors", "__version__"},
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
    assert not {
        (user, used) for user, used in imports if user != used and DEPTH[user] >= DEPTH[used]
    }
