"""What any release has stored still opens. Add a folder to tests/stored for each new format."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.pictures import read


@pytest.mark.parametrize(
    "stored", sorted((Path(__file__).parent / "stored").iterdir()), ids=lambda p: p.name
)
def test_an_old_model_labels_and_an_old_summary_is_recognised(dpseg, here, stored):
    shutil.copytree(stored, here, dirs_exist_ok=True)
    old = json.loads(Path("flag/summary.json").read_text())
    (new,) = dpseg("segment flag.png --model flag/model.json --json").records
    assert np.array_equal(read(new["outputs"]["labels"]), read("flag/labels.png"))
    assert old.keys() <= new.keys()
    assert new["classes"] == old["classes"] and new["k"]["posterior"] == old["k"]["posterior"]
    (again,) = dpseg("segment flag.png -o . --iters 4 --json").records
    assert again["outputs"]["summary"] == old["outputs"]["summary"]
