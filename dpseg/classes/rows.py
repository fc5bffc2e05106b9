"""Where a table meets the mixture: its rows' clusters, and their groups."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from dpseg.groups import rows
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.posterior import Posterior

_DRAWS = 12


@dataclass(frozen=True, eq=False)
class RowGroups:
    labels: np.ndarray  # (N,) from 0, by falling size
    counts: dict[int, float]  # The share of posterior draws that find each number of groups
    notes: tuple[str, ...]

    @property
    def mode(self) -> int:
        return max(self.counts, key=self.counts.__getitem__)


def sample_rows(values: np.ndarray, mixture: Mixture, clusters: np.ndarray) -> rows.Sample:
    """The rows to group. A column's unit is the clusters' mean width along it, in the logarithm."""
    variances = np.diagonal(mixture.covariances, axis1=1, axis2=2)
    widths = np.exp(np.average(np.log(variances), axis=0, weights=mixture.weights) / 2)
    return rows.Sample.of(values, clusters, widths)


def group_rows(
    values: np.ndarray, posterior: Posterior, clusters: np.ndarray, count: int | bool = True
) -> RowGroups:
    """`clusters` (N,) are under the reported draw. A `count` of True is found from the data."""
    told = None if count is True else count
    sample = sample_rows(values, posterior.best, clusters)
    draws = posterior.draws[:: -(-len(posterior.draws) // _DRAWS)]
    groups, counts = rows.group(sample, (d.log_terms(values[sample.rows]) for d in draws), told)

    sizes = np.bincount(groups)
    by_size = np.argsort(-sizes, kind="stable")
    shares = {number: times / len(counts) for number, times in sorted(Counter(counts).items())}
    return RowGroups(np.argsort(by_size)[groups], shares, _notes(told, len(sizes), max(counts)))


def _notes(told: int | None, given: int, most_found: int) -> tuple[str, ...]:
    if told is not None and given < told:
        return (f"--groups {told} is not possible with these rows; the nearest is {given}",)
    if told is not None and most_found < told:
        return (f"--groups {told} is more than the fit finds ({most_found}), so it splits some",)
    return ()
