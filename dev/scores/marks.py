"""Overlap with the truth from the same strokes: dpseg, a random forest and GrabCut.

    python -m dev.scores.marks FIELDS [--sets A,B] [--deep] [--peers] [--cache FOLDER]

FIELDS/SET has `images`, `truth` and `marks`, which pair by stem. The peers need scikit-learn and
opencv-python-headless.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from dpseg.features.sample import draw_sample
from dpseg.groups.marks import MarkModel, prepare, summary_of
from dpseg.image import Picture, display, read_picture
from dpseg.settings import Settings

APART = ("mri", "mri-small", "scenes")  # Reported, but left out of the mean
Method = Callable[[Picture, np.ndarray], np.ndarray]


def overlap(found: np.ndarray, truth: np.ndarray) -> float:
    """The mean over the true kinds of intersection over union, on labelled pixels."""
    ours, theirs = found[truth > 0], truth[truth > 0]
    kinds = [(ours == kind, theirs == kind) for kind in np.flatnonzero(np.bincount(theirs))]
    return float(np.mean([(a & b).sum() / (a | b).sum() for a, b in kinds]))


def default(picture: Picture, marks: np.ndarray, features=None) -> np.ndarray:
    """What `segment(marks=...)` gives, without the fit of the classes, which it does not use."""
    seen = prepare(picture, features)
    return MarkModel.of([summary_of(seen, marks[None])]).apply(seen, marks[None]).ids[0]


def deep(picture: Picture, marks: np.ndarray) -> np.ndarray:
    settings = Settings.of(features="deep")
    return default(picture, marks, draw_sample(picture, settings).extractor.map(picture, settings))


def forest(picture: Picture, marks: np.ndarray) -> np.ndarray:
    """50 trees of depth 12, on scikit-image's filters with sigma from 1 to 16."""
    from skimage.feature import multiscale_basic_features
    from sklearn.ensemble import RandomForestClassifier

    filters = multiscale_basic_features(
        picture.samples[0].astype(np.float32), sigma_min=1, sigma_max=16, channel_axis=-1, workers=1
    )
    trees = RandomForestClassifier(50, max_depth=12, random_state=0)
    trees.fit(filters[marks > 0], marks[marks > 0])
    return trees.predict(filters.reshape(marks.size, -1)).reshape(marks.shape)


def grabcut(picture: Picture, marks: np.ndarray) -> np.ndarray:
    """Five rounds from the strokes. Kind 1 is the background, and so at first is the rest."""
    import cv2

    cv2.setNumThreads(1)
    cv2.setRNGSeed(0)
    states = np.array([cv2.GC_PR_BGD, cv2.GC_BGD, cv2.GC_FGD], np.uint8)[marks]
    image = display(picture)[0].copy()
    cv2.grabCut(image, states, None, np.zeros((1, 65)), np.zeros((1, 65)), 5, cv2.GC_INIT_WITH_MASK)
    return 1 + np.isin(states, (cv2.GC_FGD, cv2.GC_PR_FGD))


def scores(folder: Path, method: Method, cache: Path | None) -> Iterator[float]:
    for path in sorted((folder / "images").iterdir()):
        kept = cache and cache / f"{method.__name__}-{folder.name}-{path.stem}.txt"
        if kept and kept.exists():
            yield float(kept.read_text())
            continue
        truth, marks = (
            np.asarray(Image.open(folder / part / f"{path.stem}.png"))
            for part in ("truth", "marks")
        )
        mask = truth > 0 if folder.name.startswith("mri") else None
        picture = read_picture(path, mask=mask, bands="all" if folder.name == "scenes" else None)
        score = overlap(np.where(marks > 0, marks, method(picture, marks)), truth)
        if kept:
            kept.write_text(str(score))
        yield score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("--sets", type=lambda text: text.split(","))
    parser.add_argument("--deep", action="store_true", help="Also with --features deep")
    parser.add_argument("--peers", action="store_true", help="Also the forest and GrabCut")
    parser.add_argument("--cache", type=Path, help="A folder that keeps the peers' scores")
    asked = parser.parse_args()
    if asked.cache:
        asked.cache.mkdir(parents=True, exist_ok=True)
    methods = [default, *[deep] * asked.deep, *[forest, grabcut] * asked.peers]
    print("| Set |", " | ".join(method.__name__ for method in methods), "|")
    means = defaultdict(list)
    for name in asked.sets or sorted(path.parent.name for path in asked.fields.glob("*/marks")):
        row = []
        for method in methods:
            if method is grabcut and name != "cutouts":
                continue
            cache = asked.cache if method in (forest, grabcut) else None
            row.append(np.mean(list(scores(asked.fields / name, method, cache))))
            means[method] += row[-1:] * (name not in APART and method is not grabcut)
        print(f"| {name} |", " | ".join(f"{score:.3f}" for score in row), "|", flush=True)
    print("| Mean |", " | ".join(f"{np.mean(row):.3f}" for row in means.values() if row), "|")


if __name__ == "__main__":
    main()
