"""The whole loop, in Chromium."""

import json
import re
import signal
from pathlib import Path

import numpy as np
import pytest

from dpseg import cli
from tests.paint.serving import QUICK, ROWS, SHAPE, Client, process, serving, stripes
from tests.pictures import read, save
from tests.report.page import acts

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def visit(browser):
    """Open an address in a new tab. The test fails on an error, a dialog or a foreign request."""
    troubles = []
    with browser.new_context(viewport={"width": 1000, "height": 640}, has_touch=True) as context:
        context.set_default_timeout(300_000)  # The server may have kernels to compile.

        def open_tab(address):
            page = context.new_page()
            page.on("pageerror", lambda error: troubles.append(error))
            page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
            page.on(
                "request", lambda r: r.url.startswith("http://127.0.0.1:") or troubles.append(r)
            )
            page.goto(address)
            page.wait_for_selector("#stage:not(.stopped) #picture[src]")
            return page

        yield open_tab
    assert not troubles


def at(page, x, y):
    box = page.get_by_role("img", name="picture").bounding_box()
    return box["x"] + x / SHAPE[1] * box["width"], box["y"] + y / SHAPE[0] * box["height"]


def paint(page, key, row, columns=(20, 90)):
    page.keyboard.press(key)
    page.mouse.move(*at(page, columns[0], row))
    page.mouse.down()
    page.mouse.move(*at(page, columns[1], row), steps=3)
    page.mouse.up()


def shares(page):
    """Those of the kinds, in whole percents, once the page is up to date."""
    page.get_by_text("Up to date").wait_for()
    said = page.locator("#kinds .share").all_text_contents()
    return [round(float(text[:-1])) if text else None for text in said]


def inked(page, x, y):
    """Whether a stroke is drawn there."""
    return acts.drawn(page, *at(page, x, y), canvas="marks")[3] > 0


def test_paint_mend_and_save(visit):
    save(f"{acts.AWKWARD}.png", stripes())
    with serving(f"{acts.AWKWARD}.png") as client:
        page = visit(client.address)
        assert page.inner_text("h1") == f"{acts.AWKWARD}.png"
        page.get_by_role("button", name="Adopt group 3").wait_for()
        for key, row in zip("125", ROWS, strict=True):
            paint(page, key, row)
        assert shares(page) == [44, 33, 22]
        assert acts.drawn(page, *at(page, 110, ROWS[2]))[:3] == pytest.approx([154, 85, 200], abs=3)
        page.keyboard.press("Control+z")
        assert shares(page)[2] is None and not inked(page, 50, ROWS[2])
        page.get_by_role("button", name="Redo").click()
        paint(page, "e", ROWS[0], (60, 100))
        assert inked(page, 30, ROWS[0]) and not inked(page, 80, ROWS[0])
        page.get_by_label("Name of kind 2").press_sequentially("<b>3, e</b>")
        page.keyboard.press("Enter")
        assert shares(page) == [44, 33, 22]
        page.get_by_role("button", name="Save").click()
        page.get_by_role("heading", name="Saved in").wait_for()
        assert page.locator("#save-problems li, b, [src=x]").count() == 0
        assert not acts.unlabelled_controls(page)
        assert "--model" in page.inner_text("#apply")

    saved, again = (Path(out, acts.AWKWARD) for out in ("dpseg-out", "again"))
    marks = read(saved / "marks.png")
    assert marks[ROWS, 30].tolist() == [1, 2, 5] and marks[ROWS, 80].tolist() == [0, 2, 5]
    options = ["--marks", str(saved / "marks.png"), "--names", ',"<b>3, e</b>",', "-o", "again"]
    assert cli.run(["segment", f"{acts.AWKWARD}.png", *options, *QUICK, "-q"]) == 0
    for name in set(json.loads((again / "summary.json").read_text())["files"]):
        assert (saved / name).read_bytes() == (again / name).read_bytes(), name


def test_no_stroke_is_lost(visit):
    save("flag.png", stripes())
    with process("flag.png") as (running, address):
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]+/", address)
        first = visit(address)
        paint(first, "1", ROWS[0])
        first.reload()
        second = visit(address)
        paint(second, "2", ROWS[1])
        assert shares(first) == shares(second) and inked(first, 50, ROWS[1])
        first.close()

        running.send_signal(signal.SIGSTOP)  # Painting does not wait, and this one never arrives.
        paint(second, "3", ROWS[2])
        assert inked(second, 50, ROWS[2])
        running.kill()
        assert "The server has stopped" in second.get_by_role("alert").inner_text()

    with process("flag.png") as (running, again):
        assert again != address
        second.get_by_text("started again").wait_for()
        page = visit(again)
        assert shares(page) == [44, 33, 22]
        assert len(Client(again).state()["strokes"]) == 3
        running.send_signal(signal.SIGINT)
        assert "The strokes are kept" in running.communicate(timeout=60)[1]
        assert running.returncode == 130


