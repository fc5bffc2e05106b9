"""Score the intervals of the groups' shares.

    python -m dev.scores.intervals FIELDS [SET ...]

FIELDS holds SET/images/ and SET/truth/, paired by stem. Truth 0 is unlabelled, and in the MRI sets
it is masked. The set `simulated` is drawn.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from skimage.metrics import contingency_table

import dpseg
from dev.measure import header, row
from dev.scores.objects import pairs
from dev.simulation.pictures import simulate

SETS = ["flags-jpeg", "mri", "alloy", "nuclei-stained", "nuclei-fluorescent", "skin", "simulated"]
_SEEDS = range(3, 2000, 13)  # From every family
_ROUNDING = 0.0005  # A share is held to a twentieth of a point.


def cases(fields: Path, name: str) -> Iterator[tuple[Path | np.ndarray, np.ndarray]]:
    if name != "simulated":
        return iter(pairs(fields / name, "truth"))
    drawn = map(simulate, _SEEDS)
    return (one for one in drawn if np.atleast_3d(one[0]).shape[2] <= 3 and np.ptp(one[1]))


def interval_scores(image: Path | np.ndarray, truth: np.ndarray, masked: bool) -> np.ndarray:
    """For each true kind: whether the interval holds its share, the width, and the error."""
    kinds, mask = np.unique(truth[truth > 0]), truth > 0 if masked else None
    result = dpseg.segment(image, mask=mask, groups=len(kinds), regions=False, threads=1)
    table = contingency_table(truth, result.groups).toarray()[kinds, 1:]
    rows, columns = linear_sum_assignment(table, maximize=True)
    shares, (low, high) = table.sum(axis=1)[rows] / table.sum(), result._found.intervals[columns].T
    held = (low - _ROUNDING <= shares) & (shares <= high + _ROUNDING)
    return np.column_stack([held, high - low, np.abs(result.group_shares[columns] - shares)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("sets", nargs="*", default=SETS)
    given = parser.parse_args()
    header("Set", "Shares", "Held the truth", "Median width", "Median error")
    for name in given.sets:
        masked = name.startswith(("mri", "simulated"))
        rows = np.vstack([interval_scores(*pair, masked) for pair in cases(given.fields, name)])
        width, error = 100 * np.median(rows[:, 1:], axis=0)
        row(name, len(rows), f"{rows[:, 0].mean():.0%}", f"{width:.1f}", f"{error:.1f}")
