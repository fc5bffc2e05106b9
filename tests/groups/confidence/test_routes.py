"""The groups' confidence and the warning, from end to end on every route."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage
from sklearn.metrics import roc_auc_score

import dpseg as library
from dev.scores.confidence import right_pixels
from dev.simulation.strokes import draw_marks
from dpseg.errors import InputError
from dpseg.groups import doubt
from dpseg.groups.confidence.warning import PROBABLY_WRONG
from tests.pictures import flag, photo, read, save

QUICK = {"iters": 20, "chains": 1, "threads": 1, "regions": False}


def phases(noise=22, shape=(130, 150), grain=4):
    rng = np.random.default_rng(5)
    truth = 1 + (ndimage.gaussian_filter(rng.normal(size=shape), grain) > 0).astype(np.uint8)
    image = ndimage.gaussian_filter(40.0 * truth + 70, 1) + rng.normal(0, noise, shape)
    return image.clip(0, 255).astype(np.uint8), truth


def assert_calibrated(result, truth):
    known = truth > 0
    right, sure = right_pixels(truth, result.groups)[known], result.group_confidence[known] / 255
    assert roc_auc_score(right, sure) > 0.8
    assert sure.mean() == pytest.approx(right.mean(), abs=0.15)
    assert_array_equal(result.group_confidence > 0, known)


def test_groups_of_pixels_under_a_mask():
    image, truth = phases()
    truth[:30, :40] = 0
    assert_calibrated(library.segment(image, mask=truth > 0, groups=2, **QUICK), truth)


def test_a_stack_with_an_empty_slice():
    image, truth = phases(shape=(4, 70, 90))
    truth[0] = 0
    assert_calibrated(library.segment(image, stack=True, mask=truth > 0, groups=2, **QUICK), truth)


@pytest.mark.parametrize("points", [1 << 19, 3000])
def test_marks_on_a_grid_of_any_stride(monkeypatch, points):
    monkeypatch.setattr(doubt, "_POINTS", points)
    image, truth = phases(grain=9)
    marks = draw_marks(np.random.default_rng(2), truth)
    result = library.segment(image, marks=marks, **QUICK)
    assert_calibrated(result, truth)
    assert (result.group_confidence[marks > 0] == 255).all()


@pytest.mark.parametrize("image", [photo(width=210), phases()[0]], ids=["regions", "pixels"])
def test_a_saved_model_is_as_sure_as_its_fit_and_an_older_one_nearly(here, image):
    result = library.segment(image, **QUICK)
    result.save_model("model.json")
    sure = result.group_confidence
    assert_array_equal(library.segment(image, model="model.json").group_confidence, sure)
    borders = ndimage.morphological_gradient(result.groups, 3) > 0
    assert sure[borders].mean() < sure[~borders].mean() - 25

    record = json.loads(Path("model.json").read_text())
    draws = record["groups"].pop("draws")
    Path("older.json").write_text(json.dumps(record))
    older = library.segment(image, model="older.json").group_confidence
    assert np.corrcoef(older.ravel(), sure.ravel())[0, 1] > 0.6
    record["groups"]["draws"] = np.add(draws, 9999).tolist()
    Path("damaged.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="draws"):
        library.segment(image, model="damaged.json")


def test_a_drawing_is_sure_and_no_groups_have_no_confidence():
    assert library.segment(flag(), **QUICK).group_confidence.min() > 250
    assert library.segment(flag(), groups=False, **QUICK).group_confidence is None


def test_a_batch_tells_which_picture_is_probably_wrong(dpseg):
    Path("in").mkdir()
    save("in/clear.png", np.tile(np.uint8([40, 100, 160, 220]).repeat(30), (100, 1)))
    save("in/murky.png", phases(noise=80, grain=3)[0])  # It has two phases, not four.
    code, (clear, murky), err = dpseg(
        "segment in --iters 20 --groups 4 --no-regions --jobs 1 --json"
    )
    (warning,) = (text for text in murky["warnings"] if text.startswith(PROBABLY_WRONG))
    assert code == 0 and not clear["warnings"] and "dpseg mark" in warning
    assert f"warning: in/murky.png: {warning}" in err and "0 failed, 1 with warnings" in err
    assert read(murky["outputs"]["group_confidence"]).mean() < 0.75 * 255
    with Path("dpseg-out/results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [warning in row["warnings"] for row in rows] == [False] * 4 + [True] * 4
    assert {row["interval_covers"] for row in rows} == {murky["share_interval_covers"]}
