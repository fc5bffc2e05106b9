"""Time and weigh `--tiled` on drawn nuclei, 156 to a megapixel, beside the untiled command.

python -m dev.speed.tiled [MEGAPIXELS ...] [--objects]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile
from isal import isal_zlib

from dev.measure import header, row

_TILE, _PITCH = 480, 80
_UNTILED = 250  # Megapixels, up to which the untiled command is run too


def draw(path: Path, megapixels: float, blank: float = 0) -> int:
    """A tiled TIFF that repeats a few noisy tiles. Returns the number of nuclei."""
    rng, count = np.random.default_rng(0), round(1000 * megapixels**0.5 / _TILE)
    (y, x), kinds = np.indices((_TILE, _TILE)), []
    for number in range(17):
        middle, radius = rng.uniform(25, 55, (2, 6, 6)), rng.uniform(9, 15, (6, 6)) * (number > 0)
        cell = y // _PITCH, x // _PITCH
        inside = np.hypot(y % _PITCH - middle[0][cell], x % _PITCH - middle[1][cell]) < radius[cell]
        colours = np.where(inside[..., None], (90, 60, 150), (230, 190, 215))
        noisy = colours + rng.normal(0, 3, (*inside.shape, 1))
        kinds.append(isal_zlib.compress(noisy.astype(np.uint8), 1))
    chosen = rng.integers(1, 17, (count, count)) * (np.arange(count) >= blank * count)[:, None]

    def tiles() -> Iterator[bytes]:
        return (kinds[number] for number in chosen.ravel())

    layout = {"shape": (count * _TILE, count * _TILE, 3), "dtype": "u1", "tile": (_TILE, _TILE)}
    tifffile.imwrite(path, tiles(), compression="zlib", bigtiff=True, **layout)
    return 36 * np.count_nonzero(chosen)


def cost(path: Path, *options: str) -> tuple[float, float, dict]:
    """Seconds, the megabytes of the largest process, and the record."""
    words = [sys.executable, "-m", "dpseg", "segment", path, "-o", path.parent / "out", "-q"]
    began = time.perf_counter()
    process = subprocess.Popen([*words, "--force", "--no-regions", *options])
    _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"dpseg failed on {path}")
    record = json.loads((path.parent / "out" / path.stem / "summary.json").read_text())
    return time.perf_counter() - began, used.ru_maxrss / 1000, record


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megapixels", nargs="*", type=float, default=[25, 100, 256, 2000])
    parser.add_argument("--objects", action="store_true")
    parser.add_argument("--blank", type=float, default=0, help="the share without nuclei")
    given = parser.parse_args()
    options = ["--objects", "darkest"] * given.objects
    header("Megapixels", "Seconds", "Peak MB", "Untiled seconds", "Untiled MB", "Found of drawn")
    for megapixels in given.megapixels:
        with tempfile.TemporaryDirectory() as folder:
            drawn = draw(path := Path(folder, "slide.tif"), megapixels, given.blank)
            seconds, peak, record = cost(path, "--tiled", "--jobs", "2", *options)
            whole = (
                [f"{n:.1f}" for n in cost(path, *options)[:2]] if megapixels <= _UNTILED else "––"
            )
            found = f"{record['objects']['count']:,} of {drawn:,}" if given.objects else "–"
            row(f"{megapixels:g}", f"{seconds:.1f}", f"{peak:.0f}", *whole, found)


if __name__ == "__main__":
    main()
