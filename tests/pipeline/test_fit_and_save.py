"""`dpseg.fit` and `Segmentation.save` do what the command does."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dpseg import InputError, SettingError, fit, segment
from tests.pictures import flag, photo, read, save

QUICK = {"iters": 20, "chains": 1}
WORDS = "--iters 20 --chains 1 --json"


@pytest.fixture
def strokes():
    marks = np.zeros(flag().shape[:2], np.uint8)
    marks[3:6, 5:-5], marks[-6:-3, 5:-5] = 1, 2
    return marks


@pytest.fixture
def folder(here, strokes):
    save("in/a.png", flag())
    save("in/more/b.png", flag()[::-1] // 2 + 60)
    save("marks/a.png", strokes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, ""),
        (
            {"match_exposure": True, "groups": 2, "names": "x,y"},
            "--match-exposure --groups 2 --names x,y",
        ),
        ({"marks": "marks"}, "--marks marks"),
    ],
)
@pytest.mark.usefixtures("folder")
def test_a_fit_is_the_commands_palette(dpseg, options, words):
    records = dpseg(f"segment in --shared-palette --jobs 1 {WORDS} {words}").records
    model = fit("in", **QUICK | options)
    model.save("mine.json")
    assert Path("mine.json").read_text() == Path("dpseg-out/palette.json").read_text()
    (record,) = (one for one in records if one["input"].endswith("b.png"))
    result = segment(record["input"], model=model)
    assert_array_equal(result.groups, read(record["outputs"]["groups"]))
    assert list(result.warnings) == record["warnings"]


@pytest.mark.usefixtures("folder")
def test_a_fit_takes_paths_in_any_order_or_arrays(strokes):
    paths = [Path("in/a.png"), Path("in/more/b.png")]
    fit(reversed(paths), marks="marks", **QUICK).save("paths.json")
    fit([read(path) for path in paths], marks=[strokes, None], **QUICK).save("arrays.json")
    assert Path("paths.json").read_text() == Path("arrays.json").read_text()
    assert sorted(path.name for path in Path().iterdir()) == [
        "arrays.json",
        "in",
        "marks",
        "paths.json",
    ]


@pytest.mark.usefixtures("folder")
def test_what_a_fit_cannot_use_is_named(strokes):
    with pytest.raises(InputError, match=r"absent\.png"):
        fit(["in", "absent.png"])
    with pytest.raises(InputError, match="array: it has 6 bands"):
        fit([flag(), flag(), np.dstack([flag()] * 2)], bands="all")
    with pytest.raises(SettingError, match="one entry for each"):
        fit([flag(), flag()], marks=[strokes])
    with pytest.raises(SettingError, match="at least one"):
        fit([])
    with pytest.raises(TypeError, match=r"fit\(\).*did you mean 'iters'"):
        fit("in", iter=3)
    assert "ignores --objects" in fit("in", objects="darkest", **QUICK).notes[0]


def test_a_saved_result_is_the_commands(dpseg):
    save("photo.png", photo())
    (record,) = dpseg(f"segment photo.png --objects darkest --export --html {WORDS}").records
    saved = segment("photo.png", objects="darkest", **QUICK).save(
        "mine/photo", export=True, html=True
    )
    assert saved == json.loads(Path("mine/photo/summary.json").read_text())
    assert saved.keys() == record.keys()
    assert {key for key in record if saved[key] != record[key]} == {
        "outputs",
        "seconds",
        "fingerprint",
    }
    for name in set(record["files"]) - {"view.html", "objects-rois.zip", "regions-rois.zip"}:
        assert Path("mine/photo", name).read_bytes() == Path("dpseg-out/photo", name).read_bytes()
    (again,) = dpseg(f"segment photo.png -o mine {WORDS}").records
    assert again["outputs"]["summary"] == saved["outputs"]["summary"]


def test_saving_replaces_only_its_own_inputs_results(here, strokes):
    result = segment(flag(), **QUICK)
    result.save("array", html=True)
    assert result.regroup(strokes).save("array")["group_model"]["name"] == "marks"
    assert not Path("array/view.html").exists()
    save("flag.png", flag())
    with pytest.raises(InputError, match="another input"):
        segment("flag.png", **QUICK).save("array")
    with pytest.raises(InputError, match="among the results"):
        segment(flag(), mask="array/groups.png", **QUICK).save("array")
    save("theirs/labels.png", strokes)
    with pytest.raises(InputError, match="in the way"):
        result.save("theirs")
    assert_array_equal(read("theirs/labels.png"), strokes)


def test_the_record_says_which_group_model_was_chosen(here):
    def chosen(image, **options):
        return tuple(segment(image, **options).save("out")["group_model"].values())

    assert chosen(flag(), **QUICK) == ("pixels", None)
    assert chosen(photo(width=210), **QUICK) == ("regions by histograms", None)
    fallback = chosen(flag(), features="texture", groups=20, **QUICK)
    assert fallback == ("pixels", "regions by histograms")
    assert chosen(flag(), model=Path("out/model.json")) == fallback
    assert segment(flag(), groups=False, **QUICK).save("out")["group_model"] is None


@pytest.mark.parametrize("swapped", [False, True])
def test_regrouping_counts_the_objects_of_a_forgotten_name(swapped):
    discs = np.hypot(*(np.indices((60, 90)) % 30 - 15)) < 8
    result = segment(np.uint8(40 + 160 * discs), names="ground,cell", objects="cell", **QUICK)
    marks = np.zeros(discs.shape, np.uint8)
    marks[13:18, 13:18], marks[28:32, 5:80] = (1, 2) if swapped else (2, 1)
    again = result.regroup(marks)
    assert again.group_names == (None, None)
    assert again.objects.max() == 6 and np.mean((again.objects > 0) == discs) > 0.98
