from collections import Counter

import numpy as np
import pytest

from dpseg.regions import borders
from dpseg.regions.cells import find_cells
from dpseg.regions.cues import Cues
from dpseg.regions.features import cell_features
from dpseg.regions.operations import components
from dpseg.regions.survey import diffusion_map, survey_cells
from dpseg.regions.words import histograms
from tests.regions.scenes import inputs, photo


@pytest.fixture(scope="module")
def cues():
    valid = np.ones((40, 60), bool)
    valid[10:20, 25:40] = False
    return Cues.of(*inputs(photo(size=(60, 40))), valid)


def test_the_graph_lists_each_border_with_its_length(cues):
    cells = find_cells(cues)
    expected = Counter()
    for here, there in ((cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1])):
        for a, b in zip(here.flat, there.flat, strict=True):
            if a != b and min(a, b) >= 0:
                expected[min(a, b), max(a, b)] += 1
    graph = survey_cells(cues, cells)
    assert dict(zip(map(tuple, graph.pairs), graph.borders.size, strict=True)) == expected


def test_merging_the_graph_equals_surveying_the_merged_cells(cues):
    cells = find_cells(cues)
    graph = survey_cells(cues, cells)
    region = components(len(graph), *graph.pairs[::4].T)
    merged, direct = graph.merged(region), survey_cells(cues, np.append(region, -1)[cells])
    np.testing.assert_array_equal(merged.pairs, direct.pairs)
    np.testing.assert_allclose(merged.regions.table, direct.regions.table, rtol=1e-4, atol=1e-2)
    for name in ("size", "moments", "level"):
        np.testing.assert_allclose(merged.borders[name], direct.borders[name], atol=1e-4)


def test_features_ignore_the_order_of_the_classes(cues):
    cells = find_cells(cues)
    reversed_classes = Cues(cues.valid, cues.lab, cues.roots[..., ::-1], cues.texture)
    first, second = (cell_features(survey_cells(c, cells)) for c in (cues, reversed_classes))
    np.testing.assert_allclose(first, second, atol=1e-4)


def test_square_gaps_match_a_plain_reference():
    rng = np.random.default_rng(0)
    image = rng.random((6, 9, 5), np.float32)
    here, there = rng.uniform(-3, 12, (2, 50, 2))
    found = np.empty((50, 2), np.float32)
    borders._square_gaps(image, here, there, np.array([2, 5]), found)
    a, b = (image[*np.rint(p).astype(int).clip(0, (5, 8)).T] for p in (here, there))
    np.testing.assert_allclose(found, np.add.reduceat((a - b) ** 2, [0, 2], axis=1), atol=1e-6)


def test_histograms_count_every_labelled_pixel():
    labels = np.array([[0, 0, 0], [1, -1, 1], [1, 1, 1]])
    assert histograms(np.array([[0, 1], [2, 2]]), labels, 2).tolist() == [[2, 1, 0], [1, 1, 3]]


def test_diffusion_keeps_the_sides_of_a_strong_outline_apart():
    y, x = np.mgrid[:40, :60]
    cues = Cues.of(np.zeros((40, 60, 3)), np.ones((40, 60, 1)), None)
    graph = survey_cells(cues, y // 10 * 6 + x // 10)
    left = np.arange(24) % 6 < 3
    outline = left[graph.pairs[:, 0]] != left[graph.pairs[:, 1]]
    position = diffusion_map(graph, np.where(outline, 3.0, -5.0))
    distance = np.linalg.norm(position[graph.pairs[:, 0]] - position[graph.pairs[:, 1]], axis=1)
    assert distance[outline].min() > 1.5 * distance[~outline].max()
