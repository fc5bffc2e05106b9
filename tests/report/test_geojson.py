import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rasterio.features import rasterize
from shapely.geometry import shape
from skimage.measure import label

from dpseg.report import geojson
from dpseg.report.geojson import Annotation


def feature_collection(regions):
    """Every region of an (H, W) map."""
    annotations = {i: Annotation(f"Region {i}") for i in range(1, int(regions.max()) + 1)}
    return {
        "type": "FeatureCollection",
        "features": geojson.features(regions, "region", annotations),
    }


pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def check(regions):
    features = json.loads(json.dumps(feature_collection(regions)))["features"]
    for feature in features:
        geometry, properties = shape(feature["geometry"]), feature["properties"]
        assert geometry.is_valid
        assert geometry.area == properties["pixels"] == (regions == properties["region"]).sum()
    shapes = [(feature["geometry"], feature["properties"]["region"]) for feature in features]
    np.testing.assert_array_equal(rasterize(shapes, regions.shape), regions)
    return features


@given(st.integers(1, 24), st.integers(1, 24), st.floats(0.3, 0.9), st.integers(0, 1000))
def test_polygons_are_valid_and_rasterise_back(height, width, share, seed):
    rest = (1 - share) / 2
    labels = np.random.default_rng(seed).choice(3, (height, width), p=[rest, share, rest])
    labels[0, 0] = 1
    check(labels)
    connected = check(label(labels, connectivity=1))
    assert {feature["geometry"]["type"] for feature in connected} == {"Polygon"}


def test_holes_that_touch_each_other_and_the_outline_at_corners():
    regions = np.ones((5, 5), np.uint16)
    regions[0, 0] = regions[1, 1] = regions[2, 2] = regions[1, 3] = 0
    (feature,) = check(regions)
    polygon = shape(feature["geometry"])
    assert polygon.exterior.is_ccw
    assert [hole.is_ccw for hole in polygon.interiors] == [False] * 3


def test_a_rectangle_is_an_annotation_with_four_corners():
    regions = np.zeros((5, 8), np.uint16)
    regions[1:4, 2:7] = 1
    (feature,) = check(regions)
    assert feature["geometry"]["coordinates"] == [[[2, 1], [7, 1], [7, 4], [2, 4], [2, 1]]]
    assert feature["properties"]["objectType"] == "annotation"


def test_no_regions_give_no_features():
    empty = feature_collection(np.zeros((3, 3), np.uint16))
    assert empty == {"type": "FeatureCollection", "features": []}
