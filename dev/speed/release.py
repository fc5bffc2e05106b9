"""This checkout beside another, such as the last release. The two take turns at each task."""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image

from dev.measure import SAMPLE, Cost, command, header, row
from dev.speed.scaling import wide_table
from dpseg.features.sample import draw_sample
from dpseg.image import read_picture
from dpseg.settings import Settings, thread_count

HERE = Path(__file__).resolve().parents[2]
PARTS = ("default", "subject", "folder", "large", "first", "table", "sweeps")


def using(checkout: Path) -> dict[str, str]:
    """The variables with which Python imports dpseg from there, and not from where it runs."""
    return {"PYTHONPATH": str(checkout), "PYTHONSAFEPATH": "1"}


def compare(name: str, seconds: Callable[[Path], float], other: Path, turns: int) -> None:
    pairs = [(seconds(other), seconds(HERE)) for _ in range(turns)]
    theirs, ours = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratios = [new / old for old, new in pairs]
    middle, span = statistics.median(ratios), f"{min(ratios):.2f} to {max(ratios):.2f}"
    row(name, f"{theirs:.4g}", f"{ours:.4g}", f"{middle:.2f} ({span})", f"{1 / middle:.1f}×")


def default_command(image: Path, other: Path, *options: str) -> None:
    def seconds(checkout: Path) -> float:
        return command("segment", image, *options, **using(checkout)).seconds

    seconds(other), seconds(HERE)  # Compiling is not timed.
    compare(f"{' '.join(options) or 'Default command'}, {image.name}", seconds, other, 15)


def folder(photos: Path, other: Path, scratch: Path) -> None:
    (some := scratch / "photos").mkdir()
    for path in sorted(photos.glob("*.jpg"))[:20]:
        shutil.copy(path, some)
    compare(
        "A folder of 20 photos", lambda c: command("segment", some, **using(c)).seconds, other, 7
    )


def large(image: Path, megapixels: int, other: Path, scratch: Path) -> None:
    """Time and peak memory on a JPEG enlargement."""
    path, source = scratch / "large.jpg", Image.open(image).convert("RGB")
    zoom = (megapixels * 1e6 / (source.width * source.height)) ** 0.5
    size = round(source.width * zoom), round(source.height * zoom)
    source.resize(size, Image.Resampling.BICUBIC).save(path, quality=90)
    costs: dict[Path, list[Cost]] = {other: [], HERE: []}

    def seconds(checkout: Path) -> float:
        costs[checkout].append(command("segment", path, **using(checkout)))
        return costs[checkout][-1].seconds

    turns = 5 if megapixels < 50 else 3
    compare(f"{megapixels} megapixels", seconds, other, turns)
    compare("Its peak, in MB", lambda checkout: costs[checkout].pop().megabytes, other, turns)


def first_run(image: Path, other: Path, scratch: Path) -> None:
    caches = (str(scratch / f"cache-{number}") for number in count())

    def seconds(checkout: Path) -> float:
        return command("segment", image, NUMBA_CACHE_DIR=next(caches), **using(checkout)).seconds

    compare("First run, compiling", seconds, other, 2)


def table(other: Path, iters: int, scratch: Path) -> None:
    path, outputs = scratch / "wide.txt", (scratch / f"out-{number}" for number in count())
    np.savetxt(path, wide_table(1000, 40))

    def seconds(checkout: Path, iters: int = iters) -> float:
        options = "--iters", iters, "-o", next(outputs)
        return command("cluster", path, *options, **using(checkout)).seconds

    seconds(other, 2), seconds(HERE, 2)
    compare(f"`cluster` on 1,000 × 40, {iters} iterations", seconds, other, 1)


def sweeps(image: Path, sampler: str, other: Path, scratch: Path) -> None:
    path = scratch / "pixels.npy"
    np.save(path, draw_sample(read_picture(image), Settings.of(pixels="all")).features)
    line = [sys.executable, str(HERE / "dev" / "speed" / "sweeps.py"), str(path), sampler]
    line += ["3" if sampler == "gibbs" else "100", str(thread_count(None))]
    with ExitStack() as running:
        timers = {
            checkout: running.enter_context(
                subprocess.Popen(line, 0, None, -1, -1, env=os.environ | using(checkout))
            )
            for checkout in (other, HERE)
        }

        def seconds(checkout: Path) -> float:
            timer = timers[checkout]
            assert timer.stdin and timer.stdout
            timer.stdin.write(b"\n")
            return float(timer.stdout.readline())

        seconds(other), seconds(HERE)
        turns = 5 if sampler == "gibbs" else 25
        compare(f"`{sampler}` sweep, {image.name}", seconds, other, turns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout of the version to compare with")
    parser.add_argument("image", type=Path, nargs="?", default=SAMPLE)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--photos", type=Path, help="a folder of JPEG files")
    parser.add_argument("--table-iters", type=int, default=1200)
    given = parser.parse_args()
    other, image = given.other.resolve(), given.image
    if other == HERE or not (other / "dpseg").is_dir():
        sys.exit(f"{other}: not another checkout of dpseg")
    header("Work", "Its seconds", "Ours", "Ours over its", "Faster by")
    with tempfile.TemporaryDirectory() as name:
        if "default" in given.parts:
            default_command(image, other)
        if "subject" in given.parts:
            default_command(image, other, "--subject")
        if "folder" in given.parts and given.photos:
            folder(given.photos, other, Path(name))
        for megapixels in (12, 120) if "large" in given.parts else ():
            large(image, megapixels, other, Path(name))
        if "first" in given.parts:
            first_run(image, other, Path(name))
        if "table" in given.parts:
            table(other, given.table_iters, Path(name))
        if "sweeps" in given.parts:
            sweeps(image, "gibbs", other, Path(name))
            for picture in (image, SAMPLE.with_name("astronaut.png")):
                sweeps(picture, "blocked", other, Path(name))


if __name__ == "__main__":
    main()
