"""The usual measures of agreement, from a confusion table whose rows are the truth's."""

from typing import Any

import numpy as np

from dpseg.arrays import strips


def contingency(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each pair of ids that two maps have at one pixel, and at how many: three columns."""
    first, second, width = first.ravel(), second.ravel(), int(second.max(initial=0)) + 1
    parts = [
        np.unique(first[run].astype(np.int64) * width + second[run], return_counts=True)
        for run in strips((len(first), 1), 1 << 21)
    ]
    pairs, index = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
    counts = np.bincount(index, np.concatenate([part[1] for part in parts])).astype(np.int64)
    return *np.divmod(pairs, width), counts


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def kind_scores(table: np.ndarray) -> list[dict[str, Any]]:
    """For each row of a square table. A measure that is undefined is None."""
    both, true, mapped, total = table.diagonal(), table.sum(axis=1), table.sum(axis=0), table.sum()
    return [
        {
            "overlap": ratio(b, t + m - b),
            "precision": ratio(b, m),
            "recall": ratio(b, t),
            "share": ratio(t, total),
            "mapped_share": ratio(m, total),
            "share_error": ratio(m - t, total),
        }
        for b, t, m in zip(both, true, mapped, strict=True)
    ]


def adjusted_rand_index(table: np.ndarray) -> float:
    """Of Hubert and Arabie (1985), for a table of counts of any shape."""

    def pairs(counts: np.ndarray) -> int:  # Python's integers, since their products pass 64 bits
        return sum(n * (n - 1) // 2 for n in np.ravel(counts).tolist())

    both, rows, columns, total = map(pairs, (table, table.sum(1), table.sum(0), table.sum()))
    most = (rows + columns) * total - 2 * rows * columns
    return 2 * (both * total - rows * columns) / most if most else 1.0


def matches(truth: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ids of the objects, in two maps, whose intersection over union is above one half.

    No object can have two such partners. 0 is the background.
    """
    theirs, ours, counts = contingency(truth, found)
    sizes = np.bincount(theirs, counts)[theirs] + np.bincount(ours, counts)[ours]
    matched = (3 * counts > sizes) & (theirs > 0) & (ours > 0)
    return theirs[matched], ours[matched]


def object_scores(true: int, found: int, matched: int) -> dict[str, Any]:
    """Finding nothing where there is nothing has an F1 of 1."""
    return {
        "f1": 2 * matched / (true + found) if true + found else 1.0,
        "precision": ratio(matched, found),
        "recall": ratio(matched, true),
        "count_error": ratio(found - true, true),
        "count": found,
        "true_count": true,
        "matched": matched,
    }
