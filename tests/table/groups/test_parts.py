"""The steps of grouping rows, each against a plain reference or a case worked by hand."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dpseg.table.groups.agglomeration import consensus
from dpseg.table.groups.classifier import merge_features
from dpseg.table.groups.dips import dips
from dpseg.table.groups.links import Links
from dpseg.table.groups.neighbours import Neighbours
from dpseg.table.groups.subclusters import halved, into_subclusters
from dpseg.table.groups.summaries import Summaries

POINTS = np.random.default_rng(0).normal(size=(120, 3))
SUBCLUSTERS = np.digitize(POINTS[:, 0], [np.sort(POINTS[:, 0])[1], -0.5, 0.2, 1.5])
LOG_TERMS = -cdist(POINTS, np.eye(3), "sqeuclidean")


def plain_steps(first, second, window):
    line = np.sort(np.r_[first, second])
    widths = np.log((line[window:] - line[:-window]) / window + 1e-9)
    middles = np.searchsorted(line, [np.sort(side)[len(side) // 2] for side in (first, second)])
    low, high = np.clip(np.sort(middles) - window // 2, 0, len(widths) - 1)
    return widths[low : high + 1].max(), *sorted(widths[[low, high]])


def test_dips_equal_those_of_each_pair_alone():
    ends = np.transpose(np.triu_indices(5, 1))
    across = np.random.default_rng(1).normal([1, 0, 0], 0.4, (len(ends), 3))
    measured = dips(POINTS, Summaries.of(SUBCLUSTERS, Neighbours.of(POINTS)), ends, across)
    for link, (pair, way) in enumerate(zip(ends, across, strict=True)):
        a, b = (POINTS[subcluster == SUBCLUSTERS] for subcluster in pair)
        x, y, fewer = a @ way, b @ way, min(len(a), len(b))
        broad, dense, sparse = plain_steps(x, y, max(fewer // 2, 1))
        dip, gap = plain_steps(x, y, int((2 * fewer) ** 0.5))[0], plain_steps(x, y, 1)[0]
        nearest = cdist(a[x.argsort()[-10:]], b[y.argsort()[:10]]).min()
        assert {name: values[link] for name, values in measured.items()} == pytest.approx(
            {
                "nearness": -np.log(nearest),
                "unbroken": sparse - gap,
                "unbroken_for_the_denser": dense - gap,
                "level": sparse - dip,
                "level_for_the_denser": dense - dip,
                "level_broadly": sparse - broad,
            }
        )


def test_joined_links_count_as_if_measured_afresh():
    neighbours, numbers = Neighbours.of(POINTS), np.array([0, 1, 0, 2, 1])
    joined = Links.of(SUBCLUSTERS, neighbours, LOG_TERMS).joined(numbers)
    afresh = Links.of(numbers[SUBCLUSTERS], neighbours, LOG_TERMS)
    assert np.array_equal(joined.ends, afresh.ends)
    for name, values in afresh.contact.items():
        assert joined.contact[name] == pytest.approx(values)
    assert joined.totals["knn_density"] == pytest.approx(afresh.totals["knn_density"])
    assert joined.moments[:, 0] == pytest.approx(afresh.moments[:, 0])
    assert joined.totals["subclusters"].tolist() == [2, 2, 1]


def test_the_evidence_has_no_unit():
    small = merge_features(Links.of(SUBCLUSTERS, Neighbours.of(POINTS), LOG_TERMS))
    large = merge_features(Links.of(SUBCLUSTERS, Neighbours.of(50 * POINTS + 7), LOG_TERMS - 12))
    assert large == pytest.approx(small, abs=1e-3)


def test_a_cluster_is_cut_at_a_gap_and_its_stray_rows_move():
    points = np.r_[np.arange(20), 100 + np.arange(20), 200 + np.arange(20)][:, None] * 1.0
    clusters = np.r_[np.zeros(40, int), np.ones(18, int), 0, 0]
    assert (
        into_subclusters(clusters, Neighbours.of(points)).tolist() == [0] * 20 + [1] * 20 + [2] * 20
    )


def test_halving_takes_the_best_cut_first():
    neighbours = Neighbours.of(np.array([[0.0], [1], [10], [11], [50], [51]]))
    subclusters = halved(np.zeros(6, int), neighbours, 3)
    assert len(set(subclusters)) == 3 and np.array_equal(subclusters[::2], subclusters[1::2])


def test_the_majority_of_draws_decides():
    subclusters = np.arange(8) // 2
    draws = [np.array(groups)[subclusters] for groups in ([0, 0, 1, 1], [1, 1, 0, 0], [0, 1, 1, 1])]
    groups = consensus(subclusters, draws, 2)
    assert np.array_equal(groups == groups[0], subclusters < 2)
