"""Score the intervals of `dpseg check --points`: how often they hold, and how wide they are.

    python -m dev.scores.points            on simulated maps
    python -m dev.scores.points FIELDS     on labelled pictures

FIELDS holds SET/images/, SET/marks/ and SET/truth/, paired by stem. A set is labelled by the marks
of its first picture, and its truth stands in for the labeller.
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
from PIL import Image

from dpseg import cli
from dpseg.accuracy.points import strata
from dpseg.accuracy.points.estimates import estimates
from dpseg.accuracy.points.intervals import interval
from dpseg.accuracy.points.sample import Sample
from dpseg.accuracy.results import Group, results_in

SETS = ["nuclei-stained", "glands", "alloy", "skin", "nuclei-fluorescent"]
SHARES = (0.01, 0.03, 0.1, 0.25, 0.5)
# The chance that a pixel of the kind is missed, and that one of the rest is taken for it
MAPS = {
    "perfect": (0, 0),
    "nearly perfect": (0, 0.005),
    "good": (0.05, 0.015),
    "misses half": (0.5, 0),
    "poor": (0.35, 0.25),
    "useless": (0.5, 0.5),
}
Interval = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[float, float]]


def normal_interval(
    hits: np.ndarray, counts: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    shares = hits / counts
    reach = 1.96 * np.sqrt(weights**2 @ (shares * (1 - shares) / (counts - 1)))
    return weights @ shares - reach, weights @ shares + reach


def coverage(
    share: float,
    errors: tuple[float, float],
    honest: bool,
    runs: int,
    method: Interval = interval,
    points: int = 200,
) -> float:
    """Of the share's interval, with the product's strata and allocation, on a map of two groups.

    An `honest` confidence is low where the map is wrong. Otherwise it tells nothing.
    """
    missed, false = errors
    joint = np.array(
        [[share * (1 - missed), (1 - share) * false], [share * missed, (1 - share) * (1 - false)]]
    )
    levels = np.linspace(0.002, 1, 256)
    right, wrong = (levels**power / (levels**power).sum() for power in (8, 2 if honest else 8))
    cells = joint[:, :, None] * np.array(
        [[right, wrong], [wrong, right]]
    )  # Group, kind, confidence
    sizes = cells.sum(axis=1)
    parts = list(strata._strata([Group(0), Group(1)], sizes * 1e9, sizes, points))
    allocation = strata._allocation(parts, Counter(), points)
    counts = np.array([allocation[number] for number in range(len(parts))])
    weights = np.array([one.size for one in parts])
    chances = (
        np.array([cells[one.group, 0, one.lowest : one.highest + 1].sum() for one in parts])
        / weights
    )
    hits = np.random.default_rng(0).binomial(counts, chances.clip(0, 1), (runs, len(parts)))
    limits = np.array([method(own, counts, weights) for own in hits])
    return float(np.mean((limits[:, 0] - 1e-9 <= share) & (share <= limits[:, 1] + 1e-9)))


def simulated_table(runs: int) -> None:
    print("| Map | Ours, least | Ours, mean | Normal interval, least |\n" + "|---" * 4 + "|")
    for name, errors in MAPS.items():
        cases = list(product(SHARES, (True, False)))
        ours, normal = (
            [coverage(share, errors, honest, runs, method) for share, honest in cases]
            for method in (interval, normal_interval)
        )
        print(f"| {name} | {min(ours):.1%} | {np.mean(ours):.1%} | {min(normal):.1%} |", flush=True)


def samples(out: Path, truths: dict[str, np.ndarray], points: int, runs: int) -> Iterator[Sample]:
    frame = strata.Frame(results_in(out, "groups", []))
    design = frame.design(points)
    for seed in range(runs):
        frame.extend(sample := Sample(design, seed), points)
        sample.answers = [int(truths[p.picture][p.y, p.x]) for p in sample.points]
        yield sample


def labelled_table(fields: Path, runs: int, points: int = 200) -> None:
    print(
        "| Set | True share | Mapped | Held | Width | Against a plain count |\n" + "|---" * 6 + "|"
    )
    for folder in (fields / name for name in SETS):
        truths = {path.stem: np.array(Image.open(path)) for path in folder.glob("truth/*")}
        counts = sum(np.bincount(one.ravel(), minlength=3) for one in truths.values())
        share, marks = counts[2] / counts.sum(), min(folder.glob("marks/*"))
        with tempfile.TemporaryDirectory() as out:
            words = ["--marks", marks, "--shared-palette", "--no-regions", "-q", "-o", out]
            cli.run(list(map(str, ["segment", folder / "images", *words])))
            found = [
                estimates(one)["groups"][1] for one in samples(Path(out), truths, points, runs)
            ]
        low, high = np.transpose([one["share_interval"] for one in found])
        held, width = np.mean((low <= share) & (share <= high)), np.mean(high - low)
        plain = 3.92 * np.sqrt(share * (1 - share) / points)
        cells = f"{share:.1%} | {found[0]['mapped_share']:.1%} | {held:.0%} | {100 * width:.1f}"
        print(f"| {folder.name} | {cells} | {width / plain:.2f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path, nargs="?")
    if fields := parser.parse_args().fields:
        labelled_table(fields, runs=200)
    else:
        simulated_table(runs=400)
