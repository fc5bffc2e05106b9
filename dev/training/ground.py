"""Fit the U-Net that finds a subject on a plain ground, to simulations. It needs torch.

python -m dev.training.ground [-o FOLDER]
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage
from tqdm import trange

from dev.simulation.products import product
from dev.training.u_net import fit_u_net
from dpseg.subject import ground
from dpseg.weights import FOLDER, write_weights

SIDE = 224


def example(seed: int) -> np.ndarray:
    """(8, SIDE, SIDE) float16: the colours, their ground, the cover and its weight.

    It is part of a scene of up to twice that side. The outline counts for more.
    """
    rng = np.random.default_rng([1, seed])
    image, cover = product(rng, side := int(SIDE * (1 + rng.random() ** 2)))
    colours = image.transpose(2, 0, 1) / np.float32(255)
    hidden = ndimage.maximum_filter(cover > 0, 9) & (rng.random() < 0.8)
    weight = 1 + 3 * ndimage.morphological_gradient(cover, 5)
    maps = np.array([*colours, *ground.ground_of(colours, hidden), cover, weight], np.float16)
    top, left = (rng.beta(2, 2, 2) * (side - SIDE)).astype(int)
    return maps[:, top : top + SIDE, left : left + SIDE].copy()


def train(scenes: int, steps: int, folder: Path) -> None:
    examples = [example(seed) for seed in trange(scenes, leave=False, mininterval=30)]

    def draw(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        one = examples[rng.integers(scenes)].astype(np.float32)[..., :: rng.choice([-1, 1])]
        order = rng.permutation(3)
        return ground.filters(one[order], one[3 + order]), one[6:7], one[7:]

    weights = fit_u_net(ground.LAYERS, len(ground.INPUTS), draw, steps)
    write_weights(ground.WEIGHTS, ground.INPUTS, "simulations", weights, folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--out", type=Path, default=FOLDER)
    train(5000, 21_000, parser.parse_args().out)
