"""The features of bands: a few components that hold nearly all of their variation."""

from dataclasses import dataclass

import numpy as np

from dpseg.image.picture import Bands

# The mixture gives every feature the same say, so a faint one would add only spurious classes.
_KEPT_VARIANCE = 0.95
_LEAST_COMPONENTS, _MOST_COMPONENTS = 3, 6
_LEFT_OVER = 1e-4  # A component with less of the variance than this is dropped in any case.
_SPREAD = 25.0  # The features' total standard deviation, like that of a photo's colours in Lab
_CHUNK = 1 << 17  # Samples at a time, so that their temporaries stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Projection:
    """features = (samples − centre) @ axes. It takes a colour space's place for bands."""

    bands: Bands
    centre: np.ndarray  # (B,)
    axes: np.ndarray  # (B, D)
    back: np.ndarray  # (D, B) from features to the samples that they best predict
    step: float  # One level of the source, in the features' units

    @classmethod
    def of(cls, bands: Bands, samples: np.ndarray) -> "Projection":
        """The principal components of samples (n, B), once every band has the same variance.

        So the bands' units do not matter, and a constant band has no say.
        """
        values = samples.astype(np.float64)
        centre = values.mean(axis=0)
        spread = values.std(axis=0) * (np.ptp(values, axis=0) > 0)
        weights = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        standard = (values - centre) * weights
        variances, vectors = np.linalg.eigh(standard.T @ standard / len(values))
        vectors = vectors[:, ::-1][:, : _components(variances[::-1])]
        vectors = vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
        gain = _SPREAD / np.sqrt(max(variances.sum(), 1))
        axes = gain * weights[:, None] * vectors
        level = 1.0 if samples.dtype.kind != "f" else 0.0
        step = level * float(np.sqrt((axes**2).sum(axis=0)).min())
        return cls(bands, centre, axes, vectors.T * spread / gain, step)

    def features(self, samples: np.ndarray) -> np.ndarray:
        """(n, D) float32, of samples (n, B)."""
        features = np.empty((len(samples), self.axes.shape[1]), np.float32)
        rows = max(1, _CHUNK // len(self.centre))
        for start in range(0, len(samples), rows):
            part = slice(start, start + rows)
            features[part] = (samples[part] - self.centre) @ self.axes
        return features

    def shown(self, features: np.ndarray) -> np.ndarray:
        """The composite's sRGB from 0 to 1, (n, 3), for features (n, D)."""
        return self.bands.composite.shown(features @ self.back + self.centre)


def _components(variances: np.ndarray) -> int:
    """How many of these, the largest first, to keep."""
    total = variances.sum()
    enough = 1 + int(np.count_nonzero(variances.cumsum() < _KEPT_VARIANCE * total))
    real = int(np.count_nonzero(variances > _LEFT_OVER * total))
    return max(1, min(max(enough, _LEAST_COMPONENTS), _MOST_COMPONENTS, real))
