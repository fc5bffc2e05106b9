"""Small runs whose maps and truths are known."""

import csv
import json
from pathlib import Path

import numpy as np

from dpseg import cli
from tests.paint.serving import QUICK, ROWS, SHAPE, stripes
from tests.pictures import save

NAMES = "red,white,blue"


def segment(*words):
    assert cli.run(["segment", *map(str, words), *QUICK, "--jobs", "1", "--no-regions", "-q"]) == 0


def strokes(ids=(1, 2, 3)):
    marks = np.zeros(SHAPE, np.uint8)
    for number, row in zip(ids, ROWS, strict=True):
        marks[row - 2 : row + 2, 20:100] = number
    return marks


def truth(ids=(1, 2, 3)):
    """The stripes, with borders that lie five rows below the picture's."""
    return np.repeat(np.array(ids, np.uint8), [45, 30, 15])[:, None].repeat(SHAPE[1], axis=1)


def marked_run(*more, ids=(1, 2, 3)):
    save("flag.png", stripes())
    save("marks.png", strokes(ids))
    segment("flag.png", "--marks", "marks.png", "-o", "out", *more)


def table(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def fill(path, answer, to=None, **style):
    """Fill in a file of points. `answer` takes a row."""
    rows = [row | {"truth": answer(row)} for row in table(path)]
    with Path(to or path).open("w", encoding=style.pop("encoding", "utf-8"), newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), **style)
        writer.writeheader()
        writer.writerows(rows)


def true_id(row):
    return truth()[int(row["y"]), int(row["x"])]


def boxes(path, features):
    """GeoJSON of (properties, left, top, right, bottom)."""
    shapes = [
        {
            "type": "Feature",
            "properties": about,
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[a, b], [c, b], [c, d], [a, d], [a, b]]],
            },
        }
        for about, a, b, c, d in features
    ]
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": shapes}))


def snapshot(folder="."):
    paths = (path for path in Path(folder).rglob("*") if "dpseg-check" not in path.parts)
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}
