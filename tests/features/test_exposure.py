"""Gains and offsets of drawn pictures of three phases."""

import json

import numpy as np
import pytest
from scipy import ndimage

from dpseg.features.exposure import Levels, Reference
from dpseg.image import read_picture
from dpseg.pipeline.shared import CONFOUNDED, exposures_differ, uncertainty_coefficient

LEVELS = np.array([60.0, 125, 200])
SHARES = [(0.5, 0.3, 0.2), (0, 0.6, 0.4), (0.2, 0.78, 0.02), (0.7, 0.3, 0), (0.2, 0.2, 0.6)]
EXPOSURES = [(1.0, 0), (0.5, 0), (1.2, -6), (0.8, 8), (0.65, 4)]


def drawn(seed, shares, gain, offset):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.standard_normal((96, 96)), 6)
    ranks = field.argsort(axis=None).argsort().reshape(field.shape) / field.size
    phases = np.digitize(ranks, np.cumsum(shares)[:2])
    image = gain * (LEVELS[phases] + rng.normal(0, 5, phases.shape)) + offset
    return image.clip(0, 255).round().astype(np.uint8), phases


@pytest.fixture(scope="module")
def folder():
    made = [drawn(i, SHARES[i], *EXPOSURES[i]) for i in range(len(SHARES))]
    pictures = [read_picture(image) for image, _ in made]
    return pictures, [phases for _, phases in made], Reference.fit(list(map(Levels.of, pictures)))


def levels_of(picture, phases):
    return np.array([np.mean(picture.samples[0][phases == k]) for k in np.unique(phases)])


def test_each_phase_gets_one_level_though_it_is_rare_or_absent(folder):
    pictures, truths, reference = folder
    standard = levels_of(reference.matched(pictures[0]), truths[0])
    assert np.diff(standard).min() > 40
    for picture, phases in zip(pictures, truths, strict=True):
        found = levels_of(reference.matched(picture), phases)
        assert found == pytest.approx(standard[np.unique(phases)], abs=2)


def test_a_picture_of_one_phase_is_not_stretched_over_several(folder):
    matched = folder[2].matched(read_picture(drawn(9, (0, 1, 0), 0.85, 0)[0]))
    assert matched.samples.std() < 8


def test_the_stored_values_stay_and_a_note_gives_the_gain(folder):
    pictures, _, reference = folder
    matched = reference.matched(pictures[1])
    assert np.array_equal(matched.stored, pictures[1].samples)
    assert "gain is 0.6" in matched.notes[-1]  # 0.5, beside the median picture's 0.8


def test_a_reference_is_saved_whole_and_a_damaged_one_refused(folder):
    pictures, _, reference = folder
    record, levels = json.loads(json.dumps(reference.record())), Levels.of(pictures[2])
    assert Reference.from_record(record).exposure(levels) == reference.exposure(levels)
    with pytest.raises(ValueError, match="impossible"):
        Reference.from_record(record | {"prior": [[0] * 3] * 2})


def test_bands_masks_and_blank_pictures():
    image, phases = drawn(0, SHARES[0], 1, 0)
    bands = image[..., None] * np.array([1, 0.5, 2, 3, 1], np.float32)
    first, second = (read_picture(bands * g, bands="all", mask=phases < 2) for g in (1, 0.6))
    matched = Reference.fit([Levels.of(first)]).matched(second)
    assert matched.samples[first.valid] == pytest.approx(first.samples[first.valid], rel=0.05)
    blank = read_picture(np.zeros((3, 2), np.uint8))
    assert not Reference.fit([Levels.of(blank)] * 2).matched(blank).samples.any()


def test_groups_that_tell_the_pictures_apart():
    assert uncertainty_coefficient(np.array([[0.97, 0.03], [0.05, 0.95], [0, 1]])) > CONFOUNDED
    assert uncertainty_coefficient(np.array(SHARES)) < CONFOUNDED
    assert uncertainty_coefficient(np.ones((3, 1))) == 0


def test_other_shares_are_not_taken_for_another_exposure(folder):
    assert exposures_differ(list(map(Levels.of, folder[0])))
    even = [read_picture(drawn(i, shares, 1, 0)[0]) for i, shares in enumerate(SHARES)]
    assert not exposures_differ(list(map(Levels.of, even)))
