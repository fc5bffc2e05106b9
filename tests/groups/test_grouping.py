"""Groups on drawn pictures: a case for each reason why there are more classes than things."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

import dpseg
from dpseg.classes import predict
from dpseg.groups import choice
from dpseg.groups.confidence.warning import PROBABLY_WRONG
from dpseg.groups.pixels import preprocess
from dpseg.groups.pixels.consensus import stops
from dpseg.groups.pixels.merging import Step
from dpseg.groups.pixels.model import PixelModel
from dpseg.settings import Settings

INKS = np.array([(255, 255, 255), (210, 30, 40), (20, 40, 130), (240, 190, 20)], np.uint8)
QUICK = {"iters": 150, "chains": 1, "regions": False}


def segment(image, **options):
    return dpseg.segment(image, **QUICK | options)


def agreement(groups, truth):
    """The share of pixels that are in their thing's commonest group, which no other may have."""
    table = np.array(
        [np.bincount(groups[truth == t], minlength=groups.max() + 1) for t in np.unique(truth)]
    )
    assert len(set(table.argmax(axis=1))) == len(table)
    return table.max(axis=1).sum() / truth.size


def logo(scale=1):
    page = Image.new("L", (200 * scale, 140 * scale))
    pen = ImageDraw.Draw(page)
    pen.circle((55 * scale, 70 * scale), 40 * scale, 1)
    pen.regular_polygon((125 * scale, 70 * scale, 50 * scale), 3, 10, 2)
    return np.array(page)


def smooth_logo():
    return np.array(Image.fromarray(INKS[logo(4)]).reduce(4))


def phases(count, shape=(160, 160), grain=7):
    rng = np.random.default_rng(1)
    return np.argmax(
        [ndimage.gaussian_filter(rng.normal(size=shape), grain) for _ in range(count)], 0
    )


def noisy(image, deviation):
    noise = np.random.default_rng(2).normal(0, deviation, np.shape(image))
    return (image + noise).clip(0, 255).astype(np.uint8)


def test_noise_leaves_no_speckle():
    truth = phases(3)
    groups = segment(noisy(70 + 55 * truth, 22)).groups
    assert groups.max() == 3
    assert agreement(groups, truth) > 0.96
    assert np.mean(groups != ndimage.median_filter(groups, 3)) < 0.01


def test_blends_go_to_one_of_their_sides():
    result = segment(smooth_logo())
    assert result.labels.max() > result.groups.max() == 3
    assert agreement(result.groups, logo(4)[2::4, 2::4]) > 0.99


def test_a_blend_is_not_taken_for_a_third_ink():
    truth = logo(4)
    truth[truth == 2], truth[:80] = 1, 2
    inks = np.array([(255, 255, 255), (0, 0, 0), (150, 110, 110)], np.uint8)
    groups = segment(np.array(Image.fromarray(inks[truth]).reduce(4))).groups
    assert groups.max() == 3
    assert not (groups[21:] == groups[0, 0]).any()


def test_ringing_joins_its_ink():
    file = io.BytesIO()
    Image.fromarray(smooth_logo()).save(file, "JPEG", quality=60)
    result = segment(Image.open(file))
    assert result.labels.max() > result.groups.max() == 3
    assert agreement(result.groups, logo(4)[2::4, 2::4]) > 0.985


def test_shading_is_allowed_for():
    truth = phases(2, (200, 240))
    light = np.linspace(
        0.45, 1, 240
    )  # The pale phase at the left is darker than the other at right.
    groups = segment(noisy((150 + 70 * truth) * light, 3)).groups
    assert groups.max() == 2
    assert agreement(groups, truth) > 0.98


def test_stray_pixels_make_no_group():
    truth = phases(2)
    image = noisy(80 + 90 * truth, 8)
    image.flat[::997] = 255
    result = segment(image, pixels=8000)
    assert result.labels.max() > result.groups.max() == 2


def test_a_small_distinct_thing_keeps_its_group():
    truth = phases(2, (500, 500), 20)
    truth[300:312, 100:112] = 2
    colours = np.array([(60, 110, 50), (170, 150, 110), (230, 20, 200)])
    groups = segment(noisy(colours[truth], 5)).groups
    assert np.array_equal(groups == 3, truth == 2)
    assert groups.max() == 3


