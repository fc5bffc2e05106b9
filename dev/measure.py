"""What the benchmarks share: timers, a way to run the command, and Markdown tables."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpseg.features.sample import draw_sample
from dpseg.image import Picture, read_picture
from dpseg.mixture.state import State
from dpseg.settings import Settings

SAMPLE = Path(__file__).parents[1] / "sample_images" / "coffee.png"

# A child starts with its parent's peak memory, so a small interpreter stands between.
_LAUNCHER = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
said = child.stderr.read()
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == 'darwin' else 1024))
sys.exit(said.decode() if status else 0)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def command(*arguments: object, repeats: int = 1, **environment: str) -> Cost:
    """The median wall time and peak memory of a whole `dpseg` process."""
    costs = []
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **environment}  # As if installed.
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as out:
            line = [sys.executable, "-m", "dpseg", *map(str, arguments)]
            line += ["-o", out] if arguments[0] == "segment" else []
            launch = [sys.executable, "-c", _LAUNCHER, *line]
            costs.append(subprocess.check_output(launch, env=environment).split())
    wall, peak = np.median(np.array(costs, float), axis=0)
    return Cost(wall, peak / 1e6)


def sweep_seconds(states: Iterator[State], count: int) -> tuple[float, float]:
    """The median time of a chain's next iterations, and their mean K."""
    times, ks, began = [], [], time.perf_counter()
    for state in islice(states, count):
        times.append(time.perf_counter() - began)
        ks.append(state.k)
        began = time.perf_counter()
    return statistics.median(times), statistics.mean(ks)


def unseen_pixels(picture: Picture, count: int = 20_000) -> tuple[Picture, np.ndarray]:
    """The picture with some pixels masked out, and those pixels in Lab."""
    hidden = np.zeros((picture.height, picture.width), bool)
    hidden.flat[
        np.random.default_rng(0).choice(hidden.size, min(count, hidden.size // 5), False)
    ] = 1
    held = draw_sample(replace(picture, valid=hidden), Settings.of(pixels="all")).features
    return replace(picture, valid=~hidden), held.astype(np.float64)


def bsds_paths(bsds: Path, count: int, split: str = "train") -> list[Path]:
    """Photos spread evenly over a split of BSDS500."""
    paths = sorted((bsds / "images" / split).glob("*.jpg"))
    if not paths:
        sys.exit(f"{bsds}: no images/{split}/*.jpg here")
    return paths[:: max(1, len(paths) // count)][:count]


def train_photos(bsds: Path, count: int) -> list[Picture]:
    return [read_picture(path) for path in bsds_paths(bsds, count)]


def header(*columns: str) -> None:
    print()
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
