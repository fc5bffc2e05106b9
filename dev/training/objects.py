"""Fit the two files by which objects are found: the outlines' U-Net, and their confidence.

    python -m dev.training.objects TRAINING [-o FOLDER]

TRAINING holds images/ and instances/, paired by name, and cases.csv, whose column `objects` says
brightest or darkest of each `image`. It needs torch, 8 GB, and an hour or two.
"""

import argparse
import csv
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from PIL import Image
from tqdm import tqdm

from dev.simulation.objects.drawing import Scene
from dev.simulation.objects.scenes import SHARES, scene
from dev.training.loop import averaged, fit_network
from dev.training.object_network import SCENE, example, fit_outlines
from dpseg.objects.network import INPUTS, Exposure
from dpseg.objects.pyramid import EVIDENCE, Overlaps, evidence, levels_of
from dpseg.weights import FOLDER, Weights, read_weights, write_weights
from dpseg.weights.dense import Network

TRAINED_ON = "468 pictures of BBBC038's nuclei, and simulations"
# Scenes, as shares with a factor and a seed; and steps. The last stage favours real pictures.
STAGES = (
    ([(SHARES | {"bright and dim": 0}, 20_000, 1)], 30_000),
    ([(SHARES, 5500, 3), (SHARES | {"fluorescent": 1.6, "stained": 0.15}, 3000, 4)], 5500),
)
# Only the whole picture tells an unstained cell from a dim one, so the U-Net is shown none.
JUDGED = SHARES | {
    "fluorescent": 0.35,
    "bright and dim": 0,
    "plain": 0.2,
    "two levels": 0.2,
    "hazy": 0.15,
}


def read_labelled(folder: Path) -> list[Scene]:
    with (folder / "cases.csv").open() as file:
        return [
            Scene(
                np.atleast_3d(Image.open(folder / "images" / row["image"])) / np.float32(255),
                np.array(Image.open(folder / "instances" / row["image"]), np.int32),
                row["objects"] == "brightest",
            )
            for row in csv.DictReader(file)
        ]


def scenes(
    labelled: Sequence[Scene], shares: Mapping[str, float], count: int, side: int, seed: int
) -> Iterator[Scene]:
    plan = [
        (place, kind, number)
        for place, (kind, share) in enumerate(shares.items())
        for number in range(int(count * share))
    ]
    for place, kind, number in tqdm(plan, "scenes", leave=False, mininterval=30):
        yield scene(np.random.default_rng([seed, place, number]), side, kind, labelled)


def candidates(drawn: Scene, weights: Weights) -> tuple[np.ndarray, np.ndarray]:
    """The evidence on each candidate of each level, and whether it matches a true object."""
    exposure = Exposure.of(drawn.image.reshape(-1, drawn.image.shape[2]), drawn.bright)
    levels, right = levels_of(exposure(drawn.image), weights), []
    for number, level in enumerate(levels):
        rows, columns = (np.arange(side) >> number for side in drawn.ids.shape)
        ids = level.ids[rows][:, columns]
        ours, theirs, shared = Overlaps.of(ids, drawn.ids)
        both = np.bincount(ids.ravel())[ours] + np.bincount(drawn.ids.ravel())[theirs]
        right.append(np.isin(np.arange(1, len(level.own)), ours[3 * shared > both]))
    return np.vstack([table[1:] for table in evidence(levels)]), np.concatenate(right)


def fit_confidence(found: Sequence[tuple[np.ndarray, np.ndarray]], steps: int = 15_000) -> Network:
    """A scene of many objects counts for more than one of few, but not in proportion."""
    features, right = (np.concatenate(part) for part in zip(*found, strict=True))
    weight = np.concatenate([np.full(len(one), (len(one) + 10) ** -0.7) for _, one in found])
    options = {"units": 24, "decay": 1e-4, "steps": steps}
    return averaged([fit_network(features, right, weight, seed=n, **options) for n in range(8)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("training", type=Path)
    parser.add_argument("-o", "--out", type=Path, default=FOLDER)
    given = parser.parse_args()
    labelled, weights = read_labelled(given.training), None
    for sources, steps in STAGES:
        examples = [
            example(one)
            for shares, count, seed in sources
            for one in scenes(labelled, shares, count, SCENE, seed)
        ]
        weights = fit_outlines(examples, steps, weights)
    assert weights
    write_weights("outlines", INPUTS, TRAINED_ON, weights, given.out)
    stored = read_weights("outlines", INPUTS, given.out)
    found = [candidates(one, stored) for one in scenes(labelled, JUDGED, 1000, 448, 2)]
    write_weights("objects", EVIDENCE, TRAINED_ON, fit_confidence(found).arrays(), given.out)


if __name__ == "__main__":
    main()
