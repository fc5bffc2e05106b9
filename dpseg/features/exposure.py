"""Match pictures' exposures: fit each one's gain and offset under a model that they share.

A picture's samples are gain × x + offset + noise, where x follows a mixture whose components are
shared and whose weights are the picture's own. So, unlike matched histograms, the fit holds when
a phase is rare or absent. Where the data leave a choice, the other pictures' exposures decide.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from dpseg.arrays import blocks, stored_array
from dpseg.errors import SettingError
from dpseg.features.base import Extractor
from dpseg.image import Picture
from dpseg.mixture.fitted import Mixture
from dpseg.sampling import thinned

# These were set by hand, while looking at drawn folders and at `alloy`.
_POINTS, _WINDOW = 500, 5  # Of a picture; each is the mean of a square of this side
_INDEPENDENT = 100  # What a picture's points count as, since the model is only roughly true
_CONCENTRATIONS = np.array([2.0, 200.0])  # A picture's weights are anything, or much as usual.
# Of the mixture; in its fit; and tried as its start
_MOST_COMPONENTS, _MOST_PICTURES, _TRIED = 6, 24, 3
_FREEDOM = 8  # Of the components, which are Student's t
_OUTLIERS = 0.003  # The density of a flat component, which takes what no other explains
_TOLERANCE = 0.06  # Of a picture's standard deviation
_LARGEST_GAIN = 20.0  # Either way


class Levels(NamedTuple):
    """A picture's sample: local means (n, 3), and the variance of the noise left in them."""

    values: np.ndarray
    noise: float

    @classmethod
    def of(cls, picture: Picture, window: int = _WINDOW) -> "Levels":
        """A mean leaves out the pixels that lie across an edge, as in Lee's sigma filter."""
        z, y, x = np.unravel_index(picture.scatter(_POINTS), picture.shape)
        down, across = np.indices((window, window)).reshape(2, 1, -1) - window // 2
        rows = (y[:, None] + down).clip(0, picture.height - 1)
        columns = (x[:, None] + across).clip(0, picture.width - 1)
        usable = picture.usable_in(())[z[:, None], rows, columns]
        where = (
            z[:, None],
            np.where(usable, rows, y[:, None]),
            np.where(usable, columns, x[:, None]),
        )
        squares = _in_three_channels(picture.samples[where] / _white(picture))
        rounding = _level(picture) ** 2
        if window == 1:
            return cls(squares[:, 0], rounding / 12)
        steps = np.diff(squares.reshape(-1, window, 3), axis=1)
        noise = np.median(np.square(steps), axis=(0, 1)).mean() / 0.91 + rounding
        means = squares[:, window**2 // 2]
        for _ in range(2):
            away = np.square(squares - means[:, None]).mean(axis=2, keepdims=True)
            alike = away <= away.min(axis=1, keepdims=True) + 9 * noise
            means = (squares * alike).sum(axis=1) / alike.sum(axis=1)
        return cls(means, float(noise * np.mean(1 / alike.sum(axis=1))))

    def corrected(self, gain: float, offset: float) -> "Levels":
        return Levels((self.values - offset) / gain, self.noise / gain**2)


@dataclass(frozen=True, eq=False)
class Reference:
    """The mixture that pictures share at a standard exposure. It is saved with the model.

    Attributes:
        weights: (K,) the usual ones.
        means: (K, C), with white as 1. C is 1 for greys, and otherwise 3.
        covariances: (K, C, C), without the noise.
        prior: (2, 3) centres and scales of the log gain, the offset and the log noise after gain.
        window: As in `Levels.of`.
    """

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    prior: np.ndarray
    window: int = _WINDOW

    @classmethod
    def fit(cls, pictures: Sequence[Levels], window: int = _WINDOW) -> Self:
        """Start from the picture that best explains the others, then refit to all, once matched."""
        pictures = thinned(pictures, _MOST_PICTURES)
        alone = [cls._pooled([one], np.array([[1.0, 0.0]]), window) for one in pictures]
        if len(pictures) == 1:
            return alone[0]
        tried = sorted(alone, key=lambda one: (-len(one.weights), -one.weights.min()))[:_TRIED]
        fits = [np.array([start._best(one) for one in pictures]) for start in tried]
        exposures = max(fits, key=lambda fit: fit[:, 2].sum())[:, :2]
        reference = cls._pooled(pictures, exposures, window)
        exposures = np.array([reference.exposure(one) for one in pictures])
        return cls._pooled(pictures, exposures, window)

    @classmethod
    def of_mixture(cls, mixture: Mixture, extractor: Extractor) -> Self:
        """For a model that holds no reference: from colours drawn from its classes."""
        if not extractor.pointwise or extractor.pixel.bands:
            raise SettingError(
                "--match-exposure: this model was fitted without it; fit it again with that option"
            )
        drawn, clusters = mixture.sample(4 * _POINTS, np.random.default_rng(0))
        values = extractor.pixel.to_srgb(drawn[clusters >= 0]) / 255
        return cls.fit([Levels(values, 255.0**-2 / 12)], window=1)

    @classmethod
    def _pooled(cls, pictures: Sequence[Levels], exposures: np.ndarray, window: int) -> Self:
        """The mixture of pictures with these gains and offsets, at their median exposure."""
        gains = exposures[:, 0] / np.exp(np.median(np.log(exposures[:, 0])))
        middle = np.mean(
            [(p.values.mean() - o) / g for p, (g, o) in zip(pictures, exposures, strict=True)]
        )
        shown = exposures @ [middle, 1]  # One level of the scene, as each picture shows it
        offsets = shown - gains * np.median(shown)
        matched = [p.corrected(g, o) for p, g, o in zip(pictures, gains, offsets, strict=True)]
        values = np.concatenate([one.values for one in matched])
        values = values[:, :1] if np.ptp(values, axis=1).max() < 1e-9 else values
        noises = np.array([one.noise for one in matched])
        count = _INDEPENDENT * min(len(pictures), 3)
        weights, means, covariances = _mixture(thinned(values, 3000), noises.mean(), count)
        seen = np.column_stack([np.log(gains), offsets, np.log(noises) / 2])
        centres = np.median(seen, axis=0)
        size = np.sqrt(np.square(values).mean()) + np.sqrt(noises.mean())
        least = 0.5, 0.04 * size, 0.15 if len(pictures) > 3 else 1
        scales = np.maximum(1.5 * np.median(np.abs(seen - centres), axis=0), least)
        return cls(weights, means, covariances, np.array([centres, scales]), window)

    def exposure(self, levels: Levels) -> tuple[float, float]:
        """A picture's most probable gain and offset."""
        return self._best(levels)[:2]

    def misfit(self, levels: Levels) -> float:
        """How much better a picture fits at its own exposure than as it is, in nats a point."""
        as_it_is = self._log_posterior(self._values(levels), levels.noise, np.ones(1), np.zeros(1))
        return float(self._best(levels)[2] - as_it_is[0]) / _INDEPENDENT

    def matched(self, picture: Picture, exposure: tuple[float, float] | None = None) -> Picture:
        """The picture at the standard exposure. Its `stored` values stay those of the file.

        A tile is given the `exposure` of the whole picture.
        """
        gain, offset = exposure or self.exposure(Levels.of(picture, self.window))
        white, kind = _white(picture), picture.samples.dtype
        samples = np.empty_like(picture.samples)
        for where in blocks(samples.shape):
            values = (picture.samples[where] - np.float32(offset * white)) / np.float32(gain)
            if kind.kind != "f":
                values = values.round().clip(np.iinfo(kind).min, np.iinfo(kind).max)
            samples[where] = values if picture.bands or kind.kind != "f" else values.clip(0, 1)
        note = f"exposure matched: its gain is {gain:.3g} and its offset {offset:+.3g}"
        return replace(
            picture,
            samples=samples,
            source=picture.stored,
            step=picture.step / min(gain, 1),
            notes=(*picture.notes, note + ("" if picture.bands else " of white")),
        )

    def _values(self, levels: Levels) -> np.ndarray:
        return levels.values if self.means.shape[1] > 1 else levels.values.mean(1, keepdims=True)

    def _best(self, levels: Levels) -> tuple[float, float, float]:
        """Gain, offset and log posterior, by a pattern search from the best pairings of modes."""
        values = self._values(levels)
        mean, spread = values.mean(), self._spread(levels.noise)

        def exposures(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """A point is the log gain, and the level that the picture's mean stands for."""
            gains = np.exp(points[..., 0].ravel()).clip(1 / _LARGEST_GAIN, _LARGEST_GAIN)
            return gains, mean - gains * points[..., 1].ravel() * spread

        def score(points: np.ndarray) -> np.ndarray:
            found = self._log_posterior(values, levels.noise, *exposures(points))
            return found.reshape(points.shape[:-1])

        gains, offsets = self._starts(values, levels.noise).T
        points = np.column_stack([np.log(gains), (mean - offsets) / gains / spread])
        points = points[np.argsort(-score(points), kind="stable")]
        points = points[np.sort(np.unique((points * 5).round(), True, axis=0)[1])[:4]]
        moves = np.array(list(itertools.product((0, -1, 1), repeat=2)))
        steps, each = np.full((len(points), 1, 1), 0.08), np.arange(len(points))
        for _ in range(16):
            around = points[:, None] + steps * moves
            scores = score(around)
            best = scores.argmax(axis=1)
            points = around[each, best]
            steps[best == 0] /= 2.5
        winner = scores.max(axis=1).argmax()
        (gain,), (offset,) = exposures(points[winner])
        return float(gain), float(offset), float(scores.max())

    def _spread(self, noise: float) -> float:
        around = self.means - self.weights @ self.means
        within = np.trace(self.covariances, axis1=1, axis2=2)
        return float(
            np.sqrt(self.weights @ ((around**2).sum(1) + within) / around.shape[1] + noise)
        )

    def _starts(self, values: np.ndarray, noise: float) -> np.ndarray:
        """(n, 2) gains and offsets that lay one or two of a picture's modes on the shared ones."""
        own, shared = np.sort(_mixture(values, noise, _INDEPENDENT)[1].mean(1)), self.means.mean(1)
        gain = np.sqrt(values.var(axis=0).mean() + noise) / self._spread(noise)
        starts = [(1.0, 0.0), (gain, values.mean() - gain * self.weights @ shared)]
        for mode, level in itertools.product(own, shared):
            starts += [(1.0, mode - level), (mode / level if level else 1.0, 0.0)]
        pairs = (itertools.combinations(np.unique(modes), 2) for modes in (own, shared))
        for (low, high), (dark, bright) in itertools.product(*pairs):
            gain = (high - low) / (bright - dark)
            starts.append((gain, low - gain * dark))
        return np.array([s for s in starts if 1 / _LARGEST_GAIN <= s[0] <= _LARGEST_GAIN])

    def _log_posterior(
        self, values: np.ndarray, noise: float, gains: np.ndarray, offsets: np.ndarray
    ) -> np.ndarray:
        """Of each gain and offset, with the picture's weights integrated out."""
        variances, axes = np.linalg.eigh(self.covariances)
        gain, offset = gains[:, None, None], offsets[:, None, None]
        centres = np.einsum("gkc,kcd->gkd", gain * self.means + offset, axes)
        widths = np.sqrt(gain**2 * variances.clip(0) + _least_variance(values, noise))
        turned = (values @ axes).swapaxes(1, 2).astype(np.float32)
        away = (turned - centres.astype("f4")[..., None]) / widths.astype("f4")[..., None]
        channels, span = values.shape[1], np.ptp(values) + np.sqrt(noise)
        density = (1 + np.square(away).sum(axis=2) / _FREEDOM) ** -((_FREEDOM + channels) / 2)
        density *= (span / widths / np.sqrt(2 * np.pi)).prod(axis=2)[..., None].astype("f4")
        weights = np.full((len(gains), 1, len(self.weights)), 1 / len(self.weights), np.float32)
        for _ in range(4):
            total = weights @ density + _OUTLIERS
            weights = weights * ((1 / total) @ density.swapaxes(1, 2)) / len(values)
        fit = _INDEPENDENT * np.log(weights @ density + _OUTLIERS)[:, 0].mean(axis=1)

        # The Dirichlet-multinomial evidence for these counts, beside their best weights' own
        shares = weights[:, 0] / weights.sum(axis=2).clip(1e-9)
        counts, alphas = _INDEPENDENT * shares[:, None], np.outer(_CONCENTRATIONS, self.weights)
        alphas[0] = alphas[0].mean()
        evidence = (gammaln(counts + alphas) - gammaln(alphas)).sum(axis=2)
        evidence += gammaln(_CONCENTRATIONS) - gammaln(_CONCENTRATIONS + _INDEPENDENT)
        fit += np.logaddexp.reduce(evidence, axis=1)
        fit -= _INDEPENDENT * (shares * np.log(shares + 1e-12)).sum(axis=1)

        seen = np.column_stack([np.log(gains), offsets, np.log(noise) / 2 - np.log(gains)])
        unusual = np.square((seen - self.prior[0]) / self.prior[1])
        return np.asarray(fit - 2 * np.log1p(unusual / 3).sum(axis=1))

    def record(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Raises KeyError, TypeError or ValueError if the record is damaged."""
        k, channels = np.shape(record["means"])
        weights, means = (
            stored_array(record, "weights", k),
            stored_array(record, "means", k, channels),
        )
        covariances = stored_array(record, "covariances", k, channels, channels)
        prior, window = stored_array(record, "prior", 2, 3), record["window"]
        if channels not in (1, 3) or window not in (1, _WINDOW) or min(*weights, *prior[1]) <= 0:
            raise ValueError("the exposure's reference is impossible")
        return cls(weights, means, covariances, prior, int(window))


def _in_three_channels(samples: np.ndarray) -> np.ndarray:
    """(..., 3): a grey thrice, colours as they are, or the means of three runs of bands."""
    count = samples.shape[-1]
    runs = [samples[..., i * count // 3 : -(-(i + 1) * count // 3)] for i in range(3)]
    return np.stack([run.mean(axis=-1, dtype=float) for run in runs], axis=-1)


def _white(picture: Picture) -> float:
    kind = picture.samples.dtype
    return 1.0 if picture.bands or kind.kind == "f" else float(np.iinfo(kind).max)


def _level(picture: Picture) -> float:
    """The distance between neighbouring values, in the units of `Levels`."""
    if not picture.bands:
        return max(picture.step, 1e-4)
    if picture.samples.dtype.kind != "f":
        return 1.0
    return 1e-4 * float(np.abs(picture.at(picture.scatter(_POINTS))).mean()) + 1e-12


def _least_variance(values: np.ndarray, noise: float) -> float:
    """No component is narrower, so that small departures from the model do not decide the fit."""
    return float(1.5 * noise + _TOLERANCE**2 * values.var(axis=0).mean())


def _mixture(
    values: np.ndarray, noise: float, count: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weights, means and noiseless covariances by EM, of as many Gaussians as the BIC allows.

    Each new component starts where the fit is worst. The values count as `count` independent ones.
    """
    size, channels = values.shape
    floor = _least_variance(values, noise)
    resolution = np.sqrt(floor + 0.02 * values.var(axis=0).mean())
    seeds = thinned(values, 150)
    near = np.exp(-0.5 * np.square((seeds[:, None] - values) / resolution).sum(axis=2))
    shares, fits = np.ones((1, size)), []
    for k in range(1, _MOST_COMPONENTS + 1):
        for _ in range(12 if k > 1 else 1):
            totals = shares.sum(axis=1) + 1e-9
            means = shares @ values / totals[:, None]
            away = values - means[:, None]
            scatter = (away * shares[..., None]).swapaxes(1, 2) @ away / totals[:, None, None]
            variances, axes = np.linalg.eigh(scatter)
            variances = np.maximum(variances, floor)
            squares = (np.square(away @ axes) / variances[:, None]).sum(axis=2)
            logs = (np.log(totals / size) - np.log(variances).sum(axis=1) / 2)[
                :, None
            ] - squares / 2
            density = np.logaddexp.reduce(logs, axis=0)
            shares = np.exp(logs - density)
        parameters = k * (1 + channels + channels * (channels + 1) / 2)
        covariances = (axes * (variances - floor)[:, None]) @ axes.swapaxes(1, 2)
        score = count * density.mean() - parameters * np.log(count) / 2
        fits.append((score, totals / totals.sum(), means, covariances))
        if k > 2 and score < fits[-3][0]:
            break
        masses = near.mean(axis=1, keepdims=True)
        ratios = masses * near / resolution**channels / np.exp(density.clip(-200))
        gains = np.log1p(ratios).mean(axis=1) - masses[:, 0]
        taken = near[gains.argmax()] * 0.95
        shares = np.vstack([shares * (1 - taken), taken])
    return max(fits, key=lambda fit: fit[0])[1:]
