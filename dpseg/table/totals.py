"""Find the closing rows of a table that sum up the others."""

import re
from collections.abc import Sequence

import numpy as np

from dpseg.table.rows import Row

_SUMMARY = re.compile(
    r"((grand|sub|column) ?)?(totals?|sums?)( .*)?|summe|gesamt(summe)?|somme|totale|suma|totaal"
    r"|mean|average|avg|median|min(imum)?|max(imum)?|count|sd|std|st\.? ?dev"
    r"|standard deviation|∑|Σ",
    re.IGNORECASE,
)
_MOST_ROWS = 8  # Closing rows that may be summaries
_FEWEST_SUMMED = 5  # Among fewer rows, a last one may equal their sum by chance.


def labelled_summaries(body: Sequence[Row]) -> int:
    """How many of the last rows have a label such as "Total" or "Mean" that no other row has."""
    count = 0
    for row in body[: -_MOST_ROWS - 1 : -1]:
        labels = {
            (place, cell)
            for place, cell in enumerate(row.cells)
            if _SUMMARY.fullmatch(cell.rstrip(": "))
        }
        for other in body[: -count - 1] if labels else ():
            labels = {(at, cell) for at, cell in labels if other.cells[at : at + 1] != [cell]}
        if not labels or count == len(body) - 1:
            break
        count += 1
    return count


def ends_in_sums(values: np.ndarray) -> bool:
    """Whether each value in the last row of (N, D) is its column's sum, and far beyond the rest."""
    filled = np.isfinite(values[-1])
    if len(values) <= _FEWEST_SUMMED or not filled.any():
        return False
    last, above = values[-1, filled], np.nan_to_num(values[:-1, filled])
    sums, largest = above.sum(axis=0), np.abs(above).max(axis=0)
    rounding = 0.002 * np.abs(above).sum(axis=0)
    return bool((np.abs(last - sums) <= rounding).all() and (np.abs(last) > 2 * largest).any())
