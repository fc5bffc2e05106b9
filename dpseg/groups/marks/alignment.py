"""Find how a picture's exposure, stain or light differs from that of the marked pictures.

The model is hierarchical. The kinds are shared, each as a kernel density on some marked points. A
picture has its own shares of them, its own gain and offset in each channel, and its own noise. So,
unlike standardising each picture, the fit holds when a kind is rare or absent. The posterior has a
mode for each guess at which kinds are there. EM climbs to each, as in coherent point drift
(Myronenko and Song, 2010), and the highest is taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpseg.groups.marks import tuned
from dpseg.groups.marks.descriptors import COARSE_TEXTURE, columns
from dpseg.groups.marks.shift import Shift
from dpseg.groups.marks.strokes import Points

_STEPS = 12  # Of EM
_GUESSED = 5  # Of the largest kinds, each is tried as all but alone, and as all but absent.
_ANCHORS = 48  # Of a picture's own marked points


class Alignment(NamedTuple):
    """The highest mode.

    Attributes:
        shares: (K,) of the kinds, in that mode.
        unexplained: The share of the picture that is like none of them.
        ambiguity: The most that another mode's shares differ, times its odds against this one.
    """

    shift: Shift
    shares: np.ndarray
    unexplained: float
    ambiguity: float


class _Modes(NamedTuple):
    """Of S runs of EM. The d coordinates are the colours, and any directions of texture."""

    gains: np.ndarray  # (S, d)
    offsets: np.ndarray  # (S, d)
    shares: np.ndarray  # (S, K)
    responsibilities: np.ndarray  # (S, n, P) of each centre for each point, times its weight
    log_likelihood: np.ndarray  # (S,) of a point


@dataclass(frozen=True, eq=False)
class Kinds:
    """Two or more kinds at the standard exposure.

    Attributes:
        centres: Of their kernel densities.
        usual: (K,) their mean shares in the marked pictures, if those are known.
        shifts: Of the marked pictures. Another's is likely to be near one of them.
    """

    centres: Points
    usual: np.ndarray | None
    shifts: Sequence[Shift]

    def align(self, appearance: np.ndarray, marked: Points | None = None) -> Alignment:
        """`appearance` (n, SCALES, F) samples a picture by area, and `marked` are its strokes."""
        points, outliers = appearance, tuned.OUTLIERS
        allowed = np.ones((len(points), len(self.centres)), np.float32)
        if marked is not None and len(marked):  # Each of these can only be of its own kind.
            known = np.isin(marked.ids, self.centres.ids)
            outliers = tuned.OUTLIERS if known.all() else tuned.OUTLIERS_AMONG_NEW_KINDS
            anchors = marked[known][:: known.sum() // _ANCHORS + 1]
            points = np.concatenate([points, anchors.appearance])
            allowed = np.vstack([allowed, anchors.ids[:, None] == self.centres.ids])
        modes, typical = self._climb(self._coordinates(points), allowed, len(appearance), outliers)
        gains, offsets = self._shifts(modes, appearance)

        # The more the kinds overlap, the more a slight misfit misleads the likelihood.
        overlap = self._error(self._coordinates(self.centres.appearance))
        count = tuned.INDEPENDENT * max(1 - tuned.DISTRUST * overlap, tuned.LEAST_TRUST)
        scores = count * modes.log_likelihood + tuned.AS_USUAL * typical
        scores += tuned.PRESENT * np.log(modes.shares + tuned.RARE).sum(axis=1)
        scores += np.max(
            [self._log_prior(gains, offsets, modes.shares, near) for near in self.shifts], axis=0
        )
        best, chances = scores.argmax(), np.exp((scores - scores.max()) / tuned.OVERCONFIDENCE)
        shares, shift = modes.shares[best], Shift(gains[best], offsets[best])
        ambiguity = (chances * abs(modes.shares - shares).max(axis=1)).max()
        unexplained = 1 - modes.responsibilities[best, : len(appearance)].sum() / len(appearance)

        # If the shares may be as usual, moments are steadier than a mode that fits poorly.
        as_usual = self.usual is not None and abs(shares - self.usual).sum() / 2 < tuned.NEAR_USUAL
        if typical[best] and unexplained > tuned.MISFIT:
            shift = self.by_moments(appearance, self._usual)
        elif as_usual and overlap > tuned.OVERLAPPING:
            shift = self.by_moments(appearance, (shares + self._usual) / 2)
        return Alignment(shift, shares, float(unexplained), float(ambiguity))

    def by_moments(self, appearance: np.ndarray, shares: np.ndarray) -> Shift:
        """The shift that gives a picture with these shares (K,) its mean and its spread."""
        x, y, weights = self.centres.appearance[:, 0], appearance[:, 0], shares @ self._of
        spreads = np.array([y.var(axis=0), weights @ np.square(x - weights @ x)])
        spreads = spreads[:, : self._channels] + (1e-4 * self._level) ** 2
        own, usual = spreads + tuned.POOLED_SPREAD * spreads.sum(axis=1, keepdims=True)
        gain = np.ones(x.shape[1])
        gain[: 2 * self._channels] = np.tile(np.sqrt(own / usual), 2)
        offset = y.mean(axis=0) - gain * (weights @ x)
        return Shift(gain.astype(np.float32), offset.astype(np.float32))

    def _shifts(self, modes: _Modes, appearance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(S, F) gains and offsets. Features that EM does not see move by their mean residual."""
        channels, found = self._channels, modes.responsibilities[:, : len(appearance)]
        found = found / found.sum(axis=(1, 2), keepdims=True).clip(1e-30)
        gains = np.ones((len(found), appearance.shape[2]), np.float32)
        gains[:, : 2 * channels] = np.tile(modes.gains[:, :channels], 2)
        offsets = found.sum(axis=2) @ appearance[:, 0]
        offsets -= gains * (found.sum(axis=1) @ self.centres.appearance[:, 0])
        offsets[:, :channels], offsets[:, channels : 2 * channels] = modes.offsets[:, :channels], 0
        return gains, offsets

    def _log_prior(
        self, gains: np.ndarray, offsets: np.ndarray, shares: np.ndarray, near: Shift
    ) -> np.ndarray:
        """(S,) of shifts (S, F). Coarse texture follows a true gain, but not a false one."""
        gains = gains / near.gain
        offsets = offsets - gains * near.offset
        gain, texture = np.log(self._overall(gains)), offsets[:, columns(gains.shape[1])["texture"]]
        follows = texture[:, COARSE_TEXTURE].mean(axis=1) - tuned.ENERGY_POWER * gain
        # A picture with fewer borders may have as little of it as the flattest kind does.
        energies = self._of @ self.centres.appearance[:, 0, columns(gains.shape[1])["texture"]]
        energies = energies[:, COARSE_TEXTURE].mean(axis=1)
        follows -= follows.clip(energies.min() - shares @ energies, 0)
        return (
            _log_student(gain, *tuned.GAIN_PRIOR)
            + _log_student(offsets[:, : self._channels] / self._level, *tuned.OFFSET_PRIOR).sum(1)
            + _log_student(follows, *tuned.ENERGY_PRIOR)
            + _log_student((texture @ self._directions), *tuned.TEXTURE_PRIOR).sum(axis=1)
        )

    def _climb(
        self, y: np.ndarray, allowed: np.ndarray, size: int, outliers: float
    ) -> tuple[_Modes, np.ndarray]:
        """EM from every start at once. Also gives which runs take the shares to be as usual."""
        x, channels, members = self._coordinates(self.centres.appearance), self._channels, self._of
        shares, gains, offsets, typical = self._starts(x, y[:size])
        spread = y[:size].var(axis=0)
        colour = spread[:channels].sum() if channels == 3 else spread[:channels] + spread.mean()
        least = tuned.LEAST_TEXTURE_NOISE**2 * np.maximum(spread, x.var(axis=0)) + 0.003
        least[:channels] = tuned.LEAST_NOISE**2 * colour + (0.002 * self._level) ** 2
        says = np.ones(len(least))  # Many bands say no more than three, since they are correlated.
        says[:channels] = min(1, 3 / channels)
        counts = np.where(typical[:, None], tuned.USUAL_COUNT * self._usual, 1 / len(members))
        noise = np.tile(least + 0.1 * spread, (len(shares), 1))

        for step in range(_STEPS + 1):
            unit = np.sqrt(says / noise)[:, None]
            at, means = y - y.mean(axis=0), x * gains[:, None] + (offsets - y.mean(axis=0))[:, None]
            density = _gaussian((at * unit).astype("f4"), (means * unit).astype("f4")) * allowed
            weights = (shares @ members).astype(np.float32)[:, None]
            density[:, :size] *= weights
            density[:, size:] *= members.sum(axis=0, dtype=np.float32)
            flat = outliers * np.exp(np.log(noise / (4 * (spread + least))) @ says / 2)
            total = density.sum(axis=2) + flat[:, None]
            density /= total[..., None].astype(np.float32)
            found = density[:, :size].sum(axis=1) @ (members > 0).T + 1e-12
            found /= found.sum(axis=1, keepdims=True)
            if step < _STEPS:
                shares = tuned.INDEPENDENT * found + counts
                shares /= shares.sum(axis=1, keepdims=True)
                gains, offsets, noise = self._regress(x, y, density, says / noise, gains, offsets)
                noise = np.maximum(noise, least)
        fit = np.log(total).mean(axis=1) - np.log(noise) @ says / 2
        return _Modes(gains, offsets, found, density, fit), typical

    def _regress(
        self,
        x: np.ndarray,
        y: np.ndarray,
        found: np.ndarray,
        precision: np.ndarray,
        last_gains: np.ndarray,
        last_offsets: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The M step: (S, d) gains, offsets and residual variances.

        The priors are wide Student's t with 3 degrees of freedom, taken as reweighted Gaussians.
        """
        channels, of_points, of_centres = self._channels, found.sum(axis=2), found.sum(axis=1)
        total = of_points.sum(axis=1, keepdims=True, dtype=float) + 1e-12
        mean_x, mean_y = of_centres @ x / total, of_points @ y / total
        dx, dy = x - mean_x[:, None], y - mean_y[:, None]
        xx = np.einsum("sp,spd->sd", of_centres, dx**2) / total
        yy = np.einsum("sn,snd->sd", of_points, dy**2) / total
        xy = (found @ dx.astype(np.float32) * dy).sum(axis=1) / total

        # With its offset integrated out, each channel says that its gain is near said / told.
        weight = tuned.INDEPENDENT * precision * total / len(y)
        scales = np.full(x.shape[1], tuned.TEXTURE_PRIOR[0])
        scales[:channels] = tuned.OFFSET_PRIOR[0] * self._level
        overall = self._overall(last_gains)[:, None]
        scales = np.sqrt((3 * scales**2 + last_offsets**2) / 4)
        pull = 1 / (1 / weight + scales**2)
        told, said = weight * xx + pull * mean_x**2, weight * xy + pull * mean_x * mean_y
        tie, free = (
            (tuned.CHANNEL_GAINS * overall) ** -2,
            4 / (3 * tuned.WIDE_GAIN**2 + np.log(overall) ** 2) / overall**2,
        )
        heard = (tie / (told + tie))[:, :channels]
        common = (heard * said[:, :channels]).sum(axis=1, keepdims=True)
        common += free * overall * (1 - np.log(overall))
        common /= (heard * told[:, :channels]).sum(axis=1, keepdims=True) + free
        common = common.clip(1 / tuned.LARGEST_GAIN, tuned.LARGEST_GAIN)
        gains = ((said + tie * common) / (told + tie)).clip(common / 4, common * 4)
        gains[:, channels:] = 1
        left = mean_y - gains * mean_x
        offsets = left * pull * scales**2
        return gains, offsets, yy - 2 * gains * xy + gains**2 * xx + (left - offsets) ** 2

    def _starts(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
        """Shares (S, K), gains and offsets (S, d), and whether the shares are held near the usual.

        The first has no shift, the next two match the mean and the spread, and the rest the mean.
        """
        count, colour = len(self._of), np.s_[: self._channels]
        alone = np.eye(count)[np.argsort(-self._usual, kind="stable")[:_GUESSED]]
        shares = np.vstack([*[self._usual] * 3, alone + 0.1 / count, *[1.03 - alone] * (count > 2)])
        shares /= shares.sum(axis=1, keepdims=True)
        means, mean = shares @ self._of @ x, y.mean(axis=0)
        gain = means[:, colour] @ mean[colour] / (np.square(means[:, colour]).sum(axis=1) + 1e-30)
        spread = (self._usual @ self._of @ np.square(x - means[0]))[colour].sum()
        gain[1:3] = np.sqrt(y.var(axis=0)[colour].sum() / (spread + 1e-30))
        gains = np.ones(means.shape)
        gains[1:, colour] = gain[1:, None].clip(1 / tuned.LARGEST_GAIN, tuned.LARGEST_GAIN)
        offsets = mean - gains * means
        offsets[0] = 0
        return shares, gains, offsets, (np.arange(len(shares)) == 2) & (self.usual is not None)

    def _overall(self, gains: np.ndarray) -> np.ndarray:
        """(S,) one gain for all the channels, in which each counts as far as it varies."""
        weights = self.centres.appearance[:, 0, : self._channels].var(axis=0, dtype=float) + 1e-30
        return gains[:, : self._channels] @ weights / weights.sum()

    def _coordinates(self, appearance: np.ndarray) -> np.ndarray:
        colours = appearance[:, 0, : self._channels].astype(float)
        return np.hstack([colours, _texture(appearance) @ self._directions])

    @cached_property
    def _directions(self) -> np.ndarray:
        """(textures, J) Fisher's discriminants, if they tell apart kinds that colour cannot.

        Otherwise there are none, since texture varies between pictures for reasons of its own.
        """
        texture = _texture(self.centres.appearance)
        means, whiten = self._within(texture, 0.3)
        axes = np.linalg.svd((means - means.mean(axis=0)) @ whiten, full_matrices=False)[2]
        directions = whiten @ axes[: min(len(means) - 1, 2)].T
        directions /= np.linalg.norm(directions, axis=0)

        colours = self.centres.appearance[:, 0, : self._channels]
        gain = self._error(colours) - 2 * self._error(np.hstack([colours, texture @ directions]))
        return directions if gain >= tuned.TEXTURE_NEEDED else directions[:, :0]

    def _error(self, points: np.ndarray) -> float:
        """How often linear discriminant analysis mistakes the centres, given as these (P, ·)."""
        means, whiten = self._within(points, 0.01)
        nearest = np.square((points[:, None] - means) @ whiten).sum(axis=2).argmin(axis=1)
        return float(self._of.mean(axis=0) @ (nearest != self._of.argmax(axis=0)))

    def _within(self, points: np.ndarray, shrinkage: float) -> tuple[np.ndarray, np.ndarray]:
        """The kinds' means, and a matrix that whitens the covariance within them."""
        means = self._of @ points
        away = points - means[self._of.argmax(axis=0)]
        scatter = (away.T * self._of.mean(axis=0)) @ away
        floor = shrinkage * (np.trace(scatter) / len(scatter) + 0.01)
        return means, np.linalg.inv(np.linalg.cholesky(scatter + floor * np.eye(len(scatter)))).T

    @cached_property
    def _of(self) -> np.ndarray:
        """(K, P) each centre's weight in each kind's density."""
        members = self.centres.ids == np.unique(self.centres.ids)[:, None]
        return members / members.sum(axis=1, keepdims=True)

    @cached_property
    def _usual(self) -> np.ndarray:
        return np.full(len(self._of), 1 / len(self._of)) if self.usual is None else self.usual

    @property
    def _channels(self) -> int:
        return self.centres.colours.shape[2]

    @cached_property
    def _level(self) -> float:
        """How bright the kinds are. An offset is judged against it."""
        colours = self.centres.appearance[:, 0, : self._channels].astype(float)
        return float(np.sqrt(3 * self._usual @ self._of @ np.square(colours).mean(axis=1))) + 1e-12


def _texture(appearance: np.ndarray) -> np.ndarray:
    """(n, textures) over a window and a region. A superpixel's own is mostly its border's."""
    return appearance[:, 1:, columns(appearance.shape[2])["texture"]].mean(axis=1, dtype=float)


def _gaussian(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(S, n, P) exp(−d² / 2), of points (S, n, d) and centres (S, P, d)."""
    logs = points @ centres.mT
    logs -= np.square(points).sum(axis=2)[..., None] / 2
    logs -= np.square(centres).sum(axis=2)[:, None] / 2
    return np.exp(np.maximum(logs, -40, out=logs), out=logs)


def _log_student(values: np.ndarray, scale: float, freedom: float) -> np.ndarray:
    return -(freedom + 1) / 2 * np.log1p(np.square(values / scale) / freedom)
