"""Time what `--objects` and its measurements add, on drawn discs, 625 to a megapixel.

python -m dev.speed.objects [MEGAPIXELS ...]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

from dev.measure import header, row
from dpseg.image import read_picture
from dpseg.objects.counting import Counted
from dpseg.objects.measuring import measure
from dpseg.settings import Settings

_CELL, _REPEATS = 40, 2


def discs(megapixels: float) -> tuple[np.ndarray, np.ndarray]:
    """A noisy picture and its true mask. Each cell has one disc, and some touch the next."""
    rng, cells = np.random.default_rng(0), round(1000 * megapixels**0.5 / _CELL)
    mask, (y, x) = np.zeros((cells * _CELL,) * 2, bool), np.mgrid[-14:15, -14:15]
    for line, column in np.ndindex(cells, cells):
        pair = (line + column // 2) % 5 == 0
        radius, shift = (12, 8 if column % 2 else -9) if pair else (rng.uniform(9, 13), 0)
        top, left = line * _CELL + 6, np.clip(column * _CELL + 6 - shift, 0, len(mask) - 29)
        mask[top : top + 29, left : left + 29] |= x * x + y * y <= radius**2
    noise = rng.standard_normal(mask.shape, np.float32)
    return (40 + 120 * mask + 6 * noise).astype(np.uint8), mask


def command(path: Path, *options: str) -> float:
    """The least seconds of a few runs."""
    words = [sys.executable, "-m", "dpseg", "segment", path, "-o", path.parent / "out", "-q"]
    taken = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        subprocess.run([*words, "--force", *options], check=True)
        taken.append(time.perf_counter() - began)
    return min(taken)


def measuring(picture: np.ndarray, mask: np.ndarray, **options: object) -> float:
    """The seconds that all the columns take, of three bands, with two threads."""
    ids, count = ndimage.label(mask)
    bands = read_picture(np.dstack([picture, picture[::-1], picture.T]))
    settings, began = Settings.of(objects="brightest", **options), time.perf_counter()
    measure(bands, Counted(ids[None], np.ones(count)), settings, 2)
    return time.perf_counter() - began


if __name__ == "__main__":
    measuring(*discs(0.1), ring=5, spots=2)  # Compiles.
    times = "Without", "Added", "Measuring three bands", "With a ring and spots"
    header("Megapixels", "Objects", "Error of their area", *times)
    for megapixels in map(float, sys.argv[1:] or (1, 4, 16)):
        with tempfile.TemporaryDirectory() as folder:
            path, (picture, mask) = Path(folder, "discs.tif"), discs(megapixels)
            tifffile.imwrite(path, picture)
            plain = command(path)
            seconds = [plain, command(path, "--objects", "brightest") - plain]
            seconds += [measuring(picture, mask), measuring(picture, mask, ring=5, spots=2)]
            record = json.loads(Path(folder, "out/discs/summary.json").read_text())
            table = np.genfromtxt(Path(folder, "out/objects.csv"), delimiter=",", names=True)
            count, error = record["objects"]["count"], table["pixels"].sum() / mask.sum() - 1
            row(f"{megapixels:g}", f"{count:,}", f"{error:.2%}", *(f"{s:.1f} s" for s in seconds))
