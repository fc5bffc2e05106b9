"""Check that a saved model suits a picture, by the model's own highest-density region."""

import numpy as np

from dpseg.classes.classes import Classes
from dpseg.errors import WarningNote
from dpseg.features import FeatureMap, lab_of
from dpseg.mixture.fitted import Mixture

# These were set by hand.
_PIXELS = 4000  # Sampled from the picture, and simulated from the model
_TAIL = 0.002  # The model's own mass outside the region
_TOLERATED = 0.25  # The share of a picture that may lie outside it
_NEUTRAL = 12.0  # Chroma in CIELAB up to which a colour may pass for a grey


def misfit_notes(features: FeatureMap, classes: Classes) -> tuple[str, ...]:
    """A warning if much of the picture is unlike anything that the model was fitted to."""
    picture, pixel = features.picture, features.extractor.pixel
    positions = picture.scatter(_PIXELS)
    density = classes.mixture.classify(features.at(positions))[1]
    outside = ~(density >= _contour(classes.mixture))  # Far enough out, the density is NaN.
    cause = "unlike anything that it was fitted to"
    if pixel.dimensions == 1 and not (
        pixel.bands or picture.grey
    ):  # A model of greys sees no colour.
        coloured = np.hypot(*lab_of(picture).at(positions)[:, 1:].T) > _NEUTRAL
        if coloured.mean() > _TOLERATED:
            outside, cause = coloured, "coloured, and it was fitted to greys"
    if outside.mean() <= _TOLERATED:
        return ()
    return (
        WarningNote(
            f"the model does not fit: {outside.mean():.0%} of the pixels are {cause}; "
            "fit this image by itself, or with the others under --shared-palette"
        ),
    )


def _contour(mixture: Mixture) -> float:
    """The log density below which the mixture has `_TAIL` of its mass, by simulation."""
    rng = np.random.default_rng(0)
    clusters = rng.choice(mixture.k, _PIXELS, p=mixture.weights / mixture.weights.sum())
    noise = rng.standard_normal((_PIXELS, len(mixture.centre), 1))
    offsets = np.linalg.cholesky(mixture.covariances)[clusters] @ noise
    points = (mixture.means[clusters] + offsets[..., 0]).astype(np.float32)
    return float(np.quantile(mixture.classify(points)[1], _TAIL))
