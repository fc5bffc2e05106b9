"""The kernels and the shortcuts, against plain versions; and the training script."""

import numpy as np
import pytest

from dev.training import marks as training
from dpseg.groups.marks import kernels, tuned
from dpseg.groups.marks.mixtures import Mixtures, _with_one, margins
from dpseg.groups.marks.pixels import Codebook
from dpseg.groups.marks.stacking import READS
from dpseg.groups.marks.strokes import Points


def test_a_codeword_is_near_its_colours_however_rare_they_are():
    colours = np.random.default_rng(0).normal(50, 5, (5000, 3)).astype(np.float32)
    colours[:3] = 50, 120, 0
    book = Codebook.of(colours, np.ones(3, np.float32))
    words = book.codewords(colours)
    assert np.linalg.norm(book.colours[words] - colours, axis=1).mean() < 1.2
    assert book.colours[words[0]] == pytest.approx(colours[0])
    points, node = (colours - book.centre) @ book.rotation, np.ones(len(colours), int)
    while node[0] < len(book.axes):
        node = 2 * node + (points[np.arange(len(node)), book.axes[node]] > book.cuts[node])
    assert np.array_equal(words, node - len(book.axes))


def test_snap():
    rng = np.random.default_rng(0)
    coarse, colours = rng.random((4, 5, 2), np.float32), rng.random((9, 7, 2), np.float32)
    numbers, found = np.arange(20, dtype=np.int32).reshape(4, 5), np.empty((9, 7), np.int32)
    rows, columns = rng.uniform(0, 3, 9), rng.uniform(0, 4, 7)
    kernels.snap(colours, rows, columns, coarse, numbers, found)
    for i, j in np.ndindex(found.shape):
        away = np.indices((4, 5)) - np.array([rows[i], columns[j]])[:, None, None]
        cost = (away**2).sum(axis=0) + ((coarse - colours[i, j]) ** 2).sum(axis=2)
        assert found[i, j] == np.where((abs(away) < 1).all(axis=0), cost, np.inf).argmin()


def test_decide():
    rng, ids = np.random.default_rng(0), np.array([2, 5, 9], np.uint16)
    pixels, found = rng.integers(0, 6, (3, 200), np.int32), np.empty(200, np.uint16)
    base, (weights, evidence) = rng.random((6, 3), "f4"), rng.random((2, 6, 3, len(READS)), "f4")
    kernels.decide(pixels, base, weights, evidence, READS, ids, found)
    terms = [weights[pixels[0], :, j] * evidence[pixels[r], :, j] for j, r in enumerate(READS)]
    assert np.array_equal(found, ids[(base[pixels[0]] + sum(terms)).argmax(axis=1)])


def test_margins():
    scores = np.random.default_rng(0).integers(0, 4, (4, 50)).astype(float)
    plain = [scores[k] - np.delete(scores, k, axis=0).max(axis=0) for k in range(4)]
    assert np.array_equal(margins(scores), plain)


def test_a_stroke_is_left_out_of_a_regression_as_by_a_new_fit():
    rng, strokes = np.random.default_rng(0), np.arange(24) // 4
    shapes = (3,), (2, 3), (3, 35), (4,), (0,)
    features = (rng.standard_normal((24, *shape), np.float32) for shape in shapes)
    mixtures = Mixtures(
        Points(1 + strokes // 3, strokes, 0 * strokes, *features), np.eye(35), np.ones(35)
    )
    ((view, (_, left_out)),) = mixtures._regressions.items()
    design, targets = _with_one(mixtures._own[view][1]).astype(float), 2 * np.eye(2)[strokes // 3]
    rest, ridge = design[4:], 12 * tuned.RIDGE * np.eye(design.shape[1])
    fitted = np.linalg.solve(rest.T @ rest + ridge, rest.T @ targets[4:])
    assert pytest.approx(design[:4] @ fitted, abs=1e-4) == left_out[:, :4].T


def test_training_learns_its_tasks():
    rng = np.random.default_rng(0)
    truth = 1 + (np.arange(48) // 12 % 2).astype(np.uint8) * np.ones((40, 1), np.uint8)
    image = (80 * truth + rng.normal(0, 10, truth.shape)).astype(np.uint8)
    tasks = list(filter(None, training.tasks_of(rng, [(image, [truth] * 2)], None, is_photo=False)))
    scores = tasks[0].inputs.scores(list(training.fit_stages(tasks, steps=40)))
    assert scores.chances[tasks[0].kinds, tasks[0].pixels[0]].mean() > 0.8
