"""Draw the manual's pictures of groups: python -m dev.manual.groups docs/images"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image
from skimage.segmentation import find_boundaries

import dpseg
from dev.measure import SAMPLE
from dev.simulation import mosaics, strokes
from dev.simulation.pictures import simulate

SEEDS = (0, 2, 9, 1)  # A drawing, tissues, phases and particles
TISSUES = 5013  # Two tissues that are made of the same materials
HEIGHT = 170
PALETTE = "000000 33518f f0c040 d1493f 4fa866 b9c4f0 9a55b5 45c0c8 f08a30 f4f4f4 7a5230 f0a0c0"


def coloured(ids: np.ndarray) -> np.ndarray:
    colours = np.frombuffer(bytes.fromhex(PALETTE), np.uint8).reshape(-1, 3)
    return colours[1 + (ids - 1) % (len(colours) - 1)]


def framed(view: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    resized = Image.fromarray(view).convert("RGB").resize(size)
    return np.pad(resized, ((3, 3), (3, 3), (0, 0)), constant_values=255)


def column(image: np.ndarray, features: str) -> np.ndarray:
    """The picture above its classes and its groups, in false colours."""
    result = dpseg.segment(image, regions=False, features=features)
    size = (round(HEIGHT * image.shape[1] / image.shape[0]), HEIGHT)
    views = result.image, coloured(result.labels), coloured(result.groups)
    return np.vstack([framed(view, size) for view in views])


def with_confidence(image: np.ndarray, truth: np.ndarray | None = None) -> np.ndarray:
    """The picture, with any true borders in black, beside its groups and their confidence."""
    result = dpseg.segment(image, regions=False)
    shown = image if truth is None else image * ~find_boundaries(truth)[..., None]
    views = shown, coloured(result.groups), result.group_confidence
    return np.hstack([framed(view, (300, 300 * len(image) // image.shape[1])) for view in views])


if __name__ == "__main__":
    photos = [np.array(Image.open(p).convert("RGB")) for p in sorted(SAMPLE.parent.glob("*.*g"))]
    rng = np.random.default_rng(1)
    textures = [mosaics.texture(rng) for _ in range(24)]
    woven = [mosaics.mosaic(rng, textures, (320, 400))[0] for _ in range(4)]
    sheets = {"groups": [simulate(seed)[0] for seed in SEEDS], "groups-photos": photos}
    for name, images in (sheets | {"groups-texture": woven}).items():
        features = "texture" if images is woven else "colour"
        sheet = Image.fromarray(np.hstack([column(image, features) for image in images]))
        sheet.save(Path(sys.argv[1]) / f"{name}.jpg", quality=88, subsampling=0)
    tissues, truth = (np.rot90(part).copy() for part in strokes.simulate(TISSUES))
    coffee = np.array(Image.open(SAMPLE.with_name("coffee.png")).convert("RGB"))
    sheet = Image.fromarray(np.vstack([with_confidence(coffee), with_confidence(tissues, truth)]))
    sheet.save(Path(sys.argv[1]) / "groups-confidence.jpg", quality=88, subsampling=0)
