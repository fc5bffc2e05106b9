"""A mixture for each marked kind, in each view of the picture, and how well each view predicts.

A view is one set of features at one scale. A kind's mixture has a Student-t component at each of
its sampled points, so it may look as many ways as its strokes do. A view is judged by
cross-validation, which leaves out a whole picture if it can, and otherwise a stroke: the pixels of
either are not independent evidence.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpseg.arrays import strips
from dpseg.groups.marks import tuned
from dpseg.groups.marks.descriptors import SCALES, Descriptors, columns, whitening
from dpseg.groups.marks.strokes import Points

_AT_ONCE = 1 << 17  # Kernels, so that they stay in the processor's cache
PIXEL_VIEWS = ("pixel", "smoothed pixel", "smoothed pixel, one Gaussian")
APPEARANCE = [(part, scale) for part in columns(0) for scale in range(len(SCALES))]
APPEARANCE = [view for view in APPEARANCE if view[0] != "contrast" or view[1] == 0]
VIEWS = (
    *PIXEL_VIEWS,
    *(f"{part} of the {SCALES[scale]}" for part, scale in APPEARANCE),
    "layout",
    "all, linear",
    "tokens",
    "tokens, linear",
)


def margins(scores: np.ndarray) -> np.ndarray:
    """Each kind's lead over the best of the others. Kinds are the first axis."""
    if len(scores) == 2:
        return scores - scores[::-1]
    best, second = scores[0], np.full_like(scores[0], -np.inf)
    for row in scores[1:]:
        best, second = np.maximum(best, row), np.maximum(second, np.minimum(best, row))
    return scores - np.where(scores == best, second, best)


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Two or more kinds' mixtures.

    Attributes:
        points: In order of id.
        within, variance: As in `Descriptors`.
        pictures: (P,) a number that the points of one picture share.
    """

    points: Points
    within: np.ndarray
    variance: np.ndarray
    pictures: np.ndarray | None = None

    @cached_property
    def kinds(self) -> np.ndarray:
        """(P,) each point's kind, from 0."""
        return np.unique(self.points.ids, return_inverse=True)[1]

    @cached_property
    def weights(self) -> np.ndarray:
        """(K, P) each component's weight in each kind's mixture."""
        member = self.kinds == np.arange(self.kinds[-1] + 1)[:, None]
        return (member / member.sum(axis=1, keepdims=True)).astype(np.float32)

    @cached_property
    def strokes(self) -> np.ndarray:
        """(K,) how many each kind has."""
        return np.bincount(self.kinds[np.unique(self.points.strokes, return_index=True)[1]])

    @cached_property
    def folds(self) -> np.ndarray:
        """(P,) what is left out together: a picture, a stroke, or a third of the only stroke."""
        folds = self.points.strokes * 8 + self.points.pieces * (self.strokes == 1)[self.kinds]
        if self.pictures is not None:
            spans = np.array([np.ptp(self.pictures[own > 0]) > 0 for own in self.weights])
            folds = np.where(spans[self.kinds], -1 - self.pictures, folds)
        return np.unique(folds, return_inverse=True)[1]

    def of_codewords(self, colours: np.ndarray) -> np.ndarray:
        """(K, PIXEL_VIEWS, codewords) each kind's lead in log density."""
        at = (colours - self._centre[self._colour]) @ self._whitenings["colour"]
        raw, smooth = self._colours
        scores = [self._log_density(_kernels(at, own), self.weights) for own in (raw, smooth)]
        return margins(np.stack([*scores, self._gaussians(at, self.weights)], axis=1))

    def of_superpixels(self, described: Descriptors) -> tuple[np.ndarray, np.ndarray]:
        """Scores (K, V, n) in the views that follow the pixels': leads, and log densities."""
        views = self._views(described.appearance, described.layout, described.tokens)
        scores = np.zeros(
            (len(self.weights), len(VIEWS) - len(PIXEL_VIEWS), len(described.layout)), "f4"
        )
        for number, ((linear, at), (_, own)) in enumerate(zip(views, self._own, strict=False)):
            if linear:
                scores[:, number] = self._regressions[number][0] @ _with_one(at).T
            else:
                for rows in strips((len(at), len(own)), _AT_ONCE):
                    scores[:, number, rows] = self._log_density(
                        _kernels(at[rows], own), self.weights
                    )
        return margins(scores), scores

    @cached_property
    def reliability(self) -> np.ndarray:
        """(K, VIEWS) from −1 to 1: how clearly a stroke that is left out is given its own kind."""
        apart = (self.folds[:, None] != self.folds).astype(np.float32)
        others = (self.weights @ apart).clip(1e-6)

        def left_out(own: np.ndarray) -> np.ndarray:
            return self._log_density(_kernels(own, own) * apart, self.weights, others)

        scores = [*map(left_out, self._colours), self._gaussians_left_out()]
        for number, (linear, own) in enumerate(self._own):
            scores.append(self._regressions[number][1] if linear else left_out(own))
        leads = margins(np.stack(scores, axis=1))[self.kinds, :, np.arange(len(self.kinds))]
        found = self.weights @ np.tanh(leads)
        return np.pad(found, [(0, 0), (0, len(VIEWS) - found.shape[1])])

    @cached_property
    def _colour(self) -> slice:
        return columns(len(self.variance))["colour"]

    @cached_property
    def _centre(self) -> np.ndarray:
        return self.weights.mean(axis=0) @ self.points.appearance[:, 0]

    @cached_property
    def _whitenings(self) -> dict[str, np.ndarray]:
        return {
            name: whitening(self.within[part, part], self.variance[part])
            for name, part in columns(len(self.variance)).items()
        }

    @cached_property
    def _colours(self) -> np.ndarray:
        """(2, P, D) the points' own colours, whitened."""
        centred = self.points.colours.swapaxes(0, 1) - self._centre[self._colour]
        return centred @ self._whitenings["colour"]

    @cached_property
    def _own(self) -> list[tuple[bool, np.ndarray]]:
        return list(self._views(self.points.appearance, self.points.layout, self.points.tokens))

    def _views(
        self, appearance: np.ndarray, layout: np.ndarray, tokens: np.ndarray | None
    ) -> Iterator[tuple[bool, np.ndarray]]:
        """Whether each view after the pixels' is linear, and the coordinates (n, ·) in it."""
        centred, parts, joint = appearance - self._centre, columns(len(self.variance)), []
        for name, scale in APPEARANCE:
            at = centred[:, scale, parts[name]] @ self._whitenings[name]
            joint += [at] if name == "all" else []
            yield False, at
        yield False, layout * tuned.LAYOUT_SCALE
        yield True, np.hstack(joint) / len(joint) ** 0.5
        if tokens is not None and self.points.tokens.size:
            at = (tokens - self.weights.mean(axis=0) @ self.points.tokens) * tuned.TOKEN_SCALE
            yield False, at
            yield True, at

    @staticmethod
    def _log_density(
        kernels: np.ndarray, weights: np.ndarray, total: np.ndarray | float = 1.0
    ) -> np.ndarray:
        """(K, n), scaled to fall as the logarithm of the squared distance."""
        return np.log(weights @ kernels.T / total + 1e-30) / 4

    def _gaussians(self, at: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(K, n) under one Student-t a kind, whose covariance is its own."""
        own, dimensions = self._colours[1].astype(float), at.shape[1]
        means = weights @ own
        scatter = (own.T * weights[:, None]) @ own - means[:, :, None] * means[:, None]
        typical = np.trace(scatter.mean(axis=0)) / dimensions
        scatter += 0.3 * scatter.mean(axis=0) + (0.03 * typical + 1e-3) * np.eye(dimensions)
        roots = np.linalg.cholesky(scatter)
        away = (at - means[:, None]) @ np.linalg.inv(roots).swapaxes(1, 2)
        volume = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)[:, None]
        squares = np.einsum("knd,knd->kn", away, away)
        return (-np.log1p(squares / 8) - volume / (4 + dimensions / 2)).astype(np.float32)

    def _gaussians_left_out(self) -> np.ndarray:
        """Three folds, each without a third of every kind's strokes."""
        scores = np.zeros(self.weights.shape, np.float32)
        for part in range(3):
            out = self.folds % 3 == part
            weights = self.weights * np.where(out, 1e-6, 1)
            weights /= weights.sum(axis=1, keepdims=True)
            scores[:, out] = self._gaussians(self._colours[1][out], weights)
        return scores

    @cached_property
    def _regressions(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """For each linear view, ridge regression on the kinds: coefficients, and left-out scores.

        Leaving a block f out changes its residuals to (I − H_ff)⁻¹ r_f, for the hat matrix H.
        """
        targets, found = 2.0 * (self.weights > 0).T, {}
        root = np.sqrt(self.weights.sum(axis=0, dtype=float))[:, None]
        for number, (linear, own) in enumerate(self._own):
            if not linear:
                continue
            design = _with_one(own) * root
            inverse = _ridge_inverse(design)
            duals, scores = inverse @ (targets * root), targets.copy()
            for fold in range(self.folds.max() + 1):
                out = np.flatnonzero(self.folds == fold)
                scores[out] -= np.linalg.solve(inverse[np.ix_(out, out)], duals[out]) / root[out]
            found[number] = (duals.T @ design).astype(np.float32), scores.T.astype(np.float32)
        return found


def _ridge_inverse(design: np.ndarray) -> np.ndarray:
    """(X Xᵀ + λI)⁻¹, by Woodbury's identity if X has fewer columns than rows."""
    rows, columns = design.shape
    if columns >= rows:
        return np.linalg.inv(design @ design.T + tuned.RIDGE * np.eye(rows))
    small = np.linalg.inv(design.T @ design + tuned.RIDGE * np.eye(columns))
    return (np.eye(rows) - design @ small @ design.T) / tuned.RIDGE


def _with_one(at: np.ndarray) -> np.ndarray:
    return np.pad(at, [(0, 0), (0, 1)], constant_values=3)


def _kernels(at: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(n, P) Student-t kernels, (width + d²)⁻⁴."""
    left = np.column_stack([at, np.einsum("nd,nd->n", at, at), np.ones(len(at), at.dtype)])
    ends = (
        np.ones(len(centres), centres.dtype),
        np.einsum("pd,pd->p", centres, centres) + tuned.KERNEL_WIDTH,
    )
    found = left @ np.column_stack([-2 * centres, *ends]).T
    np.reciprocal(found.clip(tuned.KERNEL_WIDTH, 1e6, out=found), out=found)
    return np.square(np.square(found, out=found), out=found)
