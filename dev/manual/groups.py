"""Draw the manual's pictures of groups: python -m dev.manual.groups docs/images"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

import dpseg
from dev.measure import SAMPLE
from dev.simulation import mosaics
from dev.simulation.pictures import simulate

SEEDS = (0, 2, 9, 1)  # A drawing, tissues, phases and particles
HEIGHT = 170
PALETTE = "000000 33518f f0c040 d1493f 4fa866 b9c4f0 9a55b5 45c0c8 f08a30 f4f4f4 7a5230 f0a0c0"


def column(image: np.ndarray, features: str) -> np.ndarray:
    """The picture above its classes and its groups, in false colours."""
    result = dpseg.segment(image, regions=False, features=features)
    colours = np.frombuffer(bytes.fromhex(PALETTE), np.uint8).reshape(-1, 3)
    maps = [colours[1 + (ids - 1) % (len(colours) - 1)] for ids in (result.labels, result.groups)]
    size = (round(HEIGHT * image.shape[1] / image.shape[0]), HEIGHT)
    views = [Image.fromarray(view).resize(size) for view in (result.image, *maps)]
    return np.vstack([np.pad(v, ((3, 3), (3, 3), (0, 0)), constant_values=255) for v in views])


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
