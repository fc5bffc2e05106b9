"""One photo's page, used in a browser."""

import io
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import distance_transform_cdt

import dpseg
from dpseg.report.pictures import false_colours
from tests.pictures import photo, read, save
from tests.report.page import acts

SHAPE = (80, 120)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The result in Python, the command's record, and its page, moved away to stand alone."""
    folder = tmp_path_factory.mktemp("view")
    save(folder / "cup.png", photo())
    assert acts.segment(folder / "cup.png", "-o", folder / "out", "--groups", 3) == 0
    return SimpleNamespace(
        result=dpseg.segment(folder / "cup.png", iters=40, pixels=400, groups=3),
        record=json.loads((folder / "out/cup/summary.json").read_text()),
        page=shutil.copyfile(folder / "out/cup/view.html", folder / "mailed.html"),
        folder=folder / "out/cup",
    )


@pytest.fixture
def page(made, visit, here):
    return visit(made.page)


def same_partition(one, other):
    pairs = np.unique(np.column_stack([one.ravel(), other.ravel()]), axis=0)
    return len(pairs) == len(np.unique(one)) == len(np.unique(other))


def test_every_cut_is_the_trees(made, visit):
    page, tree = visit(acts.opened_up(made.page)), made.result._found.hierarchy.tree
    own = tree.cut().max()
    assert np.array_equal(acts.regions_shown(page), made.result.cut().ravel())
    counts = set()
    for detail in (0, 0.01, 0.2, 0.35, 0.57, 0.7, 0.9, 0.99, 1):
        page.get_by_label("Detail").fill(str(detail))
        shown, cut = acts.regions_shown(page), made.result.cut(detail=detail)
        assert same_partition(shown, cut)
        assert page.input_value("#count") == str(cut.max())
        assert (np.diff(np.bincount(shown)[1:]) <= 0).all()
        counts.add(shown.max())
    assert len(counts) > 5

    page.get_by_label("Number of regions").fill(str(own + 4))
    page.keyboard.press("Enter")
    assert same_partition(acts.regions_shown(page), made.result.cut(regions=int(own) + 4))
    assert page.text_content("#command").endswith(f"--regions {own + 4}")
    page.get_by_role("button", name="Reset").click()
    assert np.array_equal(acts.regions_shown(page), made.result.regions.ravel())


def test_the_command_gives_the_cut(made, page):
    page.get_by_label("Detail").fill("0.8")
    acts.run_command(page)
    regions = read(made.folder / "regions.png")
    assert np.array_equal(regions, made.result.cut(detail=0.8))
    assert page.inner_text("#legend-title") == f"{regions.max()} regions"
    assert np.array_equal(read(made.folder / "masks/region-002.png") > 0, regions == 2)


def test_pointing_names_what_is_there(made, page):
    result, record = made.result, made.record
    for x, y in [(3, 4), (60, 30), (117, 78)]:
        page.mouse.move(*acts.place(page, x, y, SHAPE))
        said = " ".join(page.inner_text("#readout").split())
        assert acts.pointed(page) == (x, y)
        for name, entry in {
            "Class": record["classes"][result.labels[y, x] - 1],
            "Group": record["groups"][result.groups[y, x] - 1],
            "Region": record["regions"][result.regions[y, x] - 1],
        }.items():
            assert f"{name} {entry['id']} {entry['pixels'] / 9600:.1%} {entry['hex']}" in said
        assert f"≈ {5 * round(result.group_confidence[y, x] / 255 * 20)}%" in said


def test_layers_and_opacity(made, page):
    x, y = 60, 30
    at = acts.place(page, x, y, SHAPE)
    page.get_by_label("Region outlines").uncheck()
    page.get_by_label("Opacity").fill("100")
    for name, ids in {"Groups": made.result.groups, "Classes": made.result.labels}.items():
        page.get_by_role("radio", name=name).check()
        assert acts.drawn(page, *at) == [*false_colours(ids[y, x])[-1], 255]
    page.get_by_label("Mean colours").check()
    assert acts.drawn(page, *at) == [*made.result.segmented[y, x], 255]
    page.get_by_role("radio", name="Confidence").check()
    page.get_by_label("Opacity").fill("20")
    assert acts.drawn(page, *at)[3] == 51
    page.get_by_role("radio", name="Picture").check()
    assert acts.drawn(page, *at)[3] == 0


