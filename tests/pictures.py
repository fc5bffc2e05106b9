"""Small pictures that several test files use."""

from pathlib import Path

import numpy as np
from PIL import Image

SAMPLES = Path(__file__).parents[1] / "sample_images"
STRIPES = np.array([[174, 28, 40], [255, 255, 255], [33, 70, 139]], np.uint8)


def flag(width=60):
    """Stripes of 20, 15 and 10 rows."""
    return STRIPES.repeat([20, 15, 10], axis=0)[:, None].repeat(width, axis=1)


def photo(name="coffee.png", width=120):
    image = Image.open(SAMPLES / name)
    return np.array(image.resize((width, width * image.height // image.width)))


def save(path, array):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(array).save(path)


def read(path):
    with Image.open(path) as image:
        return np.array(image)
