"""Small pictures for the tests, and a stand-in for the stages before this one."""

from pathlib import Path

import numpy as np
from PIL import Image
from skimage.color import rgb2lab
from skimage.measure import label

from dpseg.regions import MergeTree, build_tree, full_size, working_shape

SAMPLES = Path(__file__).parents[2] / "sample_images"
DUTCH = np.array([(174, 28, 40), (255, 255, 255), (33, 70, 139)], np.uint8)


def photo(name: str = "coffee.png", size: tuple[int, int] | None = (150, 100)) -> np.ndarray:
    image = Image.open(SAMPLES / name).convert("RGB")
    return np.array(image.resize(size, Image.Resampling.BOX) if size else image)


def stripes(height: int, width: int, vertical: bool) -> np.ndarray:
    """Labels 0, 1, 2 in three near-equal bands."""
    y, x = np.ogrid[:height, :width]
    band = 3 * x // width if vertical else 3 * y // height
    return np.broadcast_to(band.astype(np.uint8), (height, width))


def inputs(rgb: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lab at the working size, and soft classes round up to twelve well-spread colours."""
    h, w = working_shape(*rgb.shape[:2])
    lab = rgb2lab(np.asarray(Image.fromarray(rgb).resize((w, h), Image.Resampling.BOX)))
    candidates = np.random.default_rng(0).choice(lab.reshape(-1, 3), 40)
    centres = [candidates[0]]
    for colour in candidates:
        if len(centres) < 12 and np.linalg.norm(centres - colour, axis=1).min() > 10:
            centres.append(colour)
    squares = ((lab[:, :, None] - centres) ** 2).sum(axis=-1)
    weights = np.exp((squares.min(axis=-1, keepdims=True) - squares) / 100)
    return lab.astype(np.float32), (weights / weights.sum(-1, keepdims=True)).astype(np.float32)


def tree_of(rgb: np.ndarray, valid: np.ndarray | None = None) -> MergeTree:
    return build_tree(*inputs(rgb), valid)


def regions_of(rgb: np.ndarray) -> np.ndarray:
    return full_size(tree_of(rgb).cut(), rgb)


def pieces(labels: np.ndarray) -> int:
    """How many 4-connected pieces of one label there are, 0 aside."""
    return int(label(labels, connectivity=1).max())


def refines(fine: np.ndarray, coarse: np.ndarray) -> bool:
    """Whether each label of `fine` lies within one of `coarse`."""
    pairs = fine.astype(np.int64) * (int(coarse.max()) + 1) + coarse
    return np.count_nonzero(np.bincount(pairs.ravel())) == np.count_nonzero(
        np.bincount(fine.ravel())
    )


def same_partition(first: np.ndarray, second: np.ndarray) -> bool:
    return refines(first, second) and refines(second, first)