def test_outlines_lie_on_the_borders(made, page):
    regions = made.result.regions
    page.get_by_role("radio", name="Picture").check()
    for dy, dx in [(0, 1), (1, 0)]:
        differs = regions[:-1, :-1] != regions[dy : 79 + dy, dx : 119 + dx]
        y, x = np.argwhere(differs)[differs.sum() // 2]
        across = [acts.place(page, x + dx * t, y + dy * t, SHAPE) for t in np.linspace(0, 1, 12)]
        assert [255, 236, 0, 255] in [acts.drawn(page, *at) for at in across]
    y, x = np.unravel_index(
        distance_transform_cdt(np.pad(regions == 1, 1))[1:-1, 1:-1].argmax(), SHAPE
    )
    assert acts.drawn(page, *acts.place(page, x, y, SHAPE))[3] == 0


def test_a_legend_entry_stands_out(made, page):
    page.get_by_label("Region outlines").uncheck()
    page.get_by_role("radio", name="Groups").check()
    places = [
        acts.place(page, *np.argwhere(made.result.groups == n)[0][::-1], SHAPE) for n in (1, 2)
    ]
    before = [acts.drawn(page, *at) for at in places]
    page.get_by_role("button", name="Group 2").hover()
    other, lit = (acts.drawn(page, *at) for at in places)
    assert lit == before[1]
    assert sum(other[:3]) < sum(before[0][:3]) / 2


@pytest.mark.parametrize("kind", ["Regions", "Groups"])
def test_a_selection_downloads_and_python_gives_the_same(made, page, kind):
    ids = getattr(made.result, kind.lower())
    page.get_by_role("radio", name=kind).check()
    for number in (1, 2, 3, 2):  # A second click lets go.
        rows, columns = np.nonzero(ids == number)
        page.mouse.click(*acts.place(page, columns[0], rows[0], SHAPE))
    wanted = np.isin(ids, [1, 3])
    assert page.inner_text("#selected").startswith(f"{kind} 1, 3: {wanted.mean():.1%}")
    assert "120 × 80, the full size" in page.inner_text("#download-size")
    mask, cutout = acts.downloaded(page, "mask"), acts.downloaded(page, "cut-out")
    assert np.array_equal(mask, wanted * 255)
    assert np.array_equal(cutout, np.dstack([photo(), mask]) * wanted[..., None])
    acts.run_python(page)
    assert np.array_equal(read("cup-mask.png"), mask)
    assert np.array_equal(read("cup-cutout.png"), cutout)


def test_a_selection_follows_the_slider(page):
    page.mouse.click(*acts.place(page, 100, 60, SHAPE))
    coarse = acts.downloaded(page, "mask") > 0
    page.get_by_label("Detail").fill("0.95")
    fine = acts.downloaded(page, "mask") > 0
    assert fine[60, 100]
    assert fine.sum() < coarse.sum()
    page.keyboard.press("Escape")
    assert page.locator("#takeaway").is_hidden()


def test_a_selection_comes_back_with_the_detail_and_with_undo(page):
    page.click("#legend [value='2']")
    page.click("#legend [value='4']")
    both = page.inner_text("#selected")
    page.get_by_label("Detail").fill("0")
    assert page.inner_text("#selected") == "Region 1: 100.0% of the picture"
    page.get_by_label("Detail").fill("0.5")
    assert page.inner_text("#selected") == both

    count = page.input_value("#count")
    page.get_by_label("Number of regions").press_sequentially("7")
    page.keyboard.press("Escape")
    assert (page.inner_text("#selected"), page.input_value("#count")) == (both, count)
    page.get_by_role("button", name="Clear").click()
    page.get_by_role("button", name="Undo").click()
    assert page.inner_text("#selected") == both
    page.keyboard.press("Control+z")
    assert page.input_value("#count") == "1"
    page.keyboard.press("Control+Shift+z")
    assert page.inner_text("#selected") == both


def test_each_false_colour_looks_most_like_its_own_swatch(made, page):
    page.get_by_label("Region outlines").uncheck()
    page.get_by_role("radio", name="Classes").check()
    screen = read(io.BytesIO(page.screenshot()))[..., :3].astype(int)
    (left, top), (right, bottom) = acts.place(page, 0, 0, SHAPE), acts.place(page, 119, 79, SHAPE)
    rows, columns = np.linspace(top, bottom, 80), np.linspace(left, right, 120)
    seen = screen[np.ix_(rows.astype(int), columns.astype(int))]
    swatches = false_colours(len(made.result.classes))
    nearest = np.linalg.norm(seen[:, :, None] - swatches, axis=3).argmin(axis=2) + 1
    assert np.array_equal(nearest[1:-1], made.result.labels[1:-1])  # The corners are rounded.


def test_zoom_keeps_its_place_and_a_drag_pans(page):
    x, y = acts.place(page, 40, 30, SHAPE)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -150)
    page.wait_for_selector(".zoomed")
    page.mouse.move(x + 1, y)
    assert acts.pointed(page) == (40, 30)
    page.mouse.down()
    page.mouse.move(x - 90, y - 40, steps=2)
    page.mouse.up()
    page.mouse.move(x - 91, y - 40)
    assert acts.pointed(page) == (40, 30)
    assert page.locator("#takeaway").is_hidden()
    page.get_by_role("button", name="Fit").click()
    page.mouse.move(x, y)
    assert acts.pointed(page) == (40, 30)


