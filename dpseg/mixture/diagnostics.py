"""Rank-normalised split R-hat and effective sample size (Vehtari and others, 2021).

Both take draws of shape (chains, iterations), and give None where there is no finite answer.
"""

from statistics import NormalDist

import numpy as np

_FEWEST_DRAWS = 4  # Of a chain, for R-hat or an effective size to be given


def rhat(draws: np.ndarray) -> float | None:
    """The larger of R-hat for the bulk and for the tails. Near 1 when the chains agree."""
    if draws.shape[1] < _FEWEST_DRAWS:
        return None
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves))
    found = [_ratio(_normal_scores(values)) for values in (halves, folded) if np.ptp(values) > 0]
    return max(found) if found and np.isfinite(max(found)) else None


def effective_size(draws: np.ndarray) -> float | None:
    """How many independent draws would estimate the bulk of the distribution as well."""
    if draws.shape[1] < _FEWEST_DRAWS or np.ptp(_split(draws)) == 0:
        return None
    scores = _normal_scores(_split(draws))
    length = scores.shape[1]
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within = covariance[0] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[0] + scores.mean(axis=1).var(ddof=1))
    correlation[0] = 1.0

    # Geyer's rule: add pairs of lags while they are positive, and make them fall.
    count = max((length - 1) // 2, 1)
    pairs = correlation[: 2 * count].reshape(count, 2).sum(axis=1)
    stop = int(np.argmax(pairs <= 0)) if (pairs <= 0).any() else count - 1
    time = -1 + 2 * np.minimum.accumulate(pairs[:stop]).sum() + max(correlation[2 * stop], 0)
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _split(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Replace each draw by the normal quantile of its rank; ties share their mean rank."""
    _, index, counts = np.unique(draws, return_inverse=True, return_counts=True)
    levels = (np.cumsum(counts) - (counts - 1) / 2 - 3 / 8) / (draws.size + 1 / 4)
    return np.array([NormalDist().inv_cdf(level) for level in levels])[index].reshape(draws.shape)


def _ratio(scores: np.ndarray) -> float:
    if not np.ptp(scores, axis=1).any():
        return np.inf
    within, length = scores.var(axis=1, ddof=1).mean(), scores.shape[1]
    return float(np.sqrt((length - 1) / length + scores.mean(axis=1).var(ddof=1) / within))
