"""Ablation of the groups of pixels: score them with each hand-set rule switched off in turn.

    python -m dev.scores.group_parts FIELDS [--seeds 2]

FIELDS is as for `dev.scores.groups`. A set has two scores, automatic and told the count.
"""

import argparse
from pathlib import Path
from unittest import mock

import numpy as np

from dev.measure import header, row
from dev.scores.groups import MAIN, Run, adjusted_rand, cases
from dpseg.classes import predict
from dpseg.groups.base import Evidence
from dpseg.groups.pixels.model import PixelModel
from dpseg.image import Picture
from dpseg.settings import Settings

SETS = [*(name for name in MAIN if name not in ("flags", "skin")), "scenes", "mri-volume"]
_NO_ODDS = (0, 1), (0, 0)
WITHOUT = {
    "At least two groups, if there are shapes": ("grid.Grid.has_shapes", lambda grid: False),
    "Weighting pixels by flatness": (
        "sample.StratifiedSample.flatness",
        property(lambda sample: np.ones_like(sample.slopes)),
    ),
    "Sharpened responsibilities in EM": ("tuned.SHARPNESS", 1),
    "Small merges before large": ("tuned.SIZE_WEIGHT", 0),
    "More evidence to leave a scene under four groups": ("tuned.SCENE_ODDS", _NO_ODDS),
    "Pooled covariances": ("tuned.POOLED_COVARIANCE", 0),
    "Lower odds for two large things": ("tuned.LARGE_ODDS", _NO_ODDS),
    "A small group tied to the nearest one in EM": ("tuned.SMALL_SHARE", 0),
    "Higher odds for a small thing of its own hue": ("tuned.SMALL_ODDS", _NO_ODDS),
    "A floor on widths": ("tuned.LEAST_WIDTH_TO_NEAREST", 0),
    "A borrowed covariance": ("tuned.BORROWED_COVARIANCE", 0),
    "Relabelling blends": ("tuned.WIDEST_BLEND", 0),
    "Seeking scarce classes": ("preprocess._SCARCE", 0),
}


def falls(run: Run, picture: Picture, truth: np.ndarray) -> np.ndarray:
    """(rules, 2) what the two scores lose without each rule."""
    model, known = run.fit(picture, ""), truth > 0
    features, count = model.extractor.map(picture, run.settings), len(np.unique(truth[known]))
    seen = Evidence(features, model.classes, predict(features, model.classes).labels)

    def scores() -> np.ndarray:
        groups, automatic = PixelModel.fit(seen, Settings.of())
        told = automatic
        if len(groups) != count:
            told = PixelModel.fit(seen, Settings.of(groups=count))[1]
        return np.array([adjusted_rand(truth[known], one.ids[known]) for one in (automatic, told)])

    whole, found = scores(), []
    for name, value in WITHOUT.values():
        with mock.patch(f"dpseg.groups.pixels.{name}", value):
            found.append(whole - scores())
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("--seeds", type=int, default=2)
    given = parser.parse_args()
    runs, by_set = [Run(seed=seed) for seed in range(given.seeds)], []
    for name in SETS:
        each = [falls(run, *case[1:]) for case in cases(given.fields / name) for run in runs]
        by_set.append(np.mean(each, axis=0).max(axis=1))
    header("Without", "Largest fall")
    for rule, own in zip(WITHOUT, np.transpose(by_set), strict=True):
        row(rule, f"{own.max():.3f}, `{SETS[own.argmax()]}`")


if __name__ == "__main__":
    main()
