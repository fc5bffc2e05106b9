"""What the pages weigh and cost, and how quickly they answer; or their pictures for the docs."""

import argparse
import contextlib
import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from dev.measure import SAMPLE, header, row, seconds
from dpseg.report.page.index import index_html
from tests.report.page import chromium

INDEX_IMAGES = 2000
WINDOW = {"width": 1440, "height": 900}

# From the slider's event until the frame that shows it is done: a message is handled after that.
_SLIDE = """async () => {
  const slider = document.getElementById("detail"), times = [];
  for (let step = 0; step <= 100; step++) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    const began = performance.now();
    slider.value = step / 100;
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
    const { port1, port2 } = new MessageChannel();
    await new Promise((resolve) => { port1.onmessage = resolve; port2.postMessage(0); });
    times.push(performance.now() - began);
  }
  return times;
}"""
_SETTLED = """async () => {
  for (const card of document.querySelectorAll(".card")) {
    if (card.getBoundingClientRect().top > innerHeight) break;
    await card.querySelector("img").decode();
  }
  await new Promise(requestAnimationFrame);
}"""


def segment(*arguments: object) -> list[dict]:
    line = [
        sys.executable,
        "-m",
        "dpseg",
        "segment",
        *map(str, arguments),
        "--html",
        "--json",
        "-q",
    ]
    paths = os.pathsep.join([str(SAMPLE.parents[1]), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(line, stdout=subprocess.PIPE, env=os.environ | {"PYTHONPATH": paths})
    return [json.loads(record) for record in done.stdout.splitlines()]


def twelve_megapixels(path: Path) -> Path:
    """The four samples as one photo, with a sensor's noise: a smooth one would pack too well."""
    names = sorted(file for file in SAMPLE.parent.iterdir() if file.suffix != ".md")
    tiles = [np.asarray(Image.open(name).convert("RGB").resize((2000, 1500))) for name in names]
    photo = np.vstack([np.hstack(tiles[:2]), np.hstack(tiles[2:4])])
    noise = 5 * np.random.default_rng(0).standard_normal(photo.shape, np.float32)
    Image.fromarray((photo + noise).clip(0, 255).astype(np.uint8)).save(path, quality=92)
    return path


def added_seconds(photo: Path, out: Path) -> float:
    """The stage's own time, imports included. Whole runs differ by more than it takes."""
    return statistics.median(
        segment(photo, "-o", out, "--force")[0]["seconds"]["page"] for _ in range(5)
    )


def large_index(record: dict, out: Path) -> Path:
    """One result's card many times over, each with a thumbnail file of its own."""
    records = []
    for number in range(INDEX_IMAGES):
        (out / str(number)).mkdir(parents=True)
        thumbnail = shutil.copy(record["outputs"]["thumbnail"], out / str(number))
        outputs = record["outputs"] | {"thumbnail": thumbnail}
        records.append(record | {"input": f"photo-{number}.jpg", "outputs": outputs})
    (out / "index.html").write_text(index_html(records, out, shared=True), "utf-8")
    return out / "index.html"


def opening_seconds(browser, path: Path, ready: str) -> float:
    def once() -> float:
        with browser.new_page(viewport=WINDOW) as page:
            return seconds(
                lambda: (
                    page.goto(path.as_uri()),
                    page.wait_for_selector(ready),
                    page.evaluate(_SETTLED),
                )
            )

    return statistics.median(once() for _ in range(5))


def figures(photo: Path, scratch: Path) -> None:
    (record,) = segment(photo, "-o", scratch / "out")
    view = Path(record["outputs"]["view"])
    header(f"{record['width']} × {record['height']} photo", "Measured", "Limit")
    row("Size of `view.html`", f"{view.stat().st_size / 1e6:.2f} MB", "3 MB")
    row("Time that `--html` adds", f"{added_seconds(photo, scratch / 'out'):.2f} s", "0.3 s")
    with chromium.started() as browser:
        row("Opening `view.html`", f"{opening_seconds(browser, view, '#legend button'):.2f} s", "")
        for density in (1, 2):
            with browser.new_page(viewport=WINDOW, device_scale_factor=density) as page:
                page.goto(view.as_uri())
                page.wait_for_selector("#legend button")
                times = page.evaluate(_SLIDE)
            spread = f"median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms"
            row(f"A step of Detail, on a {density}× screen", spread, "50 ms")
        opening = opening_seconds(browser, large_index(record, scratch / "many"), ".card")
        row(f"Opening an index of {INDEX_IMAGES:,} images", f"{opening:.2f} s", "2 s")


def screenshots(out: Path, scratch: Path) -> None:
    def save(page, name: str) -> None:
        page.wait_for_timeout(300)
        Image.open(io.BytesIO(page.screenshot())).convert("RGB").save(
            out / name, quality=88, subsampling=0
        )

    shutil.copytree(SAMPLE.parent, scratch / "photos")
    with contextlib.chdir(scratch):
        segment("photos")
    with chromium.started() as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 760})
        page.goto((scratch / "dpseg-out" / SAMPLE.stem / "view.html").as_uri())
        page.locator("#stage").hover(position={"x": 480, "y": 200})
        save(page, "view.jpg")
        page.set_viewport_size({"width": 1400, "height": 520})
        page.goto((scratch / "dpseg-out" / "index.html").as_uri())
        save(page, "index.jpg")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", type=Path, help="a 12-megapixel photo; else one is made")
    parser.add_argument("--screenshots", type=Path, metavar="DIR", help="only take these")
    given = parser.parse_args()
    if reason := chromium.missing():
        sys.exit(reason)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if given.screenshots:
            screenshots(given.screenshots, scratch)
        else:
            figures(given.large or twelve_megapixels(scratch / "photo.jpg"), scratch)


if __name__ == "__main__":
    main()
