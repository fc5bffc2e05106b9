import numpy as np
import pytest

import dpseg

QUICK = {"iters": 30, "chains": 1, "regions": False}
INKS = np.array([(250, 250, 250), (200, 30, 40), (20, 40, 130)], np.uint8)
TRUTH = np.repeat([1, 2, 3], [30, 20, 10]) + np.zeros((30, 1), int)


def segment(**options):
    return dpseg.segment(INKS[TRUTH - 1], **QUICK | options)


@pytest.mark.parametrize(
    ("names", "left", "ids", "warned"),
    [
        (None, (None, None, None), [1, 2, 3], False),
        ("paper, red,blue", ("paper", "red", "blue"), [1, 2, 3], False),
        ("a,a,b", ("a", "b"), [1, 1, 2], False),
        ("a,b,a", ("a", "b"), [1, 2, 1], False),
        (",,b", (None, None, "b"), [1, 2, 3], False),
        ("a", ("a", None, None), [1, 2, 3], True),
        ("a,b,c,d", ("a", "b", "c"), [1, 2, 3], True),
    ],
)
def test_names_go_by_id_join_groups_and_are_saved(here, names, left, ids, warned):
    result = segment(names=names)
    result.save_model("model.json")
    expected = np.array([0, *ids])[TRUTH]
    assert bool(result.warnings) == warned
    for one in (result, segment(model="model.json")):
        assert one.group_names == left and np.array_equal(one.groups, expected)
        assert one.group_shares == pytest.approx(np.bincount(expected.ravel())[1:] / TRUTH.size)


def test_a_models_groups_can_be_named_anew(here):
    segment(names="paper,ink,ink").save_model("model.json")
    assert segment(model="model.json", names="x,y").group_shares.tolist() == [0.5, 0.5]
    assert segment(model="model.json", names="x,y,z").group_names == ("x", "y", "z")
    recut = segment(model="model.json", groups=2)
    assert recut.group_names == (None, None) and "names are for 3 groups" in recut.notes[0]
