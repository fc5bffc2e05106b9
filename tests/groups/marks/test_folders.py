"""Marks on some pictures, carried to others of another exposure, share or magnification."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image

import dpseg
from dev.scores.folders import score
from dev.scores.marks import overlap
from dev.simulation import folders
from dev.simulation.strokes import draw_marks
from dpseg.groups.confidence.warning import PROBABLY_WRONG
from dpseg.groups.marks import MarkModel, alignment, examples, prepare, summary_of
from dpseg.groups.marks.pool import pool_of
from dpseg.image import read_picture

QUICK = {"iters": 10, "chains": 1, "threads": 1, "regions": False}
LEVELS = np.array([60, 120, 180])


def phases(seed, shares=(0.3, 0.4, 0.3), gain=1.0, offset=0):
    rng = np.random.default_rng(seed)
    truth = folders.layout(rng, np.array(shares), 9)[:96, :128]
    image = gain * LEVELS[truth] + offset + rng.normal(0, 5, truth.shape)
    return image.clip(0, 255).astype(np.uint8), truth + 1


def strokes(truth):
    return draw_marks(np.random.default_rng(3), truth)


def seen(image):
    return prepare(read_picture(image))


@pytest.fixture(scope="module")
def taught():
    image, truth = phases(0)
    return summary_of(seen(image), strokes(truth)[None])


@pytest.mark.parametrize(
    ("share", "gain"), [(0, 0.7), (0, 1.25), (0.02, 1.2), (0.3, 0.55), (0.6, 1.3), (0.9, 0.75)]
)
def test_each_picture_has_its_own_shares_and_exposure(taught, share, gain):
    image, truth = phases(1, ((1 - share) / 2, (1 - share) / 2, share), gain, 4)
    found = MarkModel.of([taught]).apply(seen(image))
    assert score(found.ids[0], truth, ()).error < 2
    assert not found.notes or share in (0, 0.9)  # With a kind all but absent, it may well doubt.


def test_kinds_of_one_mean_grey_carry_when_one_is_absent():
    first, second, absent, *_, most = folders.folder(3)
    model = MarkModel.of([summary_of(seen(one.image), one.marks[None]) for one in (first, second)])
    for one in (absent, most):
        assert score(model.apply(seen(one.image)).ids[0], one.truth, ()).error < 2


def test_one_stroke_on_a_darker_picture_does_not_turn_the_rest(taught):
    dark, truth = phases(2, gain=0.6)  # Its middle phase has the marked picture's darkest grey.
    stroke = (strokes(truth) == 2) * np.uint8(2)
    model = MarkModel.of([summary_of(seen(dark), stroke[None]), taught])
    assert overlap(model.apply(seen(dark), stroke[None]).ids[0], truth) > 0.95
    for seed, gain in ((0, 1), (4, 0.8)):
        image, truth = phases(seed, gain=gain)
        assert overlap(model.apply(seen(image)).ids[0], truth) > 0.95


@settings(max_examples=12)
@given(st.floats(0.6, 1.5), st.floats(-4, 4))
def test_a_known_gain_and_offset_are_recovered(taught, gain, offset):
    appearance = taught.picture.appearance.copy()
    appearance[..., 0] = gain * appearance[..., 0] + offset
    appearance[..., 6:19] += 0.7 * np.log(gain)  # The textures' log energies
    found = pool_of([taught.picture]).align(appearance)
    undone = found.shift.undone(appearance)
    assert undone[:, 0, 0] == pytest.approx(taught.picture.appearance[:, 0, 0], abs=2)
    assert found.shares == pytest.approx(taught.picture.shares, abs=0.04)


def test_the_gaussian_kernels_match_a_plain_reference():
    points, centres = np.random.default_rng(0).normal(size=(2, 3, 7, 4))
    plain = np.exp(-np.square(points[:, :, None] - centres[:, None]).sum(axis=3) / 2)
    assert alignment._gaussian(points, centres) == pytest.approx(plain)


def test_views_are_judged_by_a_picture_that_is_left_out(taught):
    image, truth = phases(5)
    swapped = np.uint8([0, 3, 2, 1])[strokes(truth)]
    same, other = (summary_of(seen(image), m[None]).picture for m in (strokes(truth), swapped))
    agreeing, contrary = (pool_of([taught.picture, one]) for one in (same, other))
    assert len(np.unique(agreeing.mixtures.folds)) == 2
    assert agreeing.mixtures.reliability[:, 1].min() > 0.7
    assert contrary.mixtures.reliability[[0, 2], 1].max() < 0
    assert contrary.stroke_mixtures.reliability[[0, 2], 1].min() > -0.3

    found = MarkModel.of([taught, replace(taught, picture=other)]).apply(seen(phases(6)[0]))
    (warning,) = found.notes
    assert warning.startswith(PROBABLY_WRONG) and "mark this picture" in warning


def test_a_picture_that_two_exposures_explain_gets_a_warning_and_wide_intervals(here):
    image, truth = phases(0)
    dpseg.segment(image, marks=strokes(truth), **QUICK).save_model("model.json")
    between = phases(1, (0, 1, 0), 1.15)[0]  # Or the brightest phase, at a gain of 0.77
    result = dpseg.segment(between, model="model.json", regions=False)
    (warning,) = (text for text in result.warnings if text.startswith(PROBABLY_WRONG))
    assert "another exposure" in warning
    low, high = max(result.save("out")["groups"], key=lambda one: one["share"])["share_interval"]
    assert high - low > 0.3


def test_a_marked_picture_is_labelled_alike_by_the_page_s_quicker_model(taught):
    image, truth = phases(7, gain=0.8)
    here, marks = seen(image), strokes(truth)[None]
    whole, quick = (MarkModel.of([taught, summary_of(here, marks, carry=c)]) for c in (True, False))
    stored = MarkModel.from_record(json.loads(json.dumps(whole.record())), 3)
    for model in (quick, stored, pickle.loads(pickle.dumps(whole))):
        assert_array_equal(model.preview(here, marks).ids, whole.apply(here, marks).ids[0])


def test_a_model_keeps_few_pictures_but_every_kind(taught, monkeypatch):
    monkeypatch.setattr(examples, "MOST_PICTURES", 1)
    image, truth = phases(8)
    again, new = (summary_of(seen(image), (n * (strokes(truth) == 3))[None]) for n in (3, 9))
    model = MarkModel.of([again, new, taught])
    assert [set(one.ids) for one in model.examples.pictures] == [{1, 2, 3}, {9}]


def grains(seed, zoom):
    """Fine and coarse grain of one mean grey. At twice the zoom, the fine is like the coarse."""
    rng, size = np.random.default_rng(seed), round(128 * zoom)
    fine, coarse = (folders.smooth_noise(rng, (256, 256), grain) for grain in (2, 4.5))
    truth = 1 + (np.indices((256, 256))[seed % 2] > 128)
    image = (128 + 30 * np.where(truth == 1, fine, coarse)).clip(0, 255).astype(np.uint8)
    ways = Image.Resampling.BOX, Image.Resampling.NEAREST
    pairs = zip((image, truth.astype(np.uint8)), ways, strict=True)
    return tuple(np.array(Image.fromarray(a).resize((size, size), way)) for a, way in pairs)


def test_another_pixel_size_is_allowed_for_or_warned_of(here):
    (image, truth), options = grains(0, 1), {"model": "model.json", "regions": False}
    dpseg.segment(image, marks=strokes(truth), pixel_size="1um", **QUICK).save_model("model.json")
    image, truth = grains(1, 2)
    result = dpseg.segment(image, pixel_size="500nm", **options)
    assert overlap(result.groups, truth) > 0.85
    assert not any("pixel size" in text for text in result.warnings)
    coarser = dpseg.segment(grains(1, 0.5)[0], pixel_size="2um", **options)
    assert any("2.0 times coarser" in text for text in coarser.warnings)


def test_named_channels_are_put_in_order(here):
    def write(name, seed, order):
        truth = phases(seed)[1]
        planes = 200 + 900 * np.eye(3)[truth - 1].T.swapaxes(1, 2) + phases(seed + 9)[0] % 16
        channels = {"axes": "CYX", "Channel": {"Name": [("DNA", "CD45", "CK")[c] for c in order]}}
        planes = planes[order].astype(np.uint16)
        tifffile.imwrite(name, planes, photometric="minisblack", ome=True, metadata=channels)
        return truth

    marks, truth = strokes(write("a.tif", 0, [0, 1, 2])), write("b.tif", 1, [2, 0, 1])
    Image.fromarray(marks).save("a.png")
    model = dpseg.fit(["a.tif", "b.tif"], marks="a.png", bands="all", iters=10, threads=1)
    result = dpseg.segment("b.tif", model=model, regions=False)
    assert overlap(result.groups, truth) > 0.98 and result.bands == ("DNA", "CD45", "CK")
    assert "its bands are put in the model's order: DNA, CD45, CK" in result.notes


@pytest.mark.parametrize(
    "damage", [{"pixel_size": -1}, {"shares": {"shape": [0], "data": ""}}, {"labelled": {}}]
)
def test_a_damaged_picture_is_refused(taught, damage):
    record = json.loads(json.dumps(MarkModel.of([taught]).record()))
    record |= damage
    with pytest.raises((ValueError, KeyError)):
        MarkModel.from_record(record, 3)
