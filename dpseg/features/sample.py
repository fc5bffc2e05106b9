"""Choose the pixels to fit, by systematic sampling of a stratified pool, and fit the extractor.

Every usable pixel is as likely to be chosen as any other, but not independently: a large pool is
spread over the picture, sorted by its features, and read at even steps. The sample then follows
the picture closely, so K depends little on the seed.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dpseg.features import Extractor, extractors_for
from dpseg.image import Picture
from dpseg.image.levels import Extent, Scale
from dpseg.mixture.data import z_order
from dpseg.settings import Settings

_LEAST_FROM_EACH = 256  # Pixels that a picture gives to a shared pool, however many there are
_MOST_DEQUANTISED = 25_000  # Larger samples are quick to fit only because their colours repeat.


class Pool(NamedTuple):
    """One picture's part of the pixels from which a sample is drawn."""

    described: dict[type[Extractor], Any]  # By the pixel extractor, and by any that builds on it
    kind: str  # Only pictures of one kind can share a model.
    extent: Extent | None
    scale: Scale | None

    @classmethod
    def of(
        cls, picture: Picture, settings: Settings, pictures: int = 1, threads: int = 1
    ) -> "Pool":
        """Each of the `pictures` gives as many pixels, so that no large one rules the model."""
        extractors, count = extractors_for(picture, settings.features), picture.usable
        if settings.pixels != "all":
            count = settings.pixels * extractors[-1].pool_factor // pictures
            count = max(count, _LEAST_FROM_EACH) if pictures > 1 else count
        positions = extractors[-1].positions(picture, count, settings.mixture.seed)
        described = {one: one.describe(picture, positions, settings, threads) for one in extractors}
        kind = f"{picture.bands.total} bands" if picture.bands else "colours"
        return cls(described, kind, picture.extent, picture.scale)


class Sample(NamedTuple):
    features: np.ndarray  # (n, D)
    step: float  # The size of one level of the source, in the features' units
    extractor: Extractor
    pixels: np.ndarray  # (n, C): the same pixels under `extractor.pixel`, for their colours


def draw_sample(picture: Picture, settings: Settings, threads: int = 1) -> Sample:
    """`settings.pixels` of the usable pixels; if there are no more, all of them in order."""
    return pooled_sample([Pool.of(picture, settings, threads=threads)], settings)


def pooled_sample(pools: Sequence[Pool], settings: Settings) -> Sample:
    """Fit the extractor to the pools, and draw the sample from them."""
    first, *others = pools[0].described
    extractor, pixels, step = first.fit([pool.described[first] for pool in pools], settings, None)
    features = pixels
    for other in others:
        parts = [pool.described[other] for pool in pools]
        extractor, features, step = other.fit(parts, settings, extractor.pixel)

    size, wanted = len(features), settings.pixels
    if wanted == "all":
        return Sample(features, step, extractor, pixels)
    if size > wanted:
        in_order = np.argsort(z_order(features), kind="stable")
        offset = np.random.default_rng([settings.mixture.seed, 1]).integers(size)
        chosen = in_order[(np.arange(wanted) * size + offset) // wanted]
        features, pixels = features[chosen], pixels[chosen]
    if wanted <= _MOST_DEQUANTISED:
        features = extractor.dequantised(features, step, settings.mixture.seed)
    return Sample(features, step, extractor, pixels)
