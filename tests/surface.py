"""Everything that a script may depend on, as a set of names.

    python -m tests.surface > tests/stored/surface-VERSION.txt

records it for a release. `test_stored.py` checks that no later one loses any of it.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import tifffile

import dpseg
from dpseg import cli
from tests.pictures import flag, save

QUICK = "--iters 12 --chains 2 --json -q"
RUNS = {
    "picture": "segment flag.png --export",
    "shared": "segment flag.png --shared-palette",
    "table": "cluster table.csv",
    "failure": "segment absent.png",
    "pages": "segment in --html",
    "scene": "segment scene.tif --bands all --export",
    "stack": "segment stack.tif --stack --export",
    "marks": "segment flag.png --marks marks.png --names a,b --objects 1 --pixel-size 1um --export",
    "subject": "segment flag.png --subject",
    "cells": "segment cells.tif --bands all --objects brightest --ring 2 --spots 2"
    " --positive band2_mean:50",
    "stains": "segment flag.png --stains hdab",
    "tiled": "segment scene.tif --tiled --export",
    "truth": "check picture --truth marks.png",
    "matched": "check marks --truth marks.png --objects",
    "points": "check shared --points 20 --sample-only",
}


def surface():
    """Run in an empty working directory."""
    save("flag.png", flag())
    save("in/flag.png", flag())
    marks = np.zeros(flag().shape[:2], np.uint8)
    marks[3:6, 5:-5], marks[-6:-3, 5:-5] = 1, 2
    save("marks.png", marks)
    Path("table.csv").write_text("x,y\n0,1\n0.1,1.2\n5,6\n5.2,6.1\n")
    on_a_map = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 50, 60, 0))]
    tifffile.imwrite("scene.tif", flag(), extratags=on_a_map)
    tifffile.imwrite("stack.tif", flag().T, imagej=True, metadata={"axes": "ZYX", "unit": "mm"})
    discs = (np.hypot(*np.ogrid[-11.5:12, -11.5:12]) < 6).astype(np.uint8)
    cells = np.tile(discs, (2, 3, 3)) * np.uint8(150) + np.uint8(20)
    tifffile.imwrite("cells.tif", cells, imagej=True, metadata={"axes": "CYX"})
    names = {*_options(), *_python()}
    for kind, line in RUNS.items():
        names |= {f"{kind}: {name}" for name in _run(kind, line)}
    return names


def _options():
    for name, command in cli.dpseg.commands.items():
        for option in command.params:
            for flag_name in (*option.opts, *option.secondary_opts):
                if flag_name.startswith("-"):
                    yield f"option: {name} {flag_name}"
            yield from (
                f"option: {name} {option.opts[0]} {c}" for c in getattr(option.type, "choices", ())
            )


def _python():
    result = dpseg.segment(flag(), iters=12)
    estimator = dpseg.DirichletProcessMixture(iters=12).fit(np.arange(8.0).reshape(4, 2))
    things = {"dpseg": dpseg, "result": result, "class": result.classes[0], "k": result.k}
    things["shared"] = dpseg.fit([flag()], iters=12)
    for name, thing in (things | {"trace": result.trace, "estimator": estimator}).items():
        for attribute in dpseg.__all__ if thing is dpseg else dir(thing):
            if not attribute.startswith("_"):
                yield f"python: {name}.{attribute}"
                if inspect.isroutine(member := getattr(thing, attribute)):
                    yield from (
                        f"python: {name}.{attribute}({p})"
                        for p in inspect.signature(member).parameters
                    )
    yield from (f"python: estimator({name})" for name in estimator.get_params())
    settings = dpseg.settings.Settings.of()
    for field in (*dataclasses.fields(settings), *dataclasses.fields(settings.mixture)):
        if field.name != "mixture":
            yield f"python: dpseg.segment({field.name})"


def _run(kind, line):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        checked = line.startswith("check")
        code = cli.run(f"{line} {'--json' if checked else f'{QUICK} -o {kind}'}".split())
    if not out.getvalue():  # A release that lacks one of the options
        return
    yield f"exit code {code}"
    yield from (f"key {key}" for key in _keys(json.loads(out.getvalue())))
    folder = Path(line.split()[1], "dpseg-check") if checked else Path(kind)
    for path in folder.rglob("[!.]*.*"):
        # How many masks there are is a result, so the first one's name stands for them all.
        yield "file " + re.sub(r"-\d{3}\.", "-001.", path.relative_to(folder).as_posix())
        if path.suffix == ".csv":
            names = path.read_text().splitlines()[0].split(",")
            for end in range(1, len(names) + 1):  # A later release may add columns at the end.
                yield f"columns of {path.name}: {','.join(names[:end])}"
        if path.name in ("model.json", "regions.geojson"):
            yield from (f"key in {path.name} {key}" for key in _keys(json.loads(path.read_text())))


def _keys(value, prefix=""):
    if isinstance(value, list):
        for item in value[:1]:
            yield from _keys(item, prefix + "[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            if not re.fullmatch(r"\d+", key):
                yield f"{prefix}.{key}"
                yield from _keys(item, f"{prefix}.{key}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print("\n".join(sorted(surface())))