def test_all_but_painting_works_from_the_keyboard(visit):
    save("a.png", stripes())
    save("b.png", stripes()[::-1])
    Path("c.png").write_text("no picture")
    with serving("a.png", "b.png", "c.png") as client:
        page = visit(client.address)
        page.get_by_role("button", name="Adopt group 1").press("Enter")
        assert shares(page) == [44, None]
        assert page.locator("#discovered li").count() == 2
        page.locator("#stage").focus()
        for key in ("2", "a", "Enter"):  # The crosshair starts on the white stripe.
            page.keyboard.press(key)
        page.get_by_role("switch", name="Discover").press("Space")
        assert shares(page) == [44, 33]
        page.keyboard.press("PageDown")
        assert shares(page) == [44, 33] and page.title().startswith("b.png")
        assert page.locator("#input option").all_inner_texts() == [
            "a.png (marked)",
            "b.png",
            "c.png",
        ]
        page.keyboard.press("PageDown")
        assert page.get_by_role("alert").inner_text().startswith("c.png: not an image")
        page.get_by_label("Input", exact=True).select_option(index=0)
        assert shares(page) == [44, 33]
        page.get_by_role("button", name="Clear the strokes of kind 2").press("Enter")
        assert shares(page) == [44, None]
        page.get_by_label("Count objects of").select_option("1")
        page.get_by_text("1 object", exact=True).wait_for()


def test_pen_and_fingers_on_a_phone(served, visit):
    page = visit(served.address)
    page.set_viewport_size({"width": 360, "height": 700})
    assert shares(page) == [None, None]
    assert not acts.overflows(page) and not acts.small_controls(page)
    device = page.context.new_cdp_session(page)

    def fingers(*steps):
        for number, places in enumerate([*steps, []]):
            kind = "End" if not places else "Move" if number else "Start"
            points = [dict(zip("xy", place, strict=True)) for place in places]
            device.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})

    fingers([at(page, 20, 20)], [at(page, 60, 20)])
    fingers([at(page, 50, 45), at(page, 70, 45)], [at(page, 40, 45), at(page, 80, 45)])
    page.wait_for_selector(".zoomed")
    for kind, column in (("Pressed", 50), ("Moved", 70), ("Released", 70)):
        x, y = at(page, column, 55)
        event = {"type": f"mouse{kind}", "x": x, "y": y, "button": "left", "pointerType": "pen"}
        device.send("Input.dispatchMouseEvent", event)
    fingers([at(page, 50, 40)], [at(page, 60, 40)])  # After a pen, a finger pans.
    shares(page)
    paths = [stroke["paths"][0] for stroke in served.state()["strokes"]]
    ends = np.array([path[1:3] + path[-2:] for path in paths])
    assert ends == pytest.approx(np.array([[20, 20, 60, 20], [50, 55, 70, 55]]), abs=0.6)


def test_the_other_pictures_are_listed_with_their_shares_and_the_doubtful_one_first(visit):
    save("in/a.png", stripes())
    save("in/b.png", (0.7 * stripes(1)[::-1]).astype(np.uint8))
    save(
        "in/c <i>.png",
        np.random.default_rng(0).integers(0, 255, (9, 12, 3), np.uint8).repeat(10, 0).repeat(10, 1),
    )
    with serving("in") as client:
        page = visit(client.address)
        assert page.locator("#folder").is_hidden()
        for key, row in zip("123", ROWS, strict=True):
            paint(page, key, row)
        assert shares(page) == [44, 33, 22]
        page.get_by_text("3 of 3 follow the strokes; 1 is doubtful.").wait_for()
        first, second, third = page.locator("#survey li").all_inner_texts()
        assert first.startswith("c <i>.png") and "mark this picture too" in first
        assert second.startswith("b.png") and "Kind 1 44.4% · Kind 2 33.3%" in second
        assert third.startswith("a.png (marked)")
        page.get_by_role("button", name="Mark the least sure").click()
        assert page.title().startswith("c <i>.png")
        page.get_by_role("button", name="b.png").click()
        assert page.title().startswith("b.png")
