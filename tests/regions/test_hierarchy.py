"""What other stages read from a hierarchy."""

from collections import defaultdict

import numpy as np
import pytest

from dpseg.regions import pool
from dpseg.regions.cut import Cut
from dpseg.regions.operations import neighbours
from dpseg.regions.scale import at_centres
from tests.regions.scenes import DUTCH, hierarchy_of, photo, same_partition, stripes


@pytest.fixture(scope="module")
def masked():
    valid = np.ones((40, 60), bool)
    valid[:, 20:23] = False
    return hierarchy_of(photo(size=(60, 40)), valid)


def graph_of(hierarchy):
    tree = hierarchy.tree
    return Cut.of(tree, tree.superpixels + 1, np.add(*neighbours(hierarchy.maps.edge)) / 2)


def test_adjacency_against_a_loop_over_pixels(masked):
    superpixels, edge, found = masked.tree.superpixels, masked.maps.edge, defaultdict(list)
    for p in np.ndindex(40, 60):
        for q in ((min(p[0] + 1, 39), p[1]), (p[0], min(p[1] + 1, 59))):
            a, b = sorted((superpixels[p], superpixels[q]))
            if 0 <= a < b:
                found[a, b].append((edge[p] + edge[q]) / 2)
    graph = graph_of(masked)
    pairs, lengths, mean_edge = graph.pairs, graph.borders.size, graph.borders.mean("edge")[:, 0]
    assert list(map(tuple, pairs)) == sorted(found)
    assert lengths.tolist() == [len(found[a, b]) for a, b in pairs]
    np.testing.assert_allclose(mean_edge, [np.mean(found[a, b]) for a, b in pairs], atol=1e-4)
    coarser = np.append(0, 1 + graph.level(5))[graph.labels]
    assert same_partition(coarser, masked.tree.cut(count=5))


@pytest.mark.parametrize("step", [1, 4, 20])
def test_pooling_takes_each_superpixel_s_mean(masked, step):
    grid, labels = (
        np.random.default_rng(0).random((40 // step, 60 // step, 2)),
        masked.tree.superpixels,
    )
    full = grid.repeat(step, axis=0).repeat(step, axis=1)
    expected = [full[labels == number].mean(axis=0) for number in range(masked.tree.size)]
    np.testing.assert_allclose(pool(labels, grid), expected, atol=1e-5)


@pytest.mark.parametrize("kept", [1, 900])
def test_every_superpixel_is_described_however_little_is_valid(kept):
    hierarchy = hierarchy_of(photo(size=(60, 40)), np.arange(2400).reshape(40, 60) < kept)
    count, graph = hierarchy.tree.size, graph_of(hierarchy)
    assert graph.means(hierarchy.maps.embedding, 4).shape == (count, 16)
    assert graph.regions.size.sum() == kept and len(graph.pairs) >= count - 1


def test_enlarged_labels_keep_their_ids_and_follow_edges_and_thin_lines():
    truth = np.array([7, 2, 7])[stripes(701, 903, vertical=True)]
    truth[300:302, 350:550] = 3
    valid = np.ones(truth.shape, bool)
    valid[:55, :77] = False
    hierarchy = hierarchy_of(DUTCH[truth % 3], valid)
    labels = np.where(hierarchy.footprints >= 0, 3, at_centres(truth, hierarchy.shape))
    np.testing.assert_array_equal(hierarchy.enlarge(labels), truth * valid)


def test_groups_leave_the_first_hierarchy_as_it_was():
    rgb = np.array([(100, 100, 100), (100, 101, 100), (200, 0, 0)], np.uint8)
    truth = stripes(60, 90, vertical=True)
    hierarchy = hierarchy_of(rgb[truth])
    assert same_partition(hierarchy.with_groups(truth + 1).cut(), truth)
    assert hierarchy.cut().max() == 2
    assert hierarchy.with_groups(np.ones_like(truth)) is hierarchy
