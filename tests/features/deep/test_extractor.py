"""`--features deep` from end to end, with the real network on a coarse grid."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dpseg import segment
from dpseg.batch import executors, processes
from dpseg.errors import InputError
from dpseg.features.deep import tokens, weights
from tests.pictures import photo, read, save

QUICK = {"features": "deep", "iters": 20, "threads": 1}


@pytest.fixture
def passes(few_tokens, monkeypatch):
    """What the network has been run on."""
    seen, forward = [], tokens.forward

    def counted(read, image, threads):
        seen.append(image)
        return forward(read, image, threads)

    monkeypatch.setattr(tokens, "forward", counted)
    return seen


def stripes_and_dots(split):
    """Two patterns in the same two colours."""
    y, x = np.mgrid[:126, :168]
    dark = np.where(x < split, (x + y) % 8 < 4, (x % 12 - 6) ** 2 + (y % 12 - 6) ** 2 < 20)
    return np.where(dark[..., None], np.uint8([40, 30, 90]), np.uint8([230, 220, 170]))


def test_groups_are_patterns_and_a_saved_model_repeats_them(passes, here):
    result = segment(stripes_and_dots(100), groups=2, **QUICK)
    assert len(passes) == 1
    assert np.mean(result.groups == np.where(np.arange(168) < 100, 1, 2)) > 0.93
    result.save_model("model.json")
    again = segment(stripes_and_dots(100), model="model.json", regions=False)
    assert_array_equal(again.labels, result.labels)
    assert_array_equal(again.groups, result.groups)

    text = Path("model.json").read_text()
    assert json.loads(text)["features"]["network"] == "facebook/dinov2-small"
    Path("other.json").write_text(text.replace(weights.SHA256, "0" * 64))
    with pytest.raises(InputError, match="other weights"):
        segment(photo(), model="other.json")


def test_a_folder_shares_its_groups_and_runs_the_network_once_a_picture(passes, dpseg, monkeypatch):
    monkeypatch.setattr(processes, "Processes", lambda count: executors.Here())
    Path("in").mkdir()
    save("in/a.png", stripes_and_dots(110))
    save("in/b.png", stripes_and_dots(50)[:, ::-1])
    line = "segment in --features deep --shared-palette --groups 2 --iters 20 -o out"
    assert dpseg(line).code == 0
    assert len(passes) == 2
    a, b = (read(f"out/{name}/groups.png")[60, [20, -20]] for name in "ab")
    assert a[0] == b[1] != a[1] == b[0]


def test_masked_pixels_of_a_grey_picture_have_no_effect(few_tokens):
    grey, mask = photo()[..., 1], np.indices(photo().shape[:2]).sum(axis=0) > 50
    one, other = (
        segment(np.where(mask, grey, fill), mask=mask, **QUICK) for fill in np.uint8([0, 255])
    )
    assert_array_equal(one.labels > 0, mask)
    assert_array_equal(one.labels, other.labels)
    assert_array_equal(one.groups, other.groups)


def test_a_stack_is_seen_slice_by_slice(passes):
    grey = stripes_and_dots(84)[..., 0]
    result = segment(np.stack([grey, grey[:, ::-1]]), stack=True, groups=2, **QUICK)
    assert len(passes) == 2
    (a, b), (c, d) = result.groups[:, 60, [20, -20]]
    assert a == d != b == c


def test_bands_are_seen_through_their_display(passes):
    bands = np.dstack([photo(), photo()[..., :2] // 2]).astype(np.uint16) * 9
    result = segment(bands, bands="all", regions=False, groups=False, **QUICK)
    assert passes[0].mean(axis=(0, 1)) == pytest.approx(result.image.mean(axis=(0, 1)), abs=2)
    assert result.class_means.shape == (len(result.classes), 5)
