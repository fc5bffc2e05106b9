"""A table's way through: from the mixture's posterior to every row's cluster and group."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from dpseg.mixture.fitted import Mixture
from dpseg.mixture.posterior import Posterior
from dpseg.sampling import thinned
from dpseg.settings import MixtureSettings
from dpseg.table.groups import Subsample, group

_DRAWS = 12  # Posterior draws under which the rows are grouped

# On simulated tables, learning the scale seldom helped a fit with few clusters.
_MANY_CLUSTERS = 5
_NARROW_IF_MANY, _NARROW_IF_FEW = 0.4, 0.04  # A suggested scale below this share gets a note.


@dataclass(frozen=True, eq=False)
class RowGroups:
    labels: np.ndarray  # (N,) from 0, by falling size
    counts: dict[int, float]  # The share of posterior draws that find each number of groups
    notes: tuple[str, ...]

    @property
    def mode(self) -> int:
        return max(self.counts, key=self.counts.__getitem__)


def sample_rows(values: np.ndarray, mixture: Mixture, clusters: np.ndarray) -> Subsample:
    """The rows to group. A column's unit is the clusters' mean width along it."""
    variances = np.diagonal(mixture.covariances, axis1=1, axis2=2)
    widths = np.average(np.sqrt(variances), axis=0, weights=mixture.weights)
    return Subsample.of(values, clusters, widths)


def group_rows(
    values: np.ndarray, posterior: Posterior, clusters: np.ndarray, count: int | bool = True
) -> RowGroups:
    """`clusters` (N,) are under the reported draw. A `count` of True is found from the data."""
    told = None if count is True else count
    sample = sample_rows(values, posterior.best, clusters)
    draws = thinned(posterior.draws, _DRAWS)
    groups, counts = group(sample, (d.log_terms(values[sample.rows]) for d in draws), told)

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


@dataclass(frozen=True, eq=False)
class Assignment:
    """Every row's cluster and group, from 1 by falling size; 0 for a row with no value."""

    mixture: Mixture  # The reported draw, in the order of the clusters
    clusters: np.ndarray
    probabilities: np.ndarray  # Of each row's own cluster
    groups: np.ndarray | None
    fitted: RowGroups | None  # Of the complete rows


def assign_rows(
    rows: np.ndarray, complete: np.ndarray, posterior: Posterior, count: int | bool
) -> Assignment:
    """The posterior is of the `complete` rows. A `count` of False asks for no groups."""
    values = rows[complete]
    mixture, clusters = posterior.best.by_size(values)
    terms = mixture.log_terms(values)
    chances = np.empty((len(rows), mixture.k))
    chances[complete] = np.exp(terms - np.logaddexp.reduce(terms, axis=1, keepdims=True))
    chances[~complete] = cluster_probabilities(rows[~complete], mixture)
    any_value, fitted, groups = np.isfinite(rows).any(axis=1), None, None
    if count:
        fitted = group_rows(values, posterior, clusters, count)
        groups = likeliest_groups(chances, clusters, fitted.labels)
        groups[complete] = fitted.labels
        groups = (groups + 1) * any_value
    labels, sure = (chances.argmax(axis=1) + 1) * any_value, chances.max(axis=1) * any_value
    return Assignment(mixture, labels, sure, groups, fitted)


def prior_notes(posterior: Posterior, settings: MixtureSettings) -> tuple[str, ...]:
    """A note if the clusters are far narrower than a fixed prior scale expects."""
    if isinstance(settings.prior_scale, str) or posterior.k.mode == 1:
        return ()
    narrow = _NARROW_IF_MANY if posterior.k.mode >= _MANY_CLUSTERS else _NARROW_IF_FEW
    if posterior.suggested_prior_scale >= narrow * settings.prior_scale:
        return ()
    return (
        "the clusters are much narrower than the prior expects, which can merge tight ones;"
        " try --prior-scale learn",
    )


def cluster_probabilities(rows: np.ndarray, mixture: Mixture) -> np.ndarray:
    """p(cluster | the values that are not NaN), as (n, K). A row with none gets the weights."""
    terms = np.tile(np.log(mixture.weights), (len(rows), 1))
    patterns, pattern_of = np.unique(np.isfinite(rows), axis=0, return_inverse=True)
    for number, known in enumerate(patterns):
        members = np.flatnonzero(pattern_of.ravel() == number)
        scale = mixture.scale[known]
        roots = np.linalg.cholesky(
            mixture.covariances[:, known][..., known] / np.outer(scale, scale)
        )
        offsets = (rows[members][:, known] - mixture.means[:, None, known]) / scale
        distances = np.square(np.linalg.solve(roots, offsets.swapaxes(1, 2))).sum(axis=1)
        log_volumes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        terms[members] -= distances.T / 2 + log_volumes
    return np.exp(terms - np.logaddexp.reduce(terms, axis=1, keepdims=True))


def likeliest_groups(
    probabilities: np.ndarray, clusters: np.ndarray, groups: np.ndarray
) -> np.ndarray:
    """From rows' cluster `probabilities` (n, K), and the fitted rows' clusters and groups (N,)."""
    together = np.zeros((probabilities.shape[1], groups.max() + 1))
    np.add.at(together, (clusters, groups), 1)
    return (probabilities @ (together / together.sum(axis=1, keepdims=True).clip(1))).argmax(axis=1)
