"""Time the labelling page of `dpseg check`, and weigh a check of many pictures.

python -m dev.speed.check
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from dev.manual.examples import ROOT

COMMAND = [sys.executable, "-m", "dpseg"]
# From a key's press until the frame after the next point is drawn, in milliseconds
_PRESS = """async () => {
  const viewer = document.getElementById("viewer"), before = viewer.dataset.point;
  const frame = () => new Promise(requestAnimationFrame), began = performance.now();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "1", bubbles: true }));
  while (["", before].includes(viewer.dataset.point)) await frame();
  await frame();
  return performance.now() - began;
}"""


def waits(out: Path, pause: float, presses: int = 100) -> np.ndarray:
    from tests.report.page import chromium

    line = [*COMMAND, "check", str(out), "--points", "200", "--no-browser", "-q"]
    with (
        subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server,
        chromium.started() as browser,
    ):
        try:
            tab = browser.new_page(viewport={"width": 1200, "height": 720})
            tab.goto(server.stdout.readline())
            tab.wait_for_selector('#viewer[data-point="0"]')
            return (
                np.array([(time.sleep(pause), tab.evaluate(_PRESS))[1] for _ in range(presses)])
                / 1000
            )
        finally:
            server.kill()


def copies(result: Path, count: int, folder: Path) -> Path:
    """An output folder of so many copies of one result, with their groups as a truth beside it."""
    record = json.loads((result / "summary.json").read_text())
    (folder / "truth").mkdir(parents=True)
    for name in map(str, range(count)):
        source = folder / f"{name}{Path(record['input']).suffix}"
        source.hardlink_to(record["input"])
        own = shutil.copytree(result, folder / "out" / name, copy_function=os.link)
        (own / "summary.json").unlink()
        (own / "summary.json").write_text(
            json.dumps(record | {"input": str(source), "source": {"path": str(source)}})
        )
        (folder / f"truth/{name}.png").hardlink_to(result / "groups.png")
    return folder / "out"


def cost(*words: object) -> str:
    began = time.perf_counter()
    _, status, usage = os.wait4(
        subprocess.Popen([*COMMAND, "check", "-q", *map(str, words)]).pid, 0
    )
    assert status == 0
    return f"{time.perf_counter() - began:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, photo = Path(name), Image.open(ROOT / "sample_images/coffee.png").convert("RGB")
        for label, size in (("small", photo.size), ("large", (4000, 3000))):
            photo.resize(size).save(source := folder / f"{label}.jpg")
            subprocess.run([*COMMAND, "segment", source, "-q", "-o", folder / "one"], check=True)
        for label, count in (("small", 1), ("small", 200), ("large", 1), ("large", 20)):
            seconds = waits(
                copies(folder / "one" / label, count, folder / f"{label}{count}"), pause=0.5
            )
            figures = f"{np.median(seconds):.3f} s, at most {seconds.max():.3f}"
            print(f"next point, {count} {label}: {figures}")
        for count in (10, 100, 1000):
            out = copies(folder / "one/small", count, folder / str(count))
            truth, points = (
                cost(out, "--truth", out.parent / "truth"),
                cost(out, "--points", 200, "--sample-only"),
            )
            print(f"{count} pictures: --truth {truth}; --points {points}", flush=True)


if __name__ == "__main__":
    main()
