"""Fit the network that gives the chance that a pixel's group is right.

    python -m dev.training.confidence BSDS CACHE

Each picture is grouped automatically and with its true count, and some from simulated marks.
"""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dev.scores.bsds import pictures
from dev.scores.confidence import right_pixels
from dev.simulation.strokes import draw_marks
from dev.training.cases import Case, Source, cases, sources
from dev.training.loop import averaged, fit_network
from dpseg.groups import choice
from dpseg.groups.base import Grouping
from dpseg.groups.confidence.calibrated import WEIGHTS
from dpseg.groups.confidence.features import NAMES, Signs
from dpseg.groups.doubt import on_grid
from dpseg.groups.marks import read_marks
from dpseg.settings import Settings
from dpseg.weights import FOLDER, write_weights

FITS, UNITS, DECAY, JITTER, STEPS = 2, 10, 1e-3, 0.18, 6000
FROM_EACH = 400  # Pixels
WAYS = {"automatic": 1, "told": 0.3, "marked": 0.7}  # What each counts for
MARKED_EVERY = 3
FAMILIES = {"micrograph": 2}  # What a picture counts for, if not 1

Examples = tuple[np.ndarray, np.ndarray, np.ndarray]  # Features, whether right, and weights


def groupings(case: Case) -> Iterator[tuple[str, Grouping]]:
    seen, truth, count = case.seen, case.truth, len(np.unique(case.truth[case.truth > 0]))
    automatic = choice.fit(seen, Settings.of())[1]
    yield "automatic", automatic
    same = count == len(automatic.counts)
    yield "told", automatic if same else choice.fit(seen, Settings.of(groups=count))[1]
    if case.source.number % MARKED_EVERY == 0:
        strokes = draw_marks(np.random.default_rng(case.source.number), truth)
        if len(np.unique(strokes)) > 2:
            marked = replace(seen, marks=read_marks(strokes, seen.features.picture))
            yield "marked", choice.fit(marked, Settings.of())[1]


def examples(source: Source, cache: Path) -> list[Examples]:
    (case,), found = cases([source], cache), []
    assert case.seen.labels is not None
    for way, grouping in groupings(case):
        signs = Signs.of(grouping, case.seen.labels)
        truth = on_grid(case.truth, signs.doubt.stride)
        at = np.random.default_rng(source.number).choice(np.flatnonzero(truth), FROM_EACH)
        features = signs.features(0).reshape(len(NAMES), -1)[:, at].T
        right = right_pixels(truth, signs.groups[0]).take(at)
        weights = np.full(FROM_EACH, WAYS[way] * FAMILIES.get(source.family, 1))
        found.append((features, right, weights))
    return found


def train(parts: Sequence[Examples], count: int, folder: Path, steps: int = STEPS) -> None:
    columns = list(map(np.concatenate, zip(*parts, strict=True)))
    options = {"units": UNITS, "decay": DECAY, "jitter": JITTER, "steps": steps}
    fits = [fit_network(*columns, seed=seed, **options) for seed in range(FITS)]
    source = f"{count:,} pictures: simulated, and from BSDS500 train"
    write_weights(WEIGHTS, NAMES, source, averaged(fits).arrays(), folder)


if __name__ == "__main__":
    wanted = sources(pictures(Path(sys.argv[1]), "train"))
    with ProcessPoolExecutor() as pool:
        found = pool.map(partial(examples, cache=Path(sys.argv[2])), wanted)
        train([part for parts in found for part in parts], len(wanted), FOLDER)
