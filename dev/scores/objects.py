"""Score the objects of labelled pictures, and the intervals of the groups' shares.

    python -m dev.scores.objects FIELDS [SET:GROUP ...]
    python -m dev.scores.objects FIELDS --intervals [SET ...]

FIELDS holds SET/images/, SET/truth/ and SET/instances/, paired by stem. Truth 0 is unlabelled,
and in the MRI sets it is masked.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from skimage.feature import peak_local_max
from skimage.filters import threshold_otsu
from skimage.metrics import contingency_table
from skimage.segmentation import watershed

import dpseg

WITH_OBJECTS = ["nuclei-fluorescent:brightest", "nuclei-stained:darkest"]
WITH_SHARES = ["flags-jpeg", "mri", "alloy", "nuclei-stained", "nuclei-fluorescent", "skin"]
_ROUNDING = 0.0005  # A share is held to a twentieth of a point.


def pairs(folder: Path, kind: str) -> Iterator[tuple[Path, np.ndarray]]:
    for path in sorted(folder.glob("images/*")):
        yield path, np.array(Image.open(folder / kind / f"{path.stem}.png"))


def f1(truth: np.ndarray, found: np.ndarray) -> float:
    """A match is an intersection over union above one half."""
    table = contingency_table(truth, found).toarray()
    ours, theirs = table.sum(axis=0), table.sum(axis=1)
    matches = np.count_nonzero((3 * table > ours + theirs[:, None])[1:, 1:])
    return 2 * matches / (np.count_nonzero(ours[1:]) + np.count_nonzero(theirs[1:]))


def plain_watershed(mask: np.ndarray) -> np.ndarray:
    """Seeds r apart, where r is the inner radius of a typical piece; under r² / 2 is a speck."""
    mask = ndimage.binary_fill_holes(mask)
    distance, (pieces, count) = ndimage.distance_transform_edt(mask), ndimage.label(mask)
    radius = np.median(ndimage.maximum(distance, pieces, np.arange(count + 1))[pieces[mask]])
    peaks = peak_local_max(distance, int(radius), labels=pieces, exclude_border=False)
    seeds = np.zeros(mask.shape, int)
    seeds[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    ids = watershed(-distance, seeds, mask=mask)
    return ids * (np.bincount(ids.ravel()) >= radius**2 / 2)[ids]


def object_scores(path: Path, truth: np.ndarray, group: str) -> list[float]:
    result = dpseg.segment(path, objects=group, regions=False, threads=1)
    grey = result.image.mean(axis=2)
    otsu = (grey > threshold_otsu(grey)) == (group == "brightest")
    maps = plain_watershed(otsu), plain_watershed(result.groups == result._found.objects.group)
    return [f1(truth, ids) for ids in (*maps, result.objects)]


def interval_scores(path: Path, truth: np.ndarray, masked: bool) -> np.ndarray:
    """For each true kind: whether the interval holds its share, the width, and the error."""
    kinds, mask = np.unique(truth[truth > 0]), truth > 0 if masked else None
    result = dpseg.segment(path, mask=mask, groups=len(kinds), regions=False, threads=1)
    table = contingency_table(truth, result.groups).toarray()[kinds, 1:]
    rows, columns = linear_sum_assignment(table, maximize=True)
    shares, (low, high) = table.sum(axis=1)[rows] / table.sum(), result._found.intervals[columns].T
    held = (low - _ROUNDING <= shares) & (shares <= high + _ROUNDING)
    return np.column_stack([held, high - low, np.abs(result.group_shares[columns] - shares)])


def objects_table(fields: Path, sets: list[str]) -> None:
    print("| F1 | Otsu, then watershed | The group, then watershed | `--objects` |")
    print("|---" * 4 + "|")
    for name, group in (one.split(":") for one in sets):
        scores = [object_scores(*pair, group) for pair in pairs(fields / name, "instances")]
        means = " | ".join(f"{score:.3f}" for score in np.mean(scores, axis=0))
        print(f"| {name} ({len(scores)}) | {means} |", flush=True)


def intervals_table(fields: Path, sets: list[str]) -> None:
    print("| Set | Shares | Held the truth | Median width | Median error |")
    print("|---" * 5 + "|")
    for name in sets:
        masked = name.startswith("mri")
        rows = np.vstack([interval_scores(*pair, masked) for pair in pairs(fields / name, "truth")])
        width, error = 100 * np.median(rows[:, 1:], axis=0)
        held = rows[:, 0].mean()
        print(f"| {name} | {len(rows)} | {held:.0%} | {width:.1f} | {error:.1f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--intervals", action="store_true")
    given = parser.parse_intermixed_args()
    if given.intervals:
        intervals_table(given.fields, given.sets or WITH_SHARES)
    else:
        objects_table(given.fields, given.sets or WITH_OBJECTS)
