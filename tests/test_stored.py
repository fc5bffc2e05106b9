"""What any release has stored still opens, and what it offered is still there.

Add a folder to tests/stored for each new format, and a list for each release.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from dpseg.paint.store import Store
from dpseg.paint.strokes import rasterise
from dpseg.pipeline.model import FORMAT, Model
from tests.pictures import read
from tests.surface import surface

STORED = Path(__file__).parent / "stored"
RESULTS = sorted(STORED.glob("*/*/summary.json"))
MODELS = sorted([*STORED.glob("*/*/model.json"), *STORED.glob("format-*/*.json")])
EACH_RESULT = pytest.mark.parametrize("summary", RESULTS, ids=lambda p: "/".join(p.parts[-3:-1]))


@EACH_RESULT
def test_an_old_model_labels_and_an_old_summary_is_recognised(dpseg, here, summary):
    shutil.copytree(summary.parents[1], here, dirs_exist_ok=True)
    old, name = json.loads(summary.read_text()), summary.parent.name
    (new,) = dpseg(f"segment {old['input']} --model {name}/model.json --json").records
    for ids in {"labels", "groups"} & old["outputs"].keys():
        assert np.array_equal(read(new["outputs"][ids]), read(f"{name}/{ids}.png"))
    assert old.keys() <= new.keys()
    assert new["classes"] == old["classes"] and new["k"]["posterior"] == old["k"]["posterior"]
    assert new["group_count"] == old.get("group_count")
    (again,) = dpseg(f"segment {old['input']} -o . --iters 4 --json").records
    assert again["outputs"]["summary"] == old["outputs"]["summary"]


def holds(new, old):
    """Whether `new` is `old`, perhaps with more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize("path", MODELS, ids=lambda p: p.relative_to(STORED).as_posix())
def test_an_old_model_opens_whole(path):
    old, new = json.loads(path.read_text()), json.loads(Model.load(path).dumps())
    assert holds(new, old | {"format": FORMAT})


def test_old_strokes_open_whole(here):
    shutil.copytree(STORED / "strokes-1", here / "out")
    (path,), store = (here / "out").glob("*/*.json"), Store(Path("out"))
    time, painting, choices = store.read(store.key(Path("flag.png")))
    store.close()
    new = json.loads(json.dumps({"format": 1, "time": time} | painting.record() | choices.record()))
    assert holds(new, json.loads(path.read_text()))
    ids = rasterise(painting.shown, painting.shape)[0]
    assert (ids[4, 10], ids[30, 30], ids[15, 30]) == (1, 2, 0)


def test_the_current_format_is_stored():
    assert (STORED / f"format-{FORMAT}").is_dir()


def test_no_released_name_is_lost(here):
    lists = sorted(STORED.glob("surface-*.txt"))
    released = {name for path in lists for name in path.read_text().splitlines()}
    assert "option: segment --iters" in released
    assert sorted(released - surface()) == []