@pytest.mark.parametrize("quality", [None, 75])
@pytest.mark.parametrize(
    "colours",
    [
        [(205, 200, 205), (75, 125, 55), (125, 95, 50)],  # Lesions on a leaf, on paper
        [(20, 20, 25), (150, 152, 158), (165, 120, 85)],  # Rust on steel, on a dark bench
        [(245, 243, 245), (205, 130, 175), (165, 120, 95)],  # A stain in tissue, on a slide
    ],
)
def test_a_small_thing_beside_a_large_contrast_keeps_its_group(colours, quality):
    rng, (y, x) = np.random.default_rng(3), np.indices((240, 320))
    spots, shade = (ndimage.gaussian_filter(rng.normal(size=x.shape), size) for size in (5, 12))
    truth = (np.hypot((y - 120) / 85, (x - 160) / 130) < 1).astype(int)
    truth[(truth == 1) & (spots > np.quantile(spots[truth == 1], 0.955))] = 2
    image = np.array(colours)[truth] * (1 + 0.06 * shade / shade.std() * (truth > 0))[..., None]
    image = noisy(ndimage.gaussian_filter(image, (0.7, 0.7, 0)), 3)
    if quality:
        Image.fromarray(image).save(file := io.BytesIO(), "JPEG", quality=quality)
        image = Image.open(file)
    overlaps = []
    for seed in range(3):  # The stain in a JPEG file is a close call, lost by one seed in ten.
        groups = segment(image, iters=60, seed=seed).groups
        found = groups == np.bincount(groups[truth == 2]).argmax()
        overlaps.append(np.sum(found & (truth == 2)) / np.sum(found | (truth == 2)))
        assert groups.max() <= 4
    assert np.median(overlaps) > 0.7


def test_the_count_is_in_doubt_where_the_call_is_close():
    def chances(odds):
        steps = [Step(np.array([n]), None, None, np.array([one]), None) for n, one in odds.items()]
        return stops(steps, 1)[0]

    assert chances({3: -9.0, 2: 9.0})[1] > 0.99
    assert chances({3: 0.0, 2: 9.0})[1:] == pytest.approx([0.5, 0.5], abs=0.01)


def lines():
    truth = logo()
    truth[10], truth[:, 190], truth[np.arange(140), np.arange(140)] = 2, 1, 3
    return truth


def test_lines_of_one_pixel_survive():
    groups = segment(INKS[lines()]).groups
    assert groups.max() == 4
    assert agreement(groups, lines()) == 1


def test_lines_survive_in_a_picture_too_large_to_work_on_whole(monkeypatch):
    monkeypatch.setattr(preprocess, "_WHOLE", 4000)
    mask = np.ones(lines().shape, bool)
    mask[31:50, 152:171] = False
    result = segment(INKS[lines()], mask=mask, threads=2)
    assert np.array_equal(result.groups > 0, mask)
    assert agreement(result.groups[mask], lines()[mask]) > 0.9995
    assert np.array_equal(result.group_shares, np.bincount(result.groups[mask])[1:] / mask.sum())


@pytest.mark.parametrize(
    "image",
    [
        np.full((40, 50, 3), 90, np.uint8),
        np.zeros((1, 1), np.uint8),
        noisy(np.full((120, 120), 120), 15),
        noisy(np.full((120, 120, 3), 120), 15),
        noisy(np.tile(np.linspace(100, 160, 150), (120, 1)), 2),
    ],
)
def test_one_thing_is_one_group(image):
    assert (segment(image).groups == 1).all()


