"""Fit the network that chooses between pixels and regions.

    python -m dev.training.unit BSDS

Regions suit BSDS500's training photos, mosaics of textures, and simulated soft-edged blobs. Pixels
suit all the other simulated pictures.
"""

import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from dev.simulation import mosaics
from dev.simulation.pictures import FAMILIES, blob, family_of, simulate
from dev.training.loop import averaged, fit_network
from dpseg.groups.unit import NAMES, WEIGHTS, image_statistics
from dpseg.image import read_picture
from dpseg.weights import FOLDER, write_weights

MOSAICS, FITS, UNITS, DECAY, JITTER, STEPS = 80, 3, 12, 1e-3, 0.15, 3000

Example = tuple[np.ndarray, np.ndarray | None, bool]  # A picture, its mask, and if regions suit it


def photos(paths: Sequence[Path]) -> Iterator[Example]:
    """Each whole, and a part of it at another size; every fourth part in grey."""
    rng = np.random.default_rng(0)
    for number, path in enumerate(paths):
        photo = Image.open(path).convert("RGB")
        yield np.array(photo), None, True
        size = np.multiply(photo.size, rng.uniform(0.6, 0.95, 2))
        corner = rng.random(2) * (photo.size - size)
        resized = (size * rng.uniform(0.6, 1.6)).astype(int).tolist()
        part = photo.resize(resized, box=(*corner, *(corner + size)))
        yield np.array(part if number % 4 else part.convert("L")), None, True


def simulated(seeds: Iterable[int], mosaic_count: int) -> Iterator[Example]:
    for seed in seeds:
        image, truth = simulate(seed)
        if np.atleast_3d(image).shape[2] <= 3:
            yield image, truth > 0, family_of(seed) is blob
    rng = np.random.default_rng(0)
    textures = [mosaics.texture(rng) for _ in range(mosaic_count and 12 + mosaic_count // 2)]
    for _ in range(mosaic_count):
        yield mosaics.mosaic(rng, textures, tuple(rng.integers(220, 520, 2)))[0], None, True


def measured(examples: Iterable[Example]) -> tuple[np.ndarray, np.ndarray]:
    rows = [(image_statistics(read_picture(i, mask=mask)), suit) for i, mask, suit in examples]
    features, target = zip(*(row for row in rows if row[0] is not None), strict=True)
    return np.array(features), np.array(target)


def train(features: np.ndarray, target: np.ndarray, folder: Path, steps: int = STEPS) -> None:
    options = {"units": UNITS, "decay": DECAY, "jitter": JITTER, "steps": steps}
    weight = np.ones(len(target))
    fits = [fit_network(features, target, weight, seed=s, **options) for s in range(FITS)]
    source = f"{len(target):,} pictures: simulated, and from BSDS500 train"
    write_weights(WEIGHTS, NAMES, source, averaged(fits).arrays(), folder)


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1], "images", "train").glob("*.jpg"))
    pictures = photos(paths), simulated(range(max(FAMILIES)), MOSAICS)
    train(*measured(itertools.chain(*pictures)), FOLDER)
