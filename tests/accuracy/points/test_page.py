"""The labelling page, in a browser, against the command in a process of its own."""

import http.client
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.accuracy.runs import marked_run, segment, table, truth
from tests.paint.serving import stripes
from tests.pictures import save

SAMPLE = Path("out/dpseg-check/sample-0.json")
_CENTRE = '[...document.getElementById("near").getContext("2d").getImageData(385, 385, 1, 1).data]'


@contextmanager
def labelling(points):
    """Gives the process and the page's address."""
    line = [sys.executable, "-m", "dpseg", "check", "out", "--points", str(points), "--no-browser"]
    paths = os.pathsep.join([str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH", "")])
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, env=os.environ | {"PYTHONPATH": paths}, **pipes) as running:
        try:
            yield running, running.stdout.readline().strip()
        finally:
            running.kill()


@pytest.fixture
def page(browser):
    tab, errors = browser.new_page(viewport={"width": 1200, "height": 800}), []
    tab.on("pageerror", lambda error: errors.append(error))
    yield tab
    tab.close()
    assert not errors


def stored(key):
    return json.loads(SAMPLE.read_text())[key]


def shown(page, number):
    page.wait_for_selector(f'#viewer[data-point="{number}"]')
    return stored("points")[number][1:3]


def press(page, key):
    with page.expect_response("**/change"):
        page.keyboard.press(key)


def test_by_keyboard_with_undo_a_kill_and_a_resumption(here, page, dpseg):
    marked_run("--names", "red,<b>white</b>,blue")
    with labelling(24) as (running, address):
        page.goto(address)
        assert "<b>white</b>" in page.inner_text("#answers") and "stratum" not in page.content()
        for number, key in enumerate("ox1"):
            x, y = shown(page, number)
            assert page.evaluate(_CENTRE) == [*stripes()[y, x], 255]
            press(page, key)
        assert stored("answers")[:4] == [0, -1, 1, None]
        for key in ("u", "Backspace"):
            press(page, key)
        assert stored("answers")[:3] == [0, None, None] and "Point 2 of 24" in page.inner_text("h1")
        assert "another dpseg check" in dpseg("check out --points 24 --sample-only").err
        shown(page, 1)
        running.kill()
        running.wait()
        page.keyboard.press("2")
        page.wait_for_selector("#trouble:visible")
        assert "Point 2 of 24" in page.inner_text("h1")

    with labelling(24) as (running, address):
        page.goto(address)
        shown(page, 1)
        press(page, "Control+z")
        widths = []
        for number in range(24):
            x, y = shown(page, number)
            with page.expect_response("**/estimates"):
                page.keyboard.press(str(truth()[y, x]))
            widths.append(page.evaluate("document.querySelector('.track span').offsetWidth"))
        assert widths[-1] < 0.7 * widths[0]
        page.fill("#margin", "1")
        assert "more, with --points" in page.inner_text("#more")
        page.locator("#margin").blur()
        page.keyboard.press("Enter")
        out, _ = running.communicate()
        assert running.returncode == 0 and "From 24 labelled points" in out
    assert stored("answers") == [truth()[y, x] for _, x, y, *_ in stored("points")]
    assert all(row["truth"] for row in table("out/dpseg-check/points.csv"))
    assert Path("out/dpseg-check/report.html").exists()


def test_on_a_phone_and_from_elsewhere(here, page):
    save("flag.png", stripes())
    segment("flag.png", "-o", "out")
    with labelling(10) as (running, address):
        page.set_viewport_size({"width": 360, "height": 740})
        page.goto(address)
        shown(page, 0)
        page.wait_for_function(
            "() => [...document.images].filter((i) => i.naturalWidth).length === 3"
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        for box in (one.bounding_box() for one in page.locator("#asking button").all()):
            assert min(box["width"], box["height"]) >= 44 and box["y"] + box["height"] <= 740
        with page.expect_response("**/change"):
            page.get_by_role("button", name="Group 2").click()

        def status(path, change, **headers):
            connection = http.client.HTTPConnection("127.0.0.1", urlsplit(address).port)
            connection.request(
                "POST", path, json.dumps(change), {"Content-Type": "application/json"} | headers
            )
            return connection.getresponse().status

        route, change = f"{urlsplit(address).path}change", {"point": 1, "answer": 1}
        assert (
            status("/change", change) == status(route, change, Origin="http://example.com") == 403
        )
        for bad in ({"point": 10, "answer": 1}, {"point": 1, "answer": 4}, {"point": 1}, []):
            assert status(route, bad) == 400
        running.send_signal(signal.SIGINT)
        out, err = running.communicate()
        assert running.returncode == 130 and "From 1 labelled point " in out and "resumes" in err
    assert stored("answers") == [2] + [None] * 9


def test_without_the_input_there_is_nothing_to_label(dpseg):
    save("flag.png", stripes())
    segment("flag.png", "-o", "out")
    Path("flag.png").unlink()
    code, _, err = dpseg("check out --points 10 --no-browser")
    assert code == 1 and err.count("\n") == 1 and "flag.png" in err
