"""Which pixels make an object, on drawn shapes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from dpseg.objects import network
from dpseg.objects.finding import find_objects
from dpseg.objects.network import Exposure, fitted_weights, predict
from tests.objects.drawing import X, Y, counted, ellipse, photographed

UPRIGHT = pytest.mark.xfail(reason="it is taken for a bracket or a dash, as in lettering")


def found(*shapes, light=None):
    light = 30 + 150.0 * np.any(shapes, axis=0) if light is None else light
    image = photographed(light)[..., None]
    return find_objects(Exposure.of(image.reshape(-1, 1), True)(image)).ids


def sizes(ids):
    return sorted(np.unique(ids[ids > 0], return_counts=True)[1].tolist())


@pytest.mark.parametrize("radius", [6, 9, 24])
@pytest.mark.parametrize("apart", [1.6, 1.8, 1.95])
@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 4])
def test_touching_discs_are_parted_evenly(radius, apart, angle):
    step = apart * radius * np.array([np.cos(angle), np.sin(angle)])
    pair = ellipse(60.3, 50.2, radius), ellipse(60.3 + step[0], 50.2 + step[1], radius)
    small, large = sizes(found(*pair))
    assert small > 0.8 * large
    assert small + large == pytest.approx(np.any(pair, axis=0).sum(), rel=0.02)


@pytest.mark.parametrize("width", [3, 6, 20])
@pytest.mark.parametrize("ratio", [2, 3.5])
@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 4, 1.3])
def test_an_ellipse_stays_whole(width, ratio, angle, request):
    if (width, ratio, angle) == (3, 3.5, 0):
        request.applymarker(UPRIGHT)
    assert len(sizes(found(ellipse(100.4, 75, ratio * width, width, angle)))) == 1


@pytest.mark.parametrize("angle", [0.8, pytest.param(0, marks=UPRIGHT)])
def test_a_bent_rod_stays_whole(angle):
    path = 100 + 75j + 70 * np.exp(1j * angle) * (np.exp(1j * np.linspace(-0.7, 0.7, 60)) - 1)
    assert len(sizes(found(*(ellipse(point.real, point.imag, 5) for point in path)))) == 1


def test_a_raft_of_discs_is_parted_unless_asked_not_to_be():
    discs = [
        ellipse(30 + 23 * i + 11.5 * (j % 2), 30 + 20 * j, 12) for i in range(5) for j in range(4)
    ]
    picture = photographed(30 + 150 * np.any(discs, axis=0))
    assert counted(picture).objects.max() == 20
    assert counted(picture, no_split=True).objects.max() == 1


def test_a_seam_parts_two_that_overlap_much():
    pair = ellipse(80, 75, 20), ellipse(98, 75, 20)
    seamed = 30 + np.any(pair, axis=0) * np.where(abs(X - 89) < 2, 60.0, 150)
    assert len(sizes(found(light=seamed))) == 2


def test_sizes_from_five_pixels_to_most_of_the_frame():
    small = [ellipse(145 + 15 * i, 10 + 15 * j, 2.6 + i / 2) for i in range(4) for j in range(9)]
    giant = ellipse(68, 75, 62)
    picture = photographed(30 + 150 * np.any([giant, *small], axis=0))
    assert sizes(counted(picture).objects) == pytest.approx(
        sorted(one.sum() for one in (*small, giant)), rel=0.02, abs=4
    )
    assert counted(picture, min_size=200).objects.max() == 1


def test_a_disc_far_larger_than_the_network_sees_has_a_smooth_outline():
    y, x = np.mgrid[:700, :800]
    mask = np.hypot(y - 340, x - 410) < 290
    texture = ndimage.gaussian_filter(np.random.default_rng(1).normal(0, 100, mask.shape), 2)
    table = counted(photographed(40 + mask * (130 + texture))).object_table
    assert table["pixels"].tolist() == pytest.approx([mask.sum()], rel=0.02)
    assert table["solidity"][0] > 0.98


def test_dim_discs_are_counted_for_the_group_that_holds_most():
    bright = np.any([ellipse(30 + 45 * i, 35, 12) for i in range(4)], axis=0)
    picture = photographed(30 + 180 * bright + 30 * ellipse(100, 100, 12), noise=2)
    result = counted(picture, groups=2)
    assert result.objects.max() == 5 and result.save("out")["objects"]["group"] == 2
    assert counted(picture, 2, groups=2).objects.max() == 4
    assert counted(255 - picture, "darkest").objects.max() == 5


def test_marks_have_the_last_word():
    kinds = [
        np.any([ellipse(30 + 45 * i, y, 12) for i in range(n)], axis=0)
        for y, n in ((35, 4), (100, 3))
    ]
    picture = photographed(30 + 180 * kinds[0] + 90 * kinds[1])
    marks = np.select([ellipse(30, 35, 7), ellipse(30, 100, 7), abs(Y - 68) < 3], [1, 2, 3])
    assert counted(picture).objects.max() == 7
    assert counted(picture, marks=marks).objects.max() == 4
    assert np.mean((counted(picture, 2, marks=marks).objects > 0) == kinds[1]) > 0.99


def test_a_groups_objects_have_its_shape_however_odd_and_no_holes():
    cross = ((abs(X - 50) < 6) & (abs(Y - 75) < 50)) | ((abs(X - 50) < 40) & (abs(Y - 75) < 6))
    disc, hole = ellipse(150, 75, 30), ellipse(155, 75, 5)
    picture = np.uint8(200) * (cross | (disc & ~hole))
    assert np.array_equal(counted(picture, 2).objects > 0, cross | disc)


def test_lettering_and_an_empty_field_have_no_objects():
    discs = np.any([ellipse(25 + 30 * i, 60, 8) for i in range(6)], axis=0)
    sheet = Image.fromarray(photographed(50 + 90 * discs))
    ImageDraw.Draw(sheet).text((110, 100), "200 nm", 255, ImageFont.load_default(20))
    ImageDraw.Draw(sheet).rectangle((100, 130, 190, 135), 255)
    assert counted(sheet).objects.max() == 6
    assert not found(light=np.full(X.shape, 40)).any()
    assert not found(light=40 + 30 * np.sin(X / 31) * np.cos(Y / 43 + X / 70)).any()


def test_a_doubtful_count_gets_a_warning_and_a_clear_one_none():
    discs = np.any(
        [ellipse(20 + 32 * i, 25 + 33 * j, 7) for i in range(6) for j in range(4)], axis=0
    )
    clear = counted(photographed(60 + 100 * discs))
    assert clear.object_table["confidence"].min() > 0.9
    assert not any("count" in warning for warning in clear.warnings)
    lumps = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 220, X.shape), 3)
    doubtful = counted(photographed(100 + 40 * discs + lumps, noise=8))
    assert any("the count is doubtful" in warning for warning in doubtful.warnings)


def test_balls_are_parted_in_a_volume_of_thick_slices():
    z, y, x = np.mgrid[:20, :40, :40] * np.array([3, 1, 1])[:, None, None, None]
    mask = np.any([(z - c) ** 2 + (y - 20) ** 2 + (x - 20) ** 2 <= 144 for c in (18, 39)], axis=0)
    ids = counted(mask * np.uint8(200), stack=True, pixel_size="1x1x3um").objects
    assert ids.max() == 2 and (ids[6, 20, 20], ids[13, 20, 20]) == (1, 2)


def test_a_balls_blur_in_other_slices_is_not_its_volume():
    z, y, x = np.mgrid[:16, :48, :48] * np.array([2, 1, 1])[:, None, None, None]
    ball = (z - 15) ** 2 + (y - 24) ** 2 + (x - 24) ** 2 <= 81
    light = ndimage.gaussian_filter(200.0 * ball, (1.3, 0.8, 0.8))
    picture = (20 + light + np.random.default_rng(0).normal(0, 2, ball.shape)).astype(np.uint8)
    table = counted(picture, stack=True, pixel_size="1x1x2um").object_table
    assert table["pixels"].tolist() == pytest.approx([ball.sum()], rel=0.2)


def test_the_networks_tiles_leave_no_seams(monkeypatch):
    discs = np.any(
        [ellipse(20 + 27 * i, 22 + 26 * j, 10) for i in range(7) for j in range(5)], axis=0
    )
    image = (np.tile(photographed(30 + 150 * discs), (2, 2))[..., None] - np.float32(30)) / 160
    (whole,) = predict([image], fitted_weights())
    monkeypatch.setattr(network, "_TILE", 128)
    (tiled,) = predict([image], fitted_weights(), threads=2)
    assert abs(whole - tiled).mean() < 0.002


@settings(max_examples=25)
@given(st.tuples(st.integers(1, 3), st.integers(2, 40), st.integers(5, 40)), st.integers(0, 999))
def test_any_picture_gives_ids_without_gaps_on_usable_pixels(shape, seed):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.normal(size=shape), rng.uniform(0, 4))
    picture, mask = np.uint8(200) * (field > np.median(field)), field < field.max()
    choice = rng.choice(["brightest", "darkest", "1"])
    result = counted(picture, choice, mask=mask, stack=True, ring=2, spots=1)
    ids, table = result.objects.reshape(shape), result.object_table
    assert np.unique(ids[ids > 0]).tolist() == table["id"].tolist() == list(range(1, ids.max() + 1))
    assert not (ids + result.rings.reshape(shape))[~mask].any()
    for name in ("solidity", "confidence"):
        assert ((table[name] > 0) & (table[name] <= 1)).all()


def test_haze_beside_bright_cells_is_not_counted():
    discs = np.any([ellipse(25 + 50 * i, 25 + 50 * j, 10) for i in range(4) for j in range(3)], 0)
    haze = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 90, X.shape), 8).clip(0)
    assert len(sizes(found(light=20 + 200 * discs + haze))) == 12
