"""Score `--objects`, and its warning, on labelled pictures.

    python -m dev.scores.objects SET[:brightest|:darkest] ...

A SET holds images/ and instances/, paired by stem. Unless the word is given, its cases.csv has it
for each `image`, under `objects`. A set without instances/ has each picture's `count` there.
"""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.feature import peak_local_max
from skimage.filters import threshold_otsu
from skimage.metrics import contingency_table
from skimage.segmentation import watershed

import dpseg
from dev.measure import header, row

FAILED, GOOD = 0.5, 0.8  # Of F1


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


def scores(folder: Path, word: str) -> Iterator[tuple[float, float, bool]]:
    """For each picture: Otsu's and our F1, or error of the count, and whether we warn of it."""
    cases = [{"image": path.name, "objects": word} for path in sorted(folder.glob("images/*"))]
    if not word:
        cases = list(csv.DictReader((folder / "cases.csv").read_text().splitlines()))
    for case in cases:
        path = folder / "images" / case["image"]
        result = dpseg.segment(path, objects=case["objects"], regions=False)
        grey = result.image.mean(axis=2)
        otsu = plain_watershed((grey > threshold_otsu(grey)) == (case["objects"] == "brightest"))
        if (truth := folder / "instances" / f"{path.stem}.png").exists():
            theirs, ours = (f1(np.array(Image.open(truth)), ids) for ids in (otsu, result.objects))
        else:
            counts = np.array([len(np.unique(otsu)) - 1, result.objects.max()])
            theirs, ours = abs(counts / int(case["count"]) - 1)
        yield theirs, ours, any("object" in warning for warning in result.warnings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+")
    header("Set", "Otsu and watershed", "`--objects`", "Warned, of the failed", "Of the good")
    for name, _, word in (one.partition(":") for one in parser.parse_args().sets):
        theirs, ours, warned = np.transpose(list(scores(Path(name), word)))
        title = f"{Path(name).name} ({len(ours)})"
        if Path(name, "instances").exists():
            kinds = (f"{warned[k].sum():.0f} of {k.sum()}" for k in (ours < FAILED, ours > GOOD))
            row(title, f"{theirs.mean():.3f}", f"{ours.mean():.3f}", *kinds)
        else:
            row(title, f"{np.median(theirs):.1%}", f"{np.median(ours):.1%}", "", "")


if __name__ == "__main__":
    main()
