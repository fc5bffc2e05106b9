"""The choice of the subject: by looks, by the network and by marks."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dev.training import subject as training
from dpseg import segment
from dpseg.features import lab_of
from dpseg.features.deep import Tokens
from dpseg.features.deep.tokens import unit
from dpseg.features.merge_tree import merge_tree
from dpseg.groups.base import Grouping
from dpseg.image import read_picture
from dpseg.subject import find_subject, main_parts, marked_subject, probe, saliency
from dpseg.subject.cues import cut_of
from dpseg.weights.dense import load_network
from tests.pictures import photo

Y, X = np.mgrid[:90, :120]
BALL = np.hypot(Y - 50, X - 52) < 21


def scene(thing=BALL):
    ground = np.where((Y < 35)[..., None], [150, 190, 235], [70, 130, 50])
    noise = np.random.default_rng(0).normal(0, 5, ground.shape)
    return (np.where(thing[..., None], [210, 60, 40], ground) + noise).clip(0, 255).astype(np.uint8)


def found_in(image, mask=None):
    picture = read_picture(image, mask=mask)
    return find_subject(lab_of(picture), merge_tree(picture))


def overlap(rgba, truth):
    return np.sum((rgba[..., 3] > 127) & truth) / np.sum((rgba[..., 3] > 127) | truth)


@pytest.mark.parametrize("mask", [None, np.hypot(Y - 45, X - 60) < 52])
def test_a_ball_before_grass_and_sky(mask):
    found = found_in(scene(), mask)
    assert overlap(found.rgba, BALL) > 0.95
    assert not found.notes


@pytest.mark.parametrize(
    "image",
    [
        np.random.default_rng(0).integers(80, 170, (90, 120), np.uint8),
        np.full((40, 40), 90, np.uint8),
        np.zeros((1, 1), np.uint8),
    ],
)
def test_a_picture_of_nothing_gets_a_warning(image):
    result = segment(image, subject=True, iters=20, groups=False)
    assert result.subject.shape == (*image.shape, 4)
    assert any("no clear subject" in line for line in result.warnings)


def test_the_network_finds_the_cup(few_tokens):
    alpha = segment(photo(), features="deep", subject=True, iters=20).subject[..., 3]
    assert alpha[[8, 30, 45], 58].min() == 255
    assert not alpha[[0, 0, -1, -1], [0, -1, 0, -1]].any()


@pytest.mark.parametrize(
    ("inner", "outer", "marked"),
    [(2, 5, (True, True)), (5, 2, (True, True)), (2, 5, (True, False)), (2, 5, (False, True))],
)
def test_of_marked_kinds_the_subject_keeps_clear_of_the_frame(inner, outer, marked):
    thing = (Y > 10) & (abs(X - 60) < 45)  # The larger kind, and it stands on the frame
    ids = np.where(thing, inner, outer).astype(np.uint16)[None]
    grouping = Grouping(ids, np.bincount(ids.ravel())[[2, 5]], None, (), (2, 5), marked)
    assert_array_equal(marked_subject(grouping), thing)


def test_marks_overrule_the_looks():
    other = np.hypot(Y - 65, X - 98) < 11
    image = np.where(other[..., None], np.uint8([60, 60, 120]), scene())
    marks = np.zeros(BALL.shape, np.uint8)
    marks[62:68, 95:101], marks[10:80, 50:54], marks[80:83, 5:115] = 1, 2, 2
    assert overlap(segment(image, marks=marks, subject=True, iters=20).subject, other) > 0.9


def test_a_stray_part_is_left_out_of_the_subject():
    graph = cut_of(merge_tree(read_picture(scene())))
    ball = graph.means(BALL[..., None].astype(np.float32))[:, 0] > 0.5
    stray = np.arange(len(graph)) == graph.numbers[2, 2]
    assert_array_equal(main_parts(graph, 1.0 * (ball | stray)), ball)


def test_training_on_a_drawn_picture_learns_its_figure(tmp_path):
    vectors = unit(np.random.default_rng(0).normal(size=(2, 384)))[BALL[2::5, 2::5] * 1]
    tokens = Tokens(vectors, np.ones((18, 24, 6)), None, np.ones((18, 24)))
    example = training.example(merge_tree(read_picture(scene())), tokens, [BALL + 1])
    training.train([example], tmp_path, steps=200)
    fitted = load_network(probe.WEIGHTS, probe.INPUTS, tmp_path)
    graph, features = example.graph, example.cues
    network = load_network(saliency.WEIGHTS, tuple(features), tmp_path)
    odds = network(np.column_stack(list(features.values())))
    for chosen in (fitted(example.features) > 0.5, odds > 0):
        assert graph.area @ (chosen == (example.figure > 0.5)) > 0.97
