"""Groups of regions, from end to end."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dpseg
from dev.simulation.pictures import simulate
from dpseg.errors import InputError
from dpseg.groups.unit import region_odds
from dpseg.image import read_picture
from tests.pictures import photo

QUICK = {"iters": 20, "chains": 1, "threads": 1}
IMAGE = photo(width=210)


@pytest.fixture(scope="module")
def result():
    return dpseg.segment(IMAGE, **QUICK)


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    result.save_model(path)
    return path


def test_the_picture_chooses_the_unit():
    for name in ("coffee.png", "chelsea.png", "astronaut.png"):
        assert region_odds(read_picture(photo(name, 300))) > 0
    for seed in (0, 1, 2, 3, 1640):  # A drawing, particles, layers, phases and blemishes
        assert region_odds(read_picture(simulate(seed)[0])) < 0
    assert region_odds(read_picture(np.full((200, 200), 9, np.uint8))) < 0


def test_a_photos_groups_are_unions_of_regions_whatever_is_written(result):
    assert result._model.groups.model.name == "regions by histograms"
    regions = result._found.analysis.hierarchy.cut(count=48)
    assert len(np.unique(regions * 1000 + result.groups.astype(int))) == 48
    assert max(result.group_count, key=result.group_count.get) == result.groups.max() > 1
    assert (np.diff(result.group_shares) <= 0).all()
    assert_array_equal(dpseg.segment(IMAGE, regions=False, **QUICK).groups, result.groups)


@pytest.mark.parametrize("wanted", [1, 5, 30])
def test_a_told_count_is_exact(wanted, here):
    told = dpseg.segment(IMAGE, groups=wanted, **QUICK)
    assert np.unique(told.groups).tolist() == list(range(1, wanted + 1))
    told.save_model("model.json")
    assert_array_equal(dpseg.segment(IMAGE, model="model.json").groups, told.groups)


def test_a_saved_model_keeps_its_ids_in_other_pictures_and_in_stacks(result, saved):
    mirrored = dpseg.segment(IMAGE[:, ::-1], model=saved).groups
    assert np.mean(mirrored[:, ::-1] == result.groups) > 0.85
    stack = dpseg.segment(np.array([IMAGE[:, ::-1], IMAGE]), stack=True, model=saved)
    assert_array_equal(stack.groups, [mirrored, result.groups])
    assert dpseg.segment(IMAGE, model=saved, groups=6).groups.max() == 6
    assert dpseg.segment(IMAGE[:1, :1], model=saved).groups.min() > 0


def test_what_is_masked_has_no_say(saved):
    mask = np.ones(IMAGE.shape[:2], bool)
    mask[:, 100:104] = mask[:20, :30] = False
    groups = dpseg.segment(IMAGE, mask=mask, model=saved).groups
    assert_array_equal(groups > 0, mask)
    assert_array_equal(
        dpseg.segment(IMAGE * mask[..., None], mask=mask, model=saved).groups, groups
    )


def test_shared_groups_mean_the_same_in_each_picture():
    model = dpseg.fit([IMAGE, IMAGE[:, ::-1]], **QUICK)
    one, other = (dpseg.segment(image, model=model).groups for image in (IMAGE, IMAGE[:, ::-1]))
    assert one.max() > 1 and not model.warnings
    assert np.mean(one == other[:, ::-1]) > 0.85


def test_a_model_warns_if_the_weights_that_it_needs_have_changed(saved, tmp_path):
    record = json.loads(saved.read_text())
    assert list(record["weights"]) == ["edges", "fine-merges", "coarse-merges"]
    assert not dpseg.segment(IMAGE, model=saved).warnings
    record["weights"]["edges"] = "0" * 64
    (tmp_path / "older.json").write_text(json.dumps(record))
    (warning,) = dpseg.segment(IMAGE, model=tmp_path / "older.json").warnings
    assert "weights have changed since the model was fitted (edges)" in warning


@pytest.mark.parametrize(
    "damage", [{"ids": [2]}, {"merges": []}, {"regions": 0}, {"exemplars": []}, {"shares": [1]}]
)
def test_a_damaged_model_is_refused(saved, damage, tmp_path):
    record = json.loads(saved.read_text())
    record["groups"] |= damage
    (tmp_path / "damaged.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="damaged"):
        dpseg.segment(IMAGE, model=tmp_path / "damaged.json")
