"""A confidence interval for a proportion, from a stratified sample.

The normal interval gives a stratum without a hit no variance, though none in 50 still allows 7%.
Here each stratum's proportion has a beta distribution, and a limit is a quantile of their weighted
sum, after one more observation is put where it moves that limit most. With one stratum, that is
close to Clopper and Pearson's interval. Fay and Feuer (1997) do the same for weighted counts.
"""

import numpy as np

LEVEL = 0.95
_DRAWS = 20_000  # The quantiles' Monte Carlo error is then under 1% of the interval's width.


def interval(hits: np.ndarray, counts: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The limits of Σ weight × proportion, from each stratum's hits among its count of points."""
    return float(weights.sum()) - _upper(counts - hits, counts, weights), _upper(
        hits, counts, weights
    )


def _upper(hits: np.ndarray, counts: np.ndarray, weights: np.ndarray) -> float:
    seen = counts > 0
    unseen = float(weights[~seen].sum())  # Nothing is known of these, so they could be all hits.
    hits, counts, weights = hits[seen], counts[seen], weights[seen]
    if not seen.any():
        return unseen
    # Two points fewer make the beta's variance the unbiased estimate, p (1 − p) / (n − 1).
    kept = np.where((hits > 0) & (hits < counts), np.maximum(counts - 2, 1) / counts, 1)
    a, b = hits * kept, (counts - hits) * kept
    a[np.argmax(weights * b / ((a + b) * (a + b + 1)))] += 1
    mixed = (a > 0) & (b > 0)
    draws = np.random.default_rng(0).beta(a[mixed], b[mixed], (_DRAWS, np.count_nonzero(mixed)))
    return unseen + float(
        weights[b == 0].sum() + np.quantile(draws @ weights[mixed], (1 + LEVEL) / 2)
    )
