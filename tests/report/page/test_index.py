"""The folder's page."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from dpseg.report.page.index import index_html, is_ours
from tests.pictures import STRIPES, flag, read, save
from tests.report.page import acts

NAMES = [f"{acts.AWKWARD}.png", "broken <b>.png", "sub/well2.png", "sub/well10.png"]


def red_and_blue(red_rows):
    return STRIPES[[0, 2]].repeat([red_rows, 40 - red_rows], axis=0)[:, None].repeat(60, axis=1)


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    """That of a resumed run under a shared palette, with a failure, and moved since."""
    folder = tmp_path_factory.mktemp("index")
    with contextlib.chdir(folder):
        save(f"in/{NAMES[0]}", flag())
        Path("in", NAMES[1]).write_text("no picture")
        save(f"in/{NAMES[2]}", red_and_blue(10))
        save(f"in/{NAMES[3]}", red_and_blue(36))
        arguments = [*(Path("in", name) for name in NAMES), "-o", "out #1", "--shared-palette"]
        assert acts.segment(*arguments) == 1
        next(Path("out #1").rglob("well2/labels.png")).unlink()
        assert acts.segment(*arguments) == 1
        return Path(shutil.move("out #1", "moved 100%")).absolute() / "index.html"


def names(page):
    return page.locator(".card:visible h2").all_text_contents()


def test_every_input_is_listed_and_its_link_opens(index, visit):
    page = visit(index)
    assert names(page) == NAMES
    assert "4 inputs: 1 done, 2 skipped (done before), 1 failed" in page.inner_text("header")
    assert "image" in page.inner_text(".failure")
    widths = "all => Promise.all(all.map(i => i.decode().then(() => i.naturalWidth)))"
    assert page.locator("img").evaluate_all(widths) == [124] * 3
    page.get_by_role("link").first.click()
    page.wait_for_selector("#legend button")
    assert page.inner_text("h1") == NAMES[0]
    page.get_by_role("link", name="All pictures").click()
    page.wait_for_url(index.as_uri())


def test_filters(index, visit):
    page = visit(index)
    page.get_by_label("Find").fill("failed")
    assert names(page) == NAMES[1:2]
    page.get_by_label("Find").fill("in/")
    assert names(page) == []
    page.get_by_label("Find").fill("WELL")
    assert names(page) == NAMES[2:]
    page.get_by_role("combobox", name="Show").select_option("Skipped")
    assert names(page) == NAMES[3:]
    assert page.inner_text("#showing") == "Showing 1 of 4"
    page.get_by_label("Find").fill("")
    page.get_by_role("combobox", name="Show").select_option("Warnings and failures")
    assert names(page) == [NAMES[1]]


def test_bars_and_sorting_by_a_share(index, visit):
    page = visit(index)
    assert page.locator(".bar").last.get_attribute("aria-label") == "Group 1: 90.0%, Group 2: 10.0%"
    first, second = (
        one.bounding_box()["width"] for one in page.locator(".card:last-child .bar span").all()
    )
    assert first / second == pytest.approx(9, rel=0.01)
    page.get_by_role("button", name="Group 1").click()
    assert names(page) == [NAMES[n] for n in (3, 0, 2, 1)]
    # A card that has moved has no text until the browser has laid it out again.
    page.wait_for_function("document.querySelector('.share').innerText")
    assert page.inner_text(".share") == "Share of group 1: 90.0%"
    page.get_by_label("Reverse").check()
    assert names(page) == [NAMES[n] for n in (2, 0, 3, 1)]

    page.get_by_role("link").first.click()
    page.go_back()
    page.wait_for_selector(".share")
    assert names(page) == [NAMES[n] for n in (2, 0, 3, 1)]
    page.get_by_label("Reverse").uncheck()
    page.get_by_label("Sort by").select_option("Problems first")
    assert names(page)[0] == NAMES[1]


@pytest.mark.parametrize(("scheme", "layout"), [("light", "Grid"), ("dark", "List")])
def test_a_phone_in_light_and_dark(index, visit, scheme, layout):
    page = visit(index, width=320, scheme=scheme)
    page.get_by_role("radio", name=layout).check()
    assert not acts.overflows(page) and not acts.small_controls(page)
    assert not acts.unlabelled_controls(page)
    ground, text = acts.brightness(page)
    assert np.sign(ground - text) == (1 if scheme == "light" else -1)


def test_a_group_has_examples_and_finds_its_pictures(index, visit):
    page = visit(index)
    white = page.locator("#palette li", has_text="12.0%")
    example = read(io.BytesIO(white.locator(".example").screenshot()))
    assert example[10:-10, 10:-10].min() > 240
    white.get_by_role("button", name="In 1 of 3").click()
    assert names(page) == NAMES[:1]
    white.get_by_role("button", name="In 1 of 3").click()
    assert len(names(page)) == 4


def test_only_warnings_are_flagged_and_names_stay_text(index, visit):
    record = json.loads(next(index.parent.rglob("well2/summary.json")).read_text())
    record |= {"notes": [acts.AWKWARD, "plain"], "warnings": [acts.AWKWARD]}
    record["k"]["chains_agree"] = False
    record["groups"][0] |= {"id": 40, "name": acts.AWKWARD}
    for shared in (False, True):
        other = index.with_name("other.html")
        other.write_text(index_html([record], index.parent, shared), "utf-8")
        page = visit(other)
        assert page.locator(".warning").all_text_contents() == [acts.AWKWARD]
        assert ("shared" in page.get_by_text("The chains disagree").inner_text()) == shared
        assert page.inner_text(".bar span") == acts.AWKWARD
        assert page.get_by_role("link").count() == 0  # Its files have been moved.
    page.get_by_role("button", name=acts.AWKWARD).click()
    assert page.text_content(".share") == f"Share of {acts.AWKWARD}: 25.0%"


def test_only_an_untouched_index_is_ours(index, tmp_path):
    assert is_ours(index)
    page = tmp_path / "index.html"
    assert not is_ours(page)
    for content in (b"", b"<h1>Mine</h1>", index.read_bytes().replace(b"<h1>", b"<h1>My ")):
        page.write_bytes(content)
        assert not is_ours(page)
    (tmp_path / "link.html").symlink_to(index)
    assert not is_ours(tmp_path / "link.html")


def test_a_name_that_is_not_utf8(tmp_path):
    failure = {"input": os.fsdecode(b"caf\xe9.png"), "status": "failed", "error": "no such file"}
    assert "caf\ufffd.png".encode() in index_html([failure], tmp_path, shared=True).encode()


def test_the_index_needs_no_numpy():
    code = "import sys, dpseg.report.page.index; sys.exit('numpy' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[3]).returncode == 0
    )
