"""The pages of other kinds of input, and of other kinds of run."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

import dpseg
from dpseg.arrays import nearest
from dpseg.report.page import slices
from dpseg.report.page.repeat import python_call, shell_command
from dpseg.settings import Settings
from tests.pictures import flag, photo, read, save
from tests.report.page import acts

pytestmark = pytest.mark.usefixtures("here")


def view_of(stem):
    return Path("dpseg-out", stem, "view.html")


def test_a_large_photo_is_reduced_and_python_finds_the_same_regions(visit, monkeypatch):
    monkeypatch.setattr(slices, "PAGE_PIXELS", 600 * 400)
    save("large.png", photo(width=900))
    acts.segment("large.png")
    page = visit(view_of("large"))
    page.get_by_label("Detail").fill("0.8")
    for number in (2, 7, 11):
        page.click(f"#legend [value='{number}']")
    assert "600 × 400, reduced from 900 × 600" in page.inner_text("#download-size")
    shown, ran = acts.downloaded(page, "mask") > 0, acts.run_python(page)
    assert len(np.unique(ran["cut"][ran["mask"]])) == 3
    assert int(page.input_value("#count")) == pytest.approx(ran["cut"].max(), rel=0.1)
    full = nearest(ran["mask"], shown.shape)
    assert (full & shown).sum() / (full | shown).sum() > 0.93


def test_a_thin_thing_keeps_its_shape_in_a_preview(visit):
    wire = np.zeros((600, 900), bool)
    wire[100:500, 300:302] = wire[100:102, 300:420] = True
    ground = np.where(np.arange(900) < 700, 230, 150)
    noise = np.random.default_rng(0).integers(-2, 3, (*wire.shape, 3))
    save("wire.png", (np.where(wire, 20, ground)[..., None] + noise).astype(np.uint8))
    acts.segment("wire.png")
    page = visit(view_of("wire"))
    page.get_by_label("Number of regions").fill("9")
    page.keyboard.press("Enter")
    page.mouse.click(*acts.place(page, 300.5, 300, wire.shape))
    assert "preview" in page.inner_text("#download-size")
    assert np.array_equal(acts.downloaded(page, "mask") > 0, wire)
    assert np.array_equal(acts.run_python(page)["mask"], wire)


def test_a_grainy_picture_is_reduced_until_it_is_light(monkeypatch):
    noise = np.random.default_rng(0).integers(0, 256, (200, 300, 3), np.uint8)
    result = dpseg.segment(noise, iters=10, pixels=100, regions=False)
    assert slices.shown_slices(result)[0][0].picture.size == (300, 200)
    monkeypatch.setattr(slices, "PAGE_BYTES", 100_000)
    assert 50_000 < len(json.dumps(slices.shown_slices(result)[1])) <= 100_000


def test_a_name_stays_text_and_its_commands_run(visit):
    save(f"-{acts.AWKWARD}.png", flag())
    acts.segment("--regions", 2, "--", f"-{acts.AWKWARD}.png")
    page = visit(view_of(f"-{acts.AWKWARD}"))
    assert page.inner_text("h1") == f"-{acts.AWKWARD}.png"
    assert page.locator("#disagreement").is_hidden()
    page.get_by_role("button", name="Region 1").click()
    assert np.array_equal(acts.run_python(page)["mask"], acts.downloaded(page, "mask") > 0)
    page.get_by_label("Number of regions").fill("3")
    page.keyboard.press("Enter")
    acts.run_command(page)
    assert read(view_of(f"-{acts.AWKWARD}").with_name("regions.png")).max() == 3


def test_under_a_shared_palette_the_code_uses_that_palette(visit):
    save("cup.png", photo())
    save("flag.png", flag())
    acts.segment("cup.png", "flag.png", "--shared-palette")
    labels = read("dpseg-out/cup/labels.png")
    page = visit(view_of("cup"))
    page.get_by_role("radio", name="Groups").check()
    page.mouse.click(*acts.place(page, 60, 30, labels.shape))
    assert np.array_equal(acts.run_python(page)["mask"], acts.downloaded(page, "mask") > 0)
    page.get_by_label("Detail").fill("0.9")
    acts.run_command(page)
    assert np.array_equal(read("dpseg-out/cup/labels.png"), labels)
    count = read("dpseg-out/cup/regions.png").max()
    assert page.input_value("#count") == str(count)
    cards = visit(Path("dpseg-out/index.html")).locator(".card").all_inner_texts()
    assert len(cards) == 2 and f"{count}\xa0regions" in cards[0]


@pytest.mark.parametrize("shape", [(1, 1), (1, 9000), (700, 2)])
def test_a_sliver_of_a_picture(visit, shape):
    save("sliver.png", np.full((*shape, 3), 90, np.uint8))
    acts.segment("sliver.png")
    page = visit(view_of("sliver"))
    page.get_by_label("Detail").fill("0")
    page.click("#legend button")
    assert acts.downloaded(page, "mask").all()
    assert acts.run_python(page)["mask"].all()


def test_chains_that_disagree_are_flagged(visit):
    save("cup.png", photo())
    acts.segment("cup.png", "--no-split-merge", "--no-regions", "--no-groups", "--iters", 12)
    assert not json.loads(Path("dpseg-out/cup/summary.json").read_text())["k"]["chains_agree"]
    page = visit(view_of("cup"))
    assert page.locator("#disagreement").bounding_box()["y"] < 100
    assert page.inner_text("#verdict").startswith("No: the chains disagree")
    assert page.get_by_role("radio").count() == 3
    assert page.get_by_label("Detail").is_hidden()


def test_no_data_is_in_no_region(visit):
    usable = np.ones((45, 60), bool)
    usable[:, 20:30] = False
    save("flag.png", flag())
    save("mask.png", usable)
    acts.segment("flag.png", "--mask", "mask.png")
    page = visit(view_of("flag"))
    at = acts.place(page, 25, 10, usable.shape)
    page.mouse.click(*at)
    assert page.inner_text("#readout").startswith("No data")
    assert acts.drawn(page, *at)[3] == 0
    page.get_by_label("Detail").fill("0")
    assert page.inner_text("#legend-title") == "2 regions"
    page.get_by_role("button", name="Region 2").click()
    assert page.inner_text("#selected") == "Region 2: 40.0% of the usable pixels"
    assert np.array_equal(np.flatnonzero(acts.downloaded(page, "mask").all(axis=0)), range(20))
    assert np.array_equal(acts.run_python(page)["mask"], acts.downloaded(page, "mask") > 0)


def test_a_scene_shows_its_bands_as_text(visit):
    names = ["</script><b>blue", "a & b", "$data", "near infrared", "'5'"]
    means = np.array([[100, 200, 300, 400, 500], [900, 700, 500, 300, 100]])
    scene = means.repeat(20, axis=0).T[:, :, None] + np.random.default_rng(0).normal(
        0, 5, (5, 40, 50)
    )
    tifffile.imwrite(
        "scene.ome.tif",
        scene.astype(np.float32),
        metadata={"axes": "CYX", "Channel": {"Name": names}},
    )
    acts.segment("scene.ome.tif", "--bands", "all")
    page = visit(view_of("scene.ome"), width=320)
    page.get_by_text("As a table").click()
    assert page.locator("#band-table th[scope=row]").all_inner_texts() == names
    assert set(names) <= set(page.locator("#band-means text").all_text_contents())
    first = sorted(map(float, page.locator("#band-table tr:nth-child(2) td").all_inner_texts()))
    assert first == pytest.approx([100, 900], abs=2)
    assert not acts.overflows(page)
    page.get_by_role("button", name="Region 1").click()
    assert np.array_equal(acts.run_python(page)["mask"], acts.downloaded(page, "mask") > 0)


def test_a_stack_shows_some_slices(visit, monkeypatch):
    monkeypatch.setattr(slices, "MOST_SLICES", 5)
    bright = np.arange(40) < np.arange(4, 13)[:, None, None] + np.zeros((30, 1))
    stack = 50 + 150 * bright + np.random.default_rng(0).normal(0, 3, bright.shape)
    tifffile.imwrite("stack.tif", stack.astype(np.uint8), photometric="minisblack")
    acts.segment("stack.tif", "--stack", "--pixel-size", "0.5x0.5x2um")
    page = visit(view_of("stack"))
    assert page.inner_text("#slice-number") == "5 of 9"
    page.get_by_role("slider", name="Slice").fill("1")
    assert page.inner_text("#slice-number") == "3 of 9"
    page.mouse.click(*acts.place(page, 1, 10, (30, 40)))
    assert np.array_equal(acts.downloaded(page, "mask") > 0, bright[2])
    amounts = "20.0% of the stack, 1,080 µm³, 15.0% of this slice"
    assert page.inner_text("#selected") == f"Group 2: {amounts}"
    acts.run_python(page)
    assert np.array_equal(tifffile.imread("stack-mask.tif") > 0, bright)
    assert page.locator("#slice-shares polyline").count() == 2


def test_marked_groups_keep_their_ids_and_names_and_the_code_runs(visit):
    marks = np.zeros((45, 60), np.uint8)
    marks[8:12, 10:50], marks[26:30, 10:50], marks[38:42, 10:50] = 2, 9, 200
    save("flag.png", flag())
    save("marks.png", marks)
    acts.segment("flag.png", "--marks", "marks.png", "--names", "<i>red</i>,,$blue")
    page = visit(view_of("flag"))
    assert page.locator("#legend .name").all_inner_texts() == ["<i>red</i>", "Group 9", "$blue"]
    page.locator("#legend button").first.press("ArrowDown")
    page.keyboard.press("Enter")
    page.mouse.click(*acts.place(page, 55, 40, marks.shape))
    assert page.inner_text("#selected") == "Group 9, $blue: 55.6% of the picture"
    assert np.array_equal(acts.run_python(page)["mask"], acts.downloaded(page, "mask") > 0)
    acts.run_command(page)
    assert np.unique(read("dpseg-out/flag/groups.png")).tolist() == [2, 9, 200]


def test_a_click_gives_an_objects_measurements(visit):
    y, x = np.indices((60, 90))
    discs = (np.hypot(y - 30, x - 20) < 10) | (np.hypot(y - 30, x - 60) < 14)
    save("discs.png", np.where(discs, 200, 30).astype(np.uint8))
    acts.segment("discs.png", "--objects", "brightest", "--pixel-size", "0.5um")
    page = visit(view_of("discs"))
    assert page.inner_text("#legend-title") == "2 objects"
    page.mouse.click(*acts.place(page, 20, 30, discs.shape))
    said = " ".join(page.inner_text("#measurements").split())
    left = discs & (x < 40)
    assert f"x 20 y 30 pixels {left.sum()} area (µm²) 76.25 mean intensity 200" in said
    assert np.array_equal(acts.run_python(page)["mask"], left)


def test_the_subject_starts_selected_and_a_click_mends_it(visit):
    save("cup.png", photo())
    acts.segment("cup.png", "--subject")
    alpha, regions = read("dpseg-out/cup/subject.png")[..., 3], read("dpseg-out/cup/regions.png")
    page = visit(view_of("cup"))
    assert np.array_equal(acts.downloaded(page, "mask"), alpha)
    inside = np.argwhere(alpha == 255)[0]
    outside = np.argwhere((alpha == 0) & (regions != regions[*inside]))[0]
    for (y, x), level in ((inside, 0), (outside, 255)):
        page.mouse.click(*acts.place(page, x, y, alpha.shape))
        alpha[regions == regions[y, x]] = level
    assert np.array_equal(acts.downloaded(page, "mask"), alpha)
    assert np.array_equal(acts.run_python(page)["alpha"], alpha)


def test_only_warnings_are_flagged(visit):
    save("flag.png", flag())
    acts.segment("flag.png", "--names", "one", "--regions", 900)
    record = json.loads(Path("dpseg-out/flag/summary.json").read_text())
    assert 0 < len(record["warnings"]) < len(record["notes"])
    flagged = visit(view_of("flag")).locator(".warning:visible").all_inner_texts()
    assert flagged == [f"Warning: {text}" for text in record["warnings"]]


def test_the_python_lines_join_the_same_files(visit):
    for band in range(3):
        save(f"{band}.png", flag()[..., band])
    acts.segment("0.png", "2.png", "--join", "bands")
    page = visit(next(Path("dpseg-out").glob("*/view.html")))
    page.click("#legend button")
    assert len(acts.run_python(page)["result"].bands) == 2


def test_ids_beyond_16_bits_are_packed_whole(visit):
    save("flag.png", flag())
    acts.segment("flag.png")
    page = visit(acts.opened_up(view_of("flag")))
    for numbers in ([], [0, 255], [256, 3], [70_000, 0, 1]):
        packed = slices.pack(np.array(numbers, np.int64))
        assert page.evaluate("async (p) => [...await unpack(p)]", packed) == numbers


@pytest.mark.skipif(os.name == "nt", reason="needs bash")
def test_a_shell_reads_the_command_as_it_was_given():
    words = [acts.AWKWARD, "two\nlines\\'7", os.fsdecode(b"caf\xe9"), "", "--", "*"]
    line = " ".join(shell_command(["printf", r"%s\0", *words]))
    printed = subprocess.run(["bash", "-c", line], capture_output=True, check=True).stdout
    assert printed.split(b"\0")[:-1] == [os.fsencode(word) for word in words]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"paper": True},
        {"chains": 4, "paper": True},
        {"iters": 90, "burn_in": 3},
        {"iters": "auto"},
        {"process": "pitman-yor", "discount": 0.3},
        {"alpha_prior": (1.0, 2.0)},
        {"regions": 7, "groups": False},
        {"bands": [4, 3, 2], "stack": True},
        {"features": "texture", "names": ["a, b", "c"], "objects": "c", "no_split": True},
    ],
)
def test_the_python_call_has_just_the_options_that_were_given(options):
    record = {
        "input": "a.png",
        "width": 9,
        "height": 9,
        "settings": Settings.of(**options).record(),
    }
    call = python_call(record).replace("dpseg.segment('a.png'", "dict({}")
    assert eval(call).keys() == options.keys()
    assert Settings.of(**eval(call)) == Settings.of(**options)


@pytest.mark.parametrize("width", [1280, 390])
def test_a_stacks_names_can_be_seen_and_its_objects_are_found_in_their_slices(visit, width):
    volume = np.random.default_rng(0).normal(40, 3, (7, 60, 80))
    volume[:2, 10:40, 10:40] += 150
    volume[5:, 42:56, 56:70] += 150
    tifffile.imwrite("cells.tif", volume.astype(np.uint8), imagej=True, metadata={"axes": "ZYX"})
    options = "--stack --pixel-size 20x20x200um --groups 2 --names background,nuclei --objects 2"
    acts.segment("cells.tif", "--min-size", 9, *options.split())
    page = visit(view_of("cells"), width)
    amounts = page.locator("#legend .quiet").all_inner_texts()
    assert len(amounts) == 2 and len({amount.split()[1] for amount in amounts}) == 1  # One unit
    page.click("#legend [value='2']")
    assert acts.downloaded(page, "mask").any()
    page.get_by_label("Slice", exact=True).fill("3")
    assert page.is_disabled("#save-mask")
    page.check("#layers [value=groups]")
    whole = "(names) => names.map((name) => name.clientWidth >= Math.max(name.scrollWidth, 30))"
    assert page.locator("#legend .name").evaluate_all(whole) == [True, True]
