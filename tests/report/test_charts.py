import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import ImageColor

from dpseg.mixture.trace import KPosterior
from dpseg.report.axes import ticks
from dpseg.report.charts import k_posterior
from dpseg.report.lettering import axis_labels
from dpseg.report.pictures import BLUE, PALE_BLUE, false_colours


def pixels_of(picture, colour):
    return (picture == (ImageColor.getrgb(colour) if isinstance(colour, str) else colour)).all(2)


def test_bars_have_the_heights_and_order_of_the_posterior():
    trace = np.array([[9] * 20 + [3] * 60 + [4] * 30 + [5] * 10])
    histogram = k_posterior(KPosterior(trace, 20), "")[:, :400]
    heights = (pixels_of(histogram, BLUE) | pixels_of(histogram, PALE_BLUE)).sum(axis=0)
    bars = heights[1:][(heights[1:] > 0) & (heights[:-1] == 0)]
    assert bars / bars.sum() == pytest.approx([0.6, 0.3, 0.1], abs=0.01)
    assert pixels_of(histogram, BLUE).sum(axis=0).max() == bars[0]


def test_each_chain_shows_at_its_height_and_one_off_the_top_is_not_drawn_there():
    trace = np.array([[4] * 100, [6] * 100, [60] * 50 + [5] * 50])
    traces = k_posterior(KPosterior(trace, 50), "")[:, 450:]
    (low, _), (high, _), (_, columns) = (np.nonzero(pixels_of(traces, c)) for c in false_colours(3))
    assert low.min() > high.max()
    assert columns.min() > 0.45 * columns.max()


@pytest.mark.parametrize("title", ["", "写真.png", "a\nb\udcff$x$", "long" * 100])
def test_one_draw_and_any_title(title):
    picture = k_posterior(KPosterior(np.array([[1]]), 0), title)
    assert pixels_of(picture, BLUE).any()
    assert (picture[:30] < 255).any() == bool(title)


@given(st.floats(0, 1e4), st.floats(2, 1e6), st.booleans())
def test_ticks_are_few_in_range_and_labelled_truly(low, width, whole):
    low, high = np.array([low, low + width]) / (1 if whole else 1000)
    values, labels = zip(*ticks(low, high, whole), strict=True)
    assert 2 <= len(values) <= 9
    assert low - 1e-9 <= values[0] < values[-1] <= high + 1e-9
    labels = [label.replace("k", "000") for label in labels]
    assert list(map(int if whole else float, labels)) == pytest.approx(values)


def test_a_pictures_report_does_not_load_matplotlib():
    script = (
        "import sys, dpseg.report.segmentation, dpseg.report.lettering as lettering;"
        "lettering.font(9); print('matplotlib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_long_band_names_still_differ_on_an_axis():
    assert axis_labels([f"band {n} surface reflectance" for n in (4, 5)], 11) == ["4", "5"]
    assert axis_labels(["red", "near infrared"], 20) == ["red", "near infrared"]
    alike = ["reflectance at dawn in May", "reflectance of dusk in May", "anything else at all"]
    assert len(set(axis_labels(alike, 11))) == 3