@pytest.mark.parametrize("shape", [(1, 60), (60, 1), (2, 30), (1, 2), (2, 2)])
def test_thin_and_tiny_pictures(shape):
    truth = np.repeat([0, 1], np.prod(shape) // 2).reshape(shape)
    assert agreement(segment(INKS[truth]).groups, truth) == 1


@pytest.mark.parametrize("options", [{"space": "rgb"}, {"space": "oklab"}, {"bands": "all"}])
def test_any_space_gives_the_same_groups(options):
    groups = segment(noisy(INKS[logo()] * 0.8, 10), **options).groups
    assert groups.max() == 3
    assert agreement(groups, logo()) > 0.995


def test_what_is_masked_has_no_say():
    mask = np.random.default_rng(0).random(logo().shape) > 0.3
    image = noisy(INKS[logo()] * 0.8, 10)
    groups = segment(image, mask=mask).groups
    assert np.array_equal(groups > 0, mask)
    assert agreement(groups[mask], logo()[mask]) > 0.995
    assert np.array_equal(segment(image * mask[..., None], mask=mask).groups, groups)


def test_adjacent_slices_help_and_seams_do_not_touch():
    truth = np.tile(phases(2, (48, 48), 2), (8, 1, 1))
    stack = noisy(100 + 40 * truth, 18)
    together = segment(stack, stack=True, groups=2).groups
    apart = segment(stack.reshape(-1, 48), groups=2).groups.reshape(truth.shape)
    assert agreement(together, truth) > agreement(apart, truth) + 0.01

    model = dpseg.fit([stack], stack=True, groups=2, iters=150, chains=1)
    forwards, backwards = (dpseg.segment(s, stack=True, model=model) for s in (stack, stack[::-1]))
    assert np.mean(backwards.groups[::-1] == forwards.groups) > 0.98


@pytest.mark.parametrize("wanted", [1, 2, 5, 12, 40])
def test_a_told_count_is_exact_with_ids_by_falling_share(wanted, here):
    image = noisy(INKS[logo()] * 0.8, 10)
    result = segment(image, groups=wanted)
    counts = np.bincount(result.groups.ravel())[1:]
    assert result.group_shares.tolist() == (counts / counts.sum()).tolist()
    assert len(counts) == wanted
    assert (np.diff(np.append(counts, 1)) <= 0).all()
    notes = [note.split(":")[0] for note in result.notes if not note.startswith("K never moved")]
    assert notes == [PROBABLY_WRONG] * (wanted > 5)
    assert max(result.group_count, key=result.group_count.get) == 3
    assert sum(result.group_count.values()) == pytest.approx(1)

    result.save_model("model.json")
    assert np.array_equal(segment(image, model="model.json").groups, result.groups)


def test_an_impossible_count_gets_the_nearest_and_a_note():
    result = segment(INKS[logo()], groups=7)
    assert result.notes == ("--groups 7 is not possible; the nearest is 3",)
    assert result.group_colours.tolist() == INKS[:3].tolist()


def test_ids_mean_the_same_in_every_picture():
    truths = [logo(), np.where(logo() == 1, 3, logo()), (logo() > 0) * 3]
    images = [noisy(INKS[truth] * 0.8, 6) for truth in truths]
    model = dpseg.fit(images, iters=150, chains=1)
    for wanted in (None, 3):
        results = [segment(image, model=model, groups=wanted) for image in images]
        assert {len(one.group_shares) for one in results} == {wanted or 4}
        assert (results[2].group_shares > 0).sum() <= 2
        ids = np.array([one.groups for one in results])
        for ink in range(4):
            chosen = ids[np.array(truths) == ink]
            assert np.bincount(chosen).max() > 0.99 * len(chosen)


def test_the_order_of_the_classes_does_not_matter(monkeypatch):
    monkeypatch.setattr(preprocess, "_WHOLE", 4000)  # Classes guide the labels of large pictures.
    seen = segment(smooth_logo(), groups=False)._found.analysis.evidence()
    (model, _), grouping = choice.fit(seen, Settings.of())
    other = seen.classes.reordered(np.arange(seen.classes.mixture.k)[::-1])
    again = model.apply(replace(seen, classes=other, labels=predict(seen.features, other).labels))
    assert np.array_equal(again.ids, grouping.ids)
    assert (model.apply(replace(seen, labels=np.roll(seen.labels, 9))).ids != grouping.ids).any()


@pytest.mark.parametrize("names", [None, "paper,blue"])
def test_the_sieve_leaves_groups_by_falling_share_and_none_empty(names, here):
    truth = ((np.indices((90, 120)) - 1) % 10 < 7).all(axis=0) * 1
    truth[:, 70:] = 2  # More than what the dots leave of the paper
    plain, sieved = (
        segment(INKS[truth], groups=3, **more) for more in ({}, {"min_size": 60, "names": names})
    )
    assert plain.group_colours.tolist()[0] == INKS[2].tolist()
    assert sieved.group_colours.tolist() == INKS[[0, 2]].tolist()
    assert np.array_equal(sieved.groups, np.where(truth == 2, 2, 1)) and not sieved.warnings
    assert sieved.notes == ("--min-size 60 leaves 2 of 3 groups",)
    sieved.save_model("model.json")
    again = segment(INKS[truth], model="model.json", min_size=60)
    assert (
        np.array_equal(again.groups, sieved.groups) and again.group_names[:2] == sieved.group_names
    )


def test_the_papers_labels_get_groups_too():
    truth = logo()[::4, ::4]
    groups = segment(noisy(INKS[truth] * 0.8, 4), paper=True, iters=60, init_k=6).groups
    assert agreement(groups, truth) > 0.99


@pytest.mark.parametrize(
    "damage",
    [
        {"ids": [1, 1, 2]},
        {"ids": None},
        {"merges": []},
        {"spread": {}},
        {"spread": {"many": 1}},
        {"looks": {"shares": [1], "means": [[0, 0]], "covariances": [[[1, 0], [0, 1]]]}},
        {"pieces": {}},
    ],
)
def test_a_damaged_record_is_refused(damage):
    record = segment(INKS[logo()])._model.groups.model.record()
    with pytest.raises((KeyError, TypeError, ValueError)):
        PixelModel.from_record(record | damage, 3)


def test_many_bands_may_still_show_only_two_things():
    truth = phases(2, (90, 90))
    spectra = np.array([(40, 60, 90, 150, 120, 80), (90, 70, 60, 70, 130, 160)])
    groups = segment(noisy(spectra[truth], 12), bands="all", iters=30).groups
    assert groups.max() == 2
    assert agreement(groups, truth) > 0.98


def test_a_marker_that_the_pool_of_pixels_misses_keeps_its_group(monkeypatch):
    monkeypatch.setattr(preprocess, "_POOL", 300)
    truth = np.zeros((300, 300), int)
    truth[:, 150:], truth[41:53, 61:73] = 2, 1
    assert agreement(segment(noisy(INKS[truth] * 0.8, 3)).groups, truth) == 1
