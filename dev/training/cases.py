"""Pictures whose kinds are known, analysed once, for the groups' networks to learn from.

They are simulated, or BSDS500's train photos. No set that the groups are scored on is among them.
"""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from dev.scores.bsds import truth_of
from dev.simulation import mosaics, pictures, strokes
from dev.simulation.parts import magnified
from dpseg.features.merge_tree import merge_tree
from dpseg.groups import choice
from dpseg.groups.base import Evidence
from dpseg.image import Picture, read_picture
from dpseg.pipeline.analysis import fitted
from dpseg.regions.operations import sum_by
from dpseg.settings import Settings

LEAST_SHARE = 0.02  # A smaller segment of a photo is left unlabelled.
ALIKE = 22  # Segments whose mean sRGB colours are nearer than this are taken to be of one kind.

Drawn = tuple[np.ndarray, np.ndarray]  # A picture, and its kinds from 1; 0 is unlabelled.


class Source(NamedTuple):
    """How to make one picture, and the features that it is seen with."""

    family: str
    number: int
    features: str
    draw: Callable[[], Drawn]


class Case(NamedTuple):
    source: Source
    seen: Evidence
    truth: np.ndarray  # (H, W)


def sources(photos: Sequence[Path], scale: float = 1) -> list[Source]:
    """All that is learnt from, or that part of it."""
    plan: list[tuple[str, str, int, Callable[[int], Drawn]]] = [
        ("photo", "colour", len(photos), partial(_photo, photos)),
        ("photo", "deep", len(photos) // 2, partial(_photo, photos)),
        ("photo", "texture", len(photos) // 5, partial(_photo, photos)),
        ("mosaic", "colour", 48, _mosaic),
        ("mosaic", "deep", 60, _mosaic),
        ("mosaic", "texture", 78, _mosaic),
        ("blob", "colour", 50, _blob),
        ("scene", "colour", 360, strokes.simulate),
        ("scene", "texture", 60, strokes.simulate),
        ("scene", "deep", 40, strokes.simulate),
        ("micrograph", "colour", 240, _micrograph),
        ("specimen", "colour", 250, _specimen),
    ]
    return [
        Source(family, number, features, partial(draw, number))
        for family, features, count, draw in plan
        for number in range(round(scale * count))
    ]


def cases(wanted: Sequence[Source], cache: Path) -> Iterator[Case]:
    """`cache` is a folder that keeps each analysis."""
    cache.mkdir(parents=True, exist_ok=True)
    for source in wanted:
        path = cache / f"{source.family}-{source.features}-{source.number}.pickle"
        if not path.exists():
            image, truth = source.draw()
            mask = None if source.family == "photo" else truth > 0
            bands = "all" if np.atleast_3d(image).shape[2] > 3 else None
            seen = evidence(read_picture(image, mask=mask, bands=bands), source.features, iters=100)
            path.write_bytes(pickle.dumps((seen, truth)))
        yield Case(source, *pickle.loads(path.read_bytes()))


def evidence(picture: Picture, features: str, **options: int) -> Evidence:
    """With a merge tree only if groups of regions may suit the picture."""
    seen = fitted(picture, Settings.of(regions=False, features=features, **options), 1).evidence()
    if len(choice.candidates(seen.features, False)) == 1:
        return seen
    tokens = None if seen.features.embedding is None else seen.features.embedding[0]
    return replace(seen, hierarchy=merge_tree(picture, embedding=tokens))


def _micrograph(seed: int) -> Drawn:
    """A specimen at a high magnification, with more noise in a pixel than its detail has."""
    rng = np.random.default_rng([seed, 37])
    family = (pictures.phases, pictures.particles, pictures.phases, pictures.section)[seed % 4]
    image, truth = magnified(rng, *family(rng, tuple(rng.integers(150, 400, 2))))
    image += rng.standard_normal(image.shape) * image.std(axis=(0, 1)) * rng.uniform(0, 1) ** 2
    return (image.clip(0, 1) * 255).round().astype(np.uint8).squeeze(), (truth + 1).astype(np.uint8)


def _specimen(number: int) -> Drawn:
    return pictures.simulate(8 * number + number // 5 % 2)


def _photo(paths: Sequence[Path], number: int) -> Drawn:
    """The kinds are the large segments of the person who drew least, joined if they look alike."""
    image = np.array(Image.open(path := paths[number]).convert("RGB"))

    def entropy(labels: np.ndarray) -> float:
        shares = np.unique(labels, return_counts=True)[1] / labels.size
        return -shares @ np.log(shares)

    coarsest = min(truth_of(path).segmentations, key=entropy)
    segments = np.unique(coarsest, return_inverse=True)[1].ravel()
    areas = np.bincount(segments)
    colours = sum_by(segments, image.reshape(-1, 3).astype("f4"), len(areas)) / areas[:, None]
    large = [one for one in np.argsort(-areas) if areas[one] > LEAST_SHARE * segments.size]
    kinds = np.zeros(len(areas), np.uint8)
    for one in large:
        like = next(k for k in large if np.linalg.norm(colours[k] - colours[one]) < ALIKE)
        kinds[one] = kinds[like] or kinds.max() + 1
    return image, kinds[segments].reshape(image.shape[:2])


def _mosaic(seed: int) -> Drawn:
    rng = np.random.default_rng([seed, 35])
    textures = [mosaics.texture(rng) for _ in range(11)]
    shape, kinds = tuple(rng.integers(380, 520, 2)), (0, 2, 3, 0, 3, 4)[seed % 6]
    image, segments = mosaics.mosaic(rng, textures, shape, kinds)
    return image, (segments + 1).astype(np.uint8)


def _blob(seed: int) -> Drawn:
    rng = np.random.default_rng([seed, 36])
    image, truth = pictures.blob(rng, tuple(rng.integers(260, 480, 2)))
    return (image.clip(0, 1) * 255).round().astype(np.uint8).squeeze(), (truth + 1).astype(np.uint8)
