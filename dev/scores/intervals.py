"""Score the intervals of the groups' shares.

    python -m dev.scores.intervals FIELDS [SET ...]

FIELDS holds SET/images/ and SET/truth/, paired by stem. Truth 0 is unlabelled, and in the MRI sets
it is masked.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from skimage.metrics import contingency_table

import dpseg
from dev.measure import header, row
from dev.scores.objects import pairs

SETS = ["flags-jpeg", "mri", "alloy", "nuclei-stained", "nuclei-fluorescent", "skin"]
_ROUNDING = 0.0005  # A share is held to a twentieth of a point.


def interval_scores(path: Path, truth: np.ndarray, masked: bool) -> np.ndarray:
    """For each true kind: whether the interval holds its share, the width, and the error."""
    kinds, mask = np.unique(truth[truth > 0]), truth > 0 if masked else None
    result = dpseg.segment(path, mask=mask, groups=len(kinds), regions=False, threads=1)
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
        cases, masked = pairs(given.fields / name, "truth"), name.startswith("mri")
        rows = np.vstack([interval_scores(*pair, masked) for pair in cases])
        width, error = 100 * np.median(rows[:, 1:], axis=0)
        row(name, len(rows), f"{rows[:, 0].mean():.0%}", f"{width:.1f}", f"{error:.1f}")
