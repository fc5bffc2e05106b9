from collections import Counter

import numpy as np
import pytest

from dpseg.regions.cells import find_cells
from dpseg.regions.features import patch_features
from dpseg.regions.operations import components
from dpseg.regions.survey import diffusion_map, survey_cells, survey_patches
from dpseg.regions.words import histograms, word_maps
from tests.regions.scenes import cues_of, photo, scene_of


@pytest.fixture(scope="module")
def cues():
    valid = np.ones((40, 60), bool)
    valid[10:20, 25:40] = False
    return cues_of(photo(size=(60, 40)), valid)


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
    for name in ("size", "edge", "moments", "level"):
        np.testing.assert_allclose(merged.borders[name], direct.borders[name], atol=1e-3)


def test_features_ignore_the_order_of_the_classes(cues):
    cells = find_cells(cues)
    graph, classes = survey_cells(cues, cells), scene_of(photo(size=(60, 40))).classes
    first, second = (
        patch_features(
            survey_patches(word_maps(cues), order, cells, graph, np.zeros(len(graph.pairs)))
        )
        for order in (classes, lambda pixels: classes(pixels)[:, ::-1])
    )
    np.testing.assert_allclose(first, second, atol=1e-3)


def test_histograms_count_every_labelled_pixel():
    labels = np.array([[0, 0, 0], [1, -1, 1], [1, 1, 1]])
    assert histograms(np.array([[0, 1], [2, 2]]), labels, 2).tolist() == [[2, 1, 0], [1, 1, 3]]


def test_diffusion_keeps_the_sides_of_a_strong_outline_apart():
    y, x = np.mgrid[:40, :60]
    cues = cues_of(np.zeros((40, 60, 3), np.uint8), np.ones((40, 60), bool))
    graph = survey_cells(cues, y // 10 * 6 + x // 10)
    left = np.arange(24) % 6 < 3
    outline = left[graph.pairs[:, 0]] != left[graph.pairs[:, 1]]
    position = diffusion_map(graph, np.where(outline, 3.0, -5.0))
    distance = np.linalg.norm(position[graph.pairs[:, 0]] - position[graph.pairs[:, 1]], axis=1)
    assert distance[outline].min() > 1.5 * distance[~outline].max()
