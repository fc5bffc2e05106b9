import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from dpseg.accuracy import scores


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, max_size=60))
def test_the_scores_are_scikit_learns(pairs):
    true, mapped = np.transpose(pairs)
    table = np.zeros((5, 5), int)
    rows, columns, counts = scores.contingency(true, mapped)
    table[rows, columns] = counts
    assert (table == metrics.confusion_matrix(true, mapped, labels=range(5))).all()
    assert scores.adjusted_rand_index(table) == pytest.approx(
        metrics.adjusted_rand_score(true, mapped)
    )
    each = {"labels": range(5), "average": None, "zero_division": 0}
    for key, measure in (
        ("overlap", metrics.jaccard_score),
        ("precision", metrics.precision_score),
        ("recall", metrics.recall_score),
    ):
        assert [one[key] or 0 for one in scores.kind_scores(table)] == pytest.approx(
            measure(true, mapped, **each)
        )


def test_the_rand_index_of_billions_of_pixels_does_not_overflow():
    assert scores.adjusted_rand_index(np.array([[3, 1], [1, 3]]) * 10**10) == pytest.approx(0.25)


def test_an_overlap_of_exactly_one_half_is_no_match():
    truth = np.array([1, 1, 1, 1, 0, 2, 2, 2, 2, 2])
    found = np.array([7, 7, 0, 0, 0, 5, 5, 5, 0, 0])
    assert [ids.tolist() for ids in scores.matches(truth, found)] == [[2], [5]]
