"""What a few strokes give, on drawn pictures whose kinds are known."""

import json
import pickle

import numpy as np
import pytest

from dev.scores.marks import overlap
from dpseg.groups.marks import MarkModel, Prepared, prepare, prepared, summary_of
from dpseg.image import read_picture

INKS = np.array([[0, 0, 0], [225, 220, 205], [200, 40, 40], [40, 70, 190], [50, 160, 70]])
Y, X = np.indices((64, 96))


def discs(seed=0, inks=(2, 3, 4, 4, 2, 3)):
    """Two rows of three discs on paper, which is ink 1."""
    truth = np.ones((64, 96), np.uint8)
    for number, ink in enumerate(inks):
        truth[np.hypot(Y - 16 - number // 3 * 32, X - 16 - number % 3 * 32) < 11] = ink
    noise = np.random.default_rng(seed).normal(0, 4, (64, 96, 3))
    return (INKS[truth] + noise).clip(0, 255).astype(np.uint8), truth


def strokes(paper, *top_row):
    marks = np.zeros((1, 64, 96), np.uint16)
    marks[0, 31:33, 5:60] = paper
    for number, mark in enumerate(top_row):
        marks[0, 15:18, 10 + 32 * number : 22 + 32 * number] = mark
    return marks


def labelled(seen, marks, discover=False):
    return MarkModel.of([summary_of(seen, marks, discover)], discover).apply(seen, marks)


IMAGE, TRUTH = discs()


@pytest.fixture(scope="module")
def seen():
    return prepare(read_picture(IMAGE))


def test_ids_keep_their_gaps_and_a_kind_may_look_two_ways(seen):
    found = labelled(seen, strokes(300, 7, 7, 2))
    assert (found.numbers, found.marked) == ((2, 7, 300), (True,) * 3)
    assert overlap(found.ids[0], np.array([0, 300, 7, 7, 2])[TRUTH]) > 0.97
    assert found.counts.tolist() == [np.sum(found.ids == number) for number in found.numbers]
    assert found.colours[0] == pytest.approx(INKS[4], abs=8)


def test_marked_pixels_keep_their_mark(seen):
    marks = strokes(1, 2, 3, 4)
    marks[0, 60, 30:33] = 3
    assert np.array_equal(labelled(seen, marks).ids[marks > 0], marks[marks > 0])


def test_unmarked_kinds_open_groups_only_when_asked(seen):
    marks = strokes(1, 2)
    assert set(np.unique(labelled(seen, marks).ids)) == {1, 2}
    found = labelled(seen, marks, discover=True)
    assert found.marked == (True, True, False, False)
    blue, green = found.ids[0, 16, 48], found.ids[0, 16, 80]
    assert overlap(found.ids[0], np.array([0, 1, 2, blue, green])[TRUTH]) > 0.97 and blue != green
    assert all(labelled(seen, strokes(1, 2, 3, 4), discover=True).marked)


def test_one_kind_alone_implies_discovery(seen):
    found = labelled(seen, strokes(0, 5))
    assert found.marked == (True, False, False, False)
    assert np.mean((found.ids[0] == 5) == (TRUTH == 2)) > 0.995
    blank = labelled(prepare(read_picture(0 * IMAGE)), strokes(1))
    assert (blank.ids == 1).all() and "only one kind" in blank.notes[0]


def test_textures_of_one_mean_colour():
    pattern = np.where(X < 48, np.sin(X * 1.5), np.sin(Y * 1.5))
    image = 128 + 50 * pattern + np.random.default_rng(0).normal(0, 5, X.shape)
    marks = np.zeros((1, 64, 96), np.uint8)
    marks[0, [10, 50], 8:30], marks[0, [10, 50], 66:88] = 1, 2
    found = labelled(prepare(read_picture(image.astype(np.uint8))), marks)
    assert overlap(found.ids[0], 1 + (X >= 48)) > 0.9


def test_position_parts_two_things_that_look_the_same(seen):
    marks = strokes(1, 2, 3, 4)
    marks[0, 47:50, 42:54] = 5  # The second red disc
    found = labelled(seen, marks).ids[0]
    assert np.mean(found[(TRUTH == 2) & (Y < 32)] == 2) > 0.9
    assert np.mean(found[(TRUTH == 2) & (Y > 32)] == 5) > 0.9


def test_strokes_on_two_pictures_teach_a_saved_model_that_labels_a_third(seen):
    second = prepare(read_picture(discs(1, (4, 3, 3, 2, 2, 4))[0]))
    parts = [summary_of(seen, strokes(1, 2)), summary_of(second, strokes(0, 4, 3))]
    model = MarkModel.of(pickle.loads(pickle.dumps(parts)))
    assert overlap(model.apply(seen, strokes(1, 2)).ids[0], TRUTH) > 0.97
    image, truth = discs(2, (3, 3, 2, 3, 2, 2))
    third, record = prepare(read_picture(image)), json.loads(json.dumps(model.record()))
    found = MarkModel.from_record(record, 3).apply(third)
    assert np.array_equal(found.ids, model.apply(third).ids)
    assert overlap(found.ids[0], truth) > 0.97 and found.counts[3] < 10
    assert not found.notes and "not used" in model.apply(third, strokes(1, 9)).notes[0]
    record["arrays"]["layout"] = record["arrays"]["shown"]
    with pytest.raises(ValueError, match="do not fit"):
        MarkModel.from_record(record, 3)


def test_one_marked_slice_of_masked_bands_serves_the_stack():
    stack = np.stack([IMAGE, IMAGE[::-1], IMAGE]) @ np.random.default_rng(0).random((3, 30))
    mask = np.stack([X > 2, X > 2, X < 0])
    picture = read_picture(stack.astype(np.float32), stack=True, bands="all", mask=mask)
    found = labelled(prepare(picture), np.pad(strokes(1, 2, 3, 4), [(0, 2), (0, 0), (0, 0)]))
    assert np.array_equal(found.ids > 0, mask)
    assert overlap(found.ids[1], TRUTH[::-1] * mask[1]) > 0.95


def test_tokens_help_to_part_what_looks_the_same():
    image, truth = discs(inks=(2,) * 6)
    odd = (X // 32 + Y // 32) % 2
    kinds = np.where(truth == 2, 2 + odd, 1)
    tokens = np.eye(384)[kinds[2::4, 2::4]] + np.random.default_rng(0).normal(
        0, 0.02, (16, 24, 384)
    )
    without, given = (
        overlap(labelled(Prepared(read_picture(image), grid), strokes(1, 2, 3, 2)).ids[0], kinds)
        for grid in (None, tokens[None].astype(np.float32))
    )
    assert given > without + 0.15


def test_a_large_picture_has_sharp_borders_and_a_preview_that_agrees(monkeypatch):
    monkeypatch.setattr(prepared, "PREVIEW_PIXELS", 50_000)
    image, truth, marks = (a.repeat(7, 0).repeat(7, 1) for a in (IMAGE, TRUTH, strokes(1, 2, 3)[0]))
    large = prepare(read_picture(image))
    model = MarkModel.of([summary_of(large, marks[None])])
    ids, preview = (
        model.apply(large, marks[None], threads=2).ids[0],
        model.preview(large, marks[None]),
    )
    assert large.stride == 3 and np.array_equal(preview.ids, ids[::3, ::3])
    assert overlap(ids, truth * (truth < 4)) > 0.995
    small = truth[::3, ::3]
    assert preview.doubt[small == 4].mean() > 3 * preview.doubt[small < 4].mean()


@pytest.mark.parametrize("shape", [(1, 2), (3, 3), (2, 40)])
def test_tiny_pictures(shape):
    image = np.linspace(0, 255, np.prod(shape)).astype(np.uint8).reshape(shape)
    marks = np.zeros((1, *shape), np.uint8)
    marks[0, 0, 0], marks[0, -1, -1] = 1, 2
    assert set(np.unique(labelled(prepare(read_picture(image)), marks).ids)) == {1, 2}
