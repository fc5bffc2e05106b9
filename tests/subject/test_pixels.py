"""Holes, thin parts, shadows and crumbs; and the minimum cut against an exact one."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from dpseg import segment
from dpseg.subject import ground
from dpseg.subject.cutting import minimum_cut
from tests.subject.test_subject import found_in, overlap

Y, X = np.mgrid[:180, :240]
BODY = (abs(X - 100) < 40) & (abs(Y - 90) < 50)
HANDLE = (abs(np.hypot(Y - 88, X - 142) - 30) < 5) & (X > 130)
HOLE = (np.hypot(Y - 88, X - 142) < 23) & (X > 142)
WIRE = (abs(X - 80 + (Y - 40) / 3) < 1.1) & (abs(Y - 28) < 14)
MUG = BODY | HANDLE | WIRE


def photographed(colour, paper, thing=MUG):
    shadow = ndimage.gaussian_filter(np.roll(thing, (7, 6), (0, 1)) * 0.14, 5)
    lit = np.multiply(paper, ((1 - Y / 3000) * (1 - shadow))[..., None])
    image = ndimage.gaussian_filter(np.where(thing[..., None], colour, lit), (0.5, 0.5, 0))
    return np.random.default_rng(0).normal(image, 1.2).clip(0, 255).astype(np.uint8)


def pieces(rgba):
    return ndimage.label(rgba[..., 3] > 127, np.ones((3, 3)))[1]


@pytest.mark.parametrize(
    ("colour", "paper"),
    [((230, 229, 226), (252,) * 3), ((30, 60, 170), (240, 236, 225)), ((120,) * 3, (200,) * 3)],
)
@pytest.mark.parametrize("mask", [None, X + Y > 30])
def test_on_a_plain_ground_the_shadow_and_the_hole_go_and_a_wire_stays(colour, paper, mask):
    found = found_in(photographed(colour, paper), mask)
    opaque = found.rgba[..., 3] > 127
    assert overlap(found.rgba, MUG) > 0.96 and pieces(found.rgba) == 1 and not found.notes
    assert opaque[HOLE].mean() < 0.02 and opaque[WIRE].mean() > 0.7


def test_a_large_picture_is_cut_out_alike():
    rgba = found_in(photographed((190, 40, 40), (240,) * 3).repeat(5, 0).repeat(5, 1)).rgba
    assert overlap(rgba[2::5, 2::5], MUG) > 0.96


def cluttered():
    lumps = ndimage.gaussian_filter(np.random.default_rng(1).normal(0, 330, X.shape), 3)
    return photographed((200, 50, 40), (70, 130, 60) + lumps[..., None] * (0.8, 1, 0.5))


def test_on_a_cluttered_ground_the_colours_clear_the_hole():
    rgba = found_in(cluttered()).rgba
    assert overlap(rgba, MUG) > 0.95 and (rgba[HOLE, 3] > 127).mean() < 0.05


@pytest.mark.parametrize("plain", [True, False])
def test_marks_leave_no_crumbs_but_keep_a_small_piece_that_was_marked(plain):
    image = photographed((200, 50, 40), (240,) * 3) if plain else cluttered()
    image[(Y % 30 < 4) & (X % 30 < 4) & (Y > 145)] = image[20:30, 200:210] = (200, 50, 40)
    marks = np.zeros(X.shape, np.uint8)
    marks[60:120, 98:102], marks[8:11, 5:190], marks[20:140, 20:23] = 1, 2, 2
    assert pieces(segment(image, marks=marks, subject=True, iters=20).subject) == 1
    marks[23:27, 203:207] = 1
    assert pieces(segment(image, marks=marks, subject=True, iters=20).subject) == 2


def test_the_ground_is_found_behind_what_stands_on_the_frame():
    light = (0.8 - ((X - 100) / 600) ** 2 - Y / 2000 - 0.2 * (Y > 120))[None].repeat(3, axis=0)
    bust = (abs(X - 120) < 40) & (Y > 60)
    found = ground.ground_of(np.where(bust, 0.1, light).astype(np.float32), np.zeros_like(bust))
    assert_allclose(found, light, atol=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_the_cut_is_the_best_of_all_masks(seed):
    rng = np.random.default_rng(seed)
    gains, costs = rng.normal(0, 1.5, (3, 4)), rng.exponential(0.7, (2, 3, 4))
    masks = np.reshape(list(product((0, 1), repeat=12)), (-1, 3, 4))
    parted = abs(np.diff(masks, axis=1)) * costs[0, :-1], abs(np.diff(masks)) * costs[1, :, :-1]
    worth = (masks * gains).sum(axis=(1, 2)) - sum(one.sum(axis=(1, 2)) for one in parted)
    assert np.array_equal(minimum_cut(gains, costs, gains > 0, 2000), masks[worth.argmax()])


def test_a_mask_that_hides_the_frame_leaves_it_to_the_colours():
    found = found_in(photographed((190, 40, 40), (240,) * 3), np.hypot(Y - 90, X - 120) < 85)
    assert overlap(found.rgba, MUG) > 0.9
