"""How soon the groups follow a stroke in `dpseg mark`; or that page's picture for the docs."""

import argparse
import contextlib
import io
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageEnhance

from dev.measure import SAMPLE, header, row
from dev.speed.pages import WINDOW, twelve_megapixels
from tests.paint.serving import process
from tests.report.page import chromium

STROKES = 15
_KINDS = 3

# From lifting the pen until the frame with the new groups is done: a message is handled after that.
_WATCH = """() => {
  const status = document.getElementById("status");
  window.answered = new Promise((resolve) => addEventListener("pointerup", ({ timeStamp }) => {
    const observer = new MutationObserver(async () => {
      if (status.textContent !== "Up to date") return;
      observer.disconnect();
      await new Promise(requestAnimationFrame);
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => resolve((performance.now() - timeStamp) / 1000);
      port2.postMessage(0);
    });
    observer.observe(status, { childList: true });
  }, { once: true, capture: true }));
}"""
# Strokes on the sample, as x, y, x, y, … in hundredths of its sides
_SAMPLE_STROKES = {
    "coffee": [(38, 36, 44, 33, 52, 33, 58, 36)],
    "cup and saucer": [
        (36, 17, 42, 12, 52, 11, 61, 16),
        (35, 54, 42, 61, 51, 61),
        (22, 50, 21, 66, 30, 82, 44, 88),
        (74, 38, 76, 52, 73, 68),
    ],
    "table": [(5, 12, 7, 45, 6, 80, 14, 94), (78, 8, 92, 30, 93, 60, 84, 90)],
    "spoon": [(58, 70, 61, 66, 63, 60)],
}


def drag(page, points: np.ndarray) -> None:
    """Through (n, 2) points, given as shares of the picture's sides."""
    box = page.get_by_role("img", name="picture").bounding_box()
    first, *rest = points * [box["width"], box["height"]] + [box["x"], box["y"]]
    page.mouse.move(*first)
    page.mouse.down()
    for place in rest:
        page.mouse.move(*place, steps=3)
    page.mouse.up()


def settle(page) -> None:
    page.get_by_text("Up to date").wait_for(timeout=600_000)


def figures(browser, photo: Path, out: Path, others: Sequence[Path] = ()) -> None:
    """With `others`, the strokes that count are on the last picture, once all have as many."""
    began, times, random = time.perf_counter(), [], np.random.default_rng(0)
    with (
        process(photo, *others, "-o", out, quick=[]) as (_, address),
        browser.new_page(viewport=WINDOW) as page,
    ):
        page.goto(address)
        page.evaluate("document.getElementById('picture').decode()")
        shown = time.perf_counter() - began
        settle(page)
        ready = time.perf_counter() - began
        for number in range(STROKES * (1 + len(others))):  # Each kind has an upright band.
            if number and not number % STROKES:
                page.keyboard.press("PageDown")
                settle(page)
                times.clear()
            kind = number % _KINDS
            start = (kind + random.uniform(0.3, 0.7)) / _KINDS, random.uniform(0.2, 0.8)
            page.keyboard.press(str(kind + 1))
            page.evaluate(_WATCH)
            drag(page, start + random.uniform(-0.03, 0.03, (4, 2)).cumsum(axis=0))
            times.append(page.evaluate("answered"))
    with Image.open(photo) as image:
        size = f"{image.width} × {image.height}" + f", the last of {1 + len(others)}" * bool(others)
    row(size, *(f"{s:.2f} s" for s in (shown, ready, statistics.median(times), max(times))))


def screenshot(browser, path: Path, scratch: Path) -> None:
    shutil.copy(SAMPLE, scratch)
    with (
        contextlib.chdir(scratch),
        process(SAMPLE.name, quick=[]) as (_, address),
        browser.new_page(viewport={"width": 1360, "height": 780}) as page,
    ):
        page.goto(address)
        settle(page)
        for kind, (name, strokes) in enumerate(_SAMPLE_STROKES.items(), start=1):
            page.keyboard.press(str(kind))
            page.get_by_label(f"Name of kind {kind}").fill(name)
            for stroke in strokes:
                drag(page, np.reshape(stroke, (-1, 2)) / 100)
        page.mouse.move(0, 0)
        settle(page)
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.save(path, quality=88, subsampling=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photo", type=Path, nargs="?", default=SAMPLE, help="such as one of BSDS")
    parser.add_argument("--large", type=Path, help="a 12-megapixel photo; else one is made")
    parser.add_argument("--screenshot", type=Path, metavar="DIR", help="only take this")
    given = parser.parse_args()
    if reason := chromium.missing():
        sys.exit(reason)
    with tempfile.TemporaryDirectory() as name, chromium.started() as browser:
        scratch = Path(name)
        if given.screenshot:
            return screenshot(browser, given.screenshot / "painting.jpg", scratch)
        header("Photo", "Picture shown", "Automatic groups", "A stroke, median", "Slowest")
        for photo in (given.photo, given.large or twelve_megapixels(scratch / "photo.jpg")):
            figures(browser, photo, scratch / "out")
        copies = [scratch / f"copy-{gain}.png" for gain in (0.7, 1.2)]
        for path, gain in zip(copies, (0.7, 1.2), strict=True):
            ImageEnhance.Brightness(Image.open(given.photo)).enhance(gain).save(path)
        figures(browser, given.photo, scratch / "folder", copies)


if __name__ == "__main__":
    main()
