"""One model for many pictures, fitted to a share of the pixels of each."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpseg.classes import fitting
from dpseg.classes.model import Model
from dpseg.classes.sample import POOL_FACTOR, Sample, draw_pool, draw_sample, space_for, thinned
from dpseg.errors import InputError
from dpseg.image import Picture, Projection, quantisation_step, to_features
from dpseg.image.composite import Composite
from dpseg.image.levels import Extent, Scale
from dpseg.image.picture import Bands, some_samples
from dpseg.image.raster import Channel
from dpseg.mixture.posterior import fit
from dpseg.settings import Settings

_LEAST_FROM_EACH = 256


class Contribution(NamedTuple):
    """One picture's part of the pixels from which the shared sample is drawn."""

    values: np.ndarray  # (n, D) features of colours, or (n, B) samples of bands
    step: float
    bands: Bands | None
    extent: Extent | None
    scale: Scale | None

    @classmethod
    def of(cls, picture: Picture, settings: Settings, pictures: int) -> "Contribution":
        """Every picture gives the same number of pixels, so that no large one rules the model."""
        count = None
        if settings.pixels != "all":
            count = max(settings.pixels * POOL_FACTOR // pictures, _LEAST_FROM_EACH)
        values, space = draw_pool(picture, count, settings.mixture.seed), settings.space
        if picture.bands is None:
            values = to_features(picture, values, space)
        return cls(
            values, quantisation_step(picture, space), picture.bands, picture.extent, picture.scale
        )

    @property
    def kind(self) -> str:
        """Only pictures of one kind can share a model."""
        return f"{self.bands.total} bands" if self.bands else "colours"


def commonest_kind(parts: list[Contribution]) -> str:
    return Counter(part.kind for part in parts).most_common(1)[0][0]


def shared_scale(parts: list[Contribution]) -> Scale | None:
    """One scale for all the deep pictures, so that equal values get equal colours."""
    extents = [part.extent for part in parts if part.extent]
    if not extents:
        return None
    if len({extent.white for extent in extents}) > 1 and not any(e.narrow for e in extents):
        return Scale.plain(max(e.white or 1 for e in extents))  # Photos, in several types
    return Scale.fitting(extents)


def fit_shared(
    parts: list[Contribution], scale: Scale | None, settings: Settings, threads: int
) -> Model:
    space: str | Projection = settings.space
    if parts[0].bands:
        together = _bands_together(parts)
        space = space_for(together, settings.space)
        fitted, step = draw_sample(together, space, settings.pixels, settings.mixture.seed)
    else:
        fitted, step = thinned(
            _colours_together(parts, settings.space), settings.pixels, settings.mixture.seed
        )
    posterior = fit(fitted, settings.mixture, step=step, threads=threads)
    return replace(fitting.shared_model(posterior, fitted, space), scale=scale)


def _colours_together(parts: list[Contribution], space: str) -> Sample:
    """Among colour pictures, a grey one counts as colour."""
    dimensions = max(part.values.shape[1] for part in parts)
    grey_axis = np.array([1, 1, 1] if space == "rgb" else [1, 0, 0], np.float32)
    features = [
        p.values if p.values.shape[1] == dimensions else p.values * grey_axis for p in parts
    ]
    return Sample(np.concatenate(features), max(part.step for part in parts))


def _bands_together(parts: list[Contribution]) -> Picture:
    """The pixels as one narrow picture, of the bands that hold data in all of them."""
    each = [part.bands for part in parts if part.bands]
    numbers = tuple(n for n in each[0].numbers if all(n in bands.numbers for bands in each))
    if not numbers:
        raise InputError("no band holds data in every image; choose some with --bands")
    columns = [[bands.numbers.index(n) for n in numbers] for bands in each]
    samples = np.concatenate([p.values[:, c] for p, c in zip(parts, columns, strict=True)])[:, None]
    some, first = some_samples(samples, None), each[0]
    composite = (
        first.composite.refitted(some)
        if numbers == first.numbers
        else Composite.of(some, (Channel(),) * len(numbers))
    )
    names = tuple(first.names[column] for column in columns[0])
    return Picture(samples, bands=replace(first, numbers=numbers, names=names, composite=composite))