def test_fingers_tap_and_pinch(made, visit):
    page = visit(made.page, width=360)
    x, y = acts.place(page, 60, 30, SHAPE)
    page.touchscreen.tap(x, y)
    assert page.inner_text("#selected").startswith(f"Region {made.result.regions[30, 60]}:")
    touch = page.context.new_cdp_session(page)
    for kind, apart in [("Start", 20), ("Move", 40), ("Move", 80), ("End", 0)]:
        points = [{"x": x + side * apart, "y": y} for side in (-1, 1) if apart]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    page.wait_for_selector(".zoomed")
    assert page.locator("#legend [aria-pressed=true]").count() == 1


def test_the_keyboard_does_it_all(made, page):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    def tab_to(selector):
        for _ in range(20):
            press("Tab")
            if page.evaluate("s => document.activeElement.matches(s)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("[name=layer]")
    press("ArrowRight")
    tab_to("#stage")
    press("+", "Shift+ArrowLeft", "ArrowUp", "Enter")
    x, y = acts.pointed(page)
    assert x < 60 and y < 40
    group = made.result.groups[y, x]
    assert page.inner_text("#selected").startswith(f"Group {group}:")
    tab_to("#detail")
    press("ArrowRight")
    assert page.text_content("#command").endswith("--detail 0.51")
    tab_to("#legend button")
    press("Escape", "ArrowRight", "Space")
    assert page.inner_text("#selected").startswith("Group 2:")
    tab_to("#save-mask")
    assert not acts.unlabelled_controls(page)


def test_the_evidence(made, page):
    record = made.record
    assert page.locator("#k-histogram rect").count() == len(record["k"]["posterior"])
    assert page.locator("#k-traces polyline").count() == 4
    assert page.locator("#group-histogram rect").count() == len(record["group_count"]["posterior"])
    assert f"K = {record['k']['mode']}," in page.inner_text("#k-summary")
    assert "pixels 400" in " ".join(page.inner_text("#settings").split())


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_a_phone_in_light_and_dark(made, visit, scheme):
    page = visit(made.page, width=320, scheme=scheme)
    page.get_by_role("button", name="Region 1").first.click()
    assert not acts.overflows(page) and not acts.small_controls(page)
    ground, text = acts.brightness(page)
    assert (ground - text if scheme == "light" else text - ground) > 180
