"""From strokes to marks, and from doubt to what the page stripes."""

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from dpseg.paint.previews import doubt_overlay
from dpseg.paint.store import Painting
from dpseg.paint.strokes import LEAST_RADIUS, Stroke, kinds_in, rasterise
from tests.paint.serving import ids_of

SHAPE = (2, 70, 150)
points = st.lists(st.tuples(st.floats(-150, 300), st.floats(-150, 300)), min_size=1, max_size=4)


@given(points, st.floats(0.1, 40))
def test_a_stroke_covers_the_pixels_within_its_radius(points, radius):
    marks = rasterise([Stroke("a", 1, 7, [[radius, *np.ravel(points)]])], SHAPE)
    y, x = np.indices(SHAPE[1:]) + 0.5
    line = shapely.LineString([*points, points[-1]])
    beyond = shapely.distance(line, shapely.points(x, y)) - max(radius, LEAST_RADIUS)
    assert (marks[1][beyond < -1e-6] == 7).all()
    assert not marks[1][beyond > 1e-6].any() and not marks[0].any()


def test_later_strokes_cover_erase_and_clear_earlier_ones():
    strokes = [
        Stroke.of_raster("file", 0, np.full(SHAPE[1:], 9, np.uint8)),
        Stroke("a", 0, 1, [[2, 0, 10, 150, 10]]),
        Stroke("b", 0, 2, [[2, 20, 0, 20, 70]]),
        Stroke("c", 0, 0, [[2, 40, 0, 40, 70]]),
        Stroke("d", 1, 2, [[2, 20, 0, 20, 70]]),
    ]
    assert rasterise(strokes, SHAPE)[0, 10, [5, 20, 40]].tolist() == [1, 2, 0]
    cleared = [*strokes, Stroke("e", 0, clears=2), Stroke("f", 0, clears=9)]
    marks = rasterise(cleared, SHAPE)
    assert np.unique(marks[0]).tolist() == [0, 1] and marks[:, 10, 20].tolist() == [0, 2]
    assert (kinds_in(strokes), kinds_in(cleared)) == ({1, 2, 9}, {1, 2})


def test_a_new_stroke_ends_redo_in_its_own_slice_only():
    painting = Painting(SHAPE, (Stroke("a", 0), Stroke("b", 1)))
    painting = painting.with_undone("a", True).with_undone("b", True).with_stroke(Stroke("c", 0))
    painting = painting.with_undone("a", False).with_undone("b", False).with_stroke(Stroke("c", 0))
    assert [stroke.id for stroke in painting.shown] == ["b", "c"]


def test_a_doubtful_area_is_pointed_out_before_a_more_doubtful_line():
    doubt = np.zeros((200, 300), np.float32)
    assert doubt_overlay(doubt, 1)["leastSure"] is None
    doubt[:, 50], doubt[120:160, 200:240] = 1, 0.7
    overlay = doubt_overlay(doubt, 3)
    x, y = overlay["leastSure"]
    assert 600 < x < 720 and 360 < y < 480
    assert np.array_equal(ids_of({"ids": overlay["unsure"], "height": 200}), doubt > 0)
