"""`dpseg.segment`, from pixels to classes and regions."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import dpseg
from dpseg.api import Options
from dpseg.cli.options import count_or_none
from dpseg.cli.segment import segment as command
from dpseg.pipeline import stages
from dpseg.settings import Settings
from tests.pictures import STRIPES, flag, photo, save

QUICK = {"iters": 60}


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (40, 30)])
@pytest.mark.parametrize("colour", [(12, 200, 99), (77, 77, 77)])
def test_a_flat_picture_is_one_class_of_its_own_colour(shape, colour):
    picture = np.full((*shape, 3), colour, np.uint8)
    result = dpseg.segment(picture, **QUICK)
    assert result.k.mode == 1
    assert np.array_equal(result.segmented, picture)
    assert (result.labels == 1).all() and (result.regions == 1).all()
    assert (result.confidence == 255).all()


@pytest.mark.parametrize("space", ["lab", "rgb", "oklab"])
def test_a_flag_comes_back_exactly(space):
    result = dpseg.segment(flag(), space=space, **QUICK)
    assert np.array_equal(result.segmented, flag())
    assert np.array_equal(result.colours, STRIPES)
    assert [one.pixels for one in result.classes] == [1200, 900, 600]
    assert np.array_equal(result.regions, result.labels)


def test_a_constant_channel():
    picture = photo()
    picture[..., 2] = 9
    result = dpseg.segment(picture, space="rgb", **QUICK)
    assert result.k.mode > 2
    assert (result.segmented[..., 2] == 9).all()


def test_the_map_agrees_with_the_histogram_and_has_no_speckle():
    picture = photo()
    result = dpseg.segment(picture, **QUICK)
    assert np.unique(result.labels).tolist() == list(range(1, result.k.mode + 1))
    counts = np.bincount(result.labels.ravel())[1:].tolist()
    assert counts == sorted(counts, reverse=True) == [one.pixels for one in result.classes]
    pixels = np.dstack([picture, result.labels]).reshape(-1, 4)
    assert len(np.unique(pixels, axis=0)) == len(np.unique(pixels[:, :3], axis=0))


def test_paper_paints_from_the_last_draw():
    result = dpseg.segment(photo(), paper=True, init_k=6, **QUICK)
    assert len(result.classes) == result.trace.k[0, -1]
    pixels = np.dstack([photo(), result.labels]).reshape(-1, 4)
    assert len(np.unique(pixels, axis=0)) > len(np.unique(pixels[:, :3], axis=0))
    in_one_colour = np.abs(photo() - photo().mean(axis=(0, 1))).mean()
    assert np.abs(result.segmented.astype(int) - photo()).mean() < in_one_colour / 2


def test_threads_change_nothing():
    one, many = (dpseg.segment(photo(width=600), threads=n, **QUICK) for n in (1, 5))
    for name in ("labels", "confidence", "regions", "colours"):
        assert np.array_equal(getattr(one, name), getattr(many, name))


@pytest.mark.parametrize("options", [{}, {"pixels": 500}, {"paper": True, "init": "kmeans"}])
def test_masked_pixels_stay_out(options):
    mask = np.ones((45, 60), bool)
    mask[:20] = False
    result = dpseg.segment(flag(), mask=mask, init_k=4, **QUICK, **options)
    assert [one.share for one in result.classes] == [0.6, 0.4]
    assert not (result.labels[:20].any() or result.regions[:20].any())
    assert result.labels[20:].all()


def test_confidence_is_low_only_where_classes_overlap():
    rng = np.random.default_rng(0)
    levels = np.repeat([60, 90, 220], 50) + rng.normal(0, 7, (100, 150))
    picture = levels.clip(0, 255).astype(np.uint8)
    result = dpseg.segment(picture, **QUICK)
    assert result.k.mode == 3
    assert result.confidence[picture > 200].min() > 245
    assert 100 < result.confidence[picture == 75].max() < 170


@pytest.mark.parametrize("colour", [(255, 0, 255), (0, 255, 0)])
def test_a_small_marker_gets_a_rare_class(colour):
    picture = photo(width=3000)
    picture[1001:1017, 703:719] = colour
    result = dpseg.segment(picture, regions=False, **QUICK)
    marker = result.classes[-1]
    assert (marker.rare, marker.pixels, marker.hex) == (True, 256, "#" + bytes(colour).hex())
    assert (result.labels[1001:1017, 703:719] == marker.id).all()
    assert len(result.classes) == result.k.mode + 1


@pytest.mark.parametrize("name", ["coffee.png", "chelsea.png", "astronaut.png"])
def test_ordinary_photos_with_hot_pixels_have_no_rare_class(name):
    picture = photo(name, 1200)
    picture[::97, ::89] = (0, 255, 0)
    assert not any(one.rare for one in dpseg.segment(picture, regions=False, **QUICK).classes)


def test_the_tree_is_cut_again_without_a_fit():
    result = dpseg.segment(photo(), **QUICK)
    assert np.array_equal(result.cut(), result.regions)
    assert result.cut(regions=7).max() == 7
    assert result.cut(detail=0).max() == 1 < result.regions.max() < result.cut(detail=0.9).max()
    with pytest.raises(dpseg.SettingError, match="turned off"):
        dpseg.segment(flag(), regions=False, **QUICK).cut()


def test_an_impossible_number_of_regions_gets_a_note():
    assert "nearest is 1" in dpseg.segment(flag()[:1, :1], regions=2, **QUICK).notes[0]


def test_a_saved_model_gives_the_same_result_and_nothing_else_is_written(here):
    first = dpseg.segment(photo(), base="independent", covariance="diag", **QUICK)
    assert not list(here.iterdir())
    first.save_model("model.json")
    second = dpseg.segment(photo(), model="model.json")
    for name in ("labels", "confidence", "regions", "colours"):
        assert np.array_equal(getattr(first, name), getattr(second, name))
    assert second.k.record() == first.k.record()
    assert dpseg.segment(photo()[..., 0], model="model.json").labels.all()


def test_a_misspelt_keyword_names_the_nearest():
    with pytest.raises(TypeError, match=r"segment\(\) .* 'itres'; did you mean 'iters'"):
        dpseg.segment(flag(), itres=5)


def test_every_setting_is_a_typed_keyword():
    assert Options.__annotations__.keys() == Settings.of().record().keys()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"iters": 600, "groups": 1, "bands": [3, 1], "stack": True, "alpha_prior": (2, 0.5)},
        {
            "iters": "auto",
            "burn_in": 7,
            "groups": False,
            "split_merge": False,
            "prior_scale": "learn",
        },
        {"paper": True, "init_k": 4, "chains": 4},
        {"process": "pitman-yor", "discount": 0.5, "base": "independent", "pixels": "all"},
    ],
)
def test_settings_come_back_from_their_command_line(options):
    settings = Settings.of(**options)
    words = settings.arguments(settings.record())
    given = command.make_context("segment", words).params
    given["groups"] = count_or_none(given, "groups")
    assert Settings.of(**{name: given[name] for name in settings.record()}) == settings


def test_a_folder_of_masks_pairs_by_stem(here):
    keep = np.arange(flag()[..., 0].size).reshape(flag().shape[:2]) % 2 * np.uint8(255)
    save("in/a.png", flag())
    save("masks/a.png", keep.astype(np.uint8))
    result = dpseg.segment("in/a.png", mask="masks", iters=10, regions=False, groups=False)
    assert np.array_equal(result.labels > 0, keep > 0)
    with pytest.raises(dpseg.InputError, match="mask in: no files have the stem"):
        dpseg.segment("in/a.png", mask="in")


def test_blas_has_one_thread_during_a_fit_and_its_own_number_after(monkeypatch):
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    during, finish = [], stages.finish
    monkeypatch.setattr(stages, "finish", lambda *given: during.append(counts()) or finish(*given))
    with threadpool_limits(2, "blas"):
        dpseg.segment(flag(), iters=20, regions=False)
        assert during == [{1}] and 2 in counts()
