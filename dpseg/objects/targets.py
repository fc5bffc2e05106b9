"""What `--objects` asks for: things brighter or darker than their ground, or those of a group.

Either gives the network an exposed image of each slice, in which the objects are bright.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from dpseg.errors import SettingError
from dpseg.groups.base import Grouping
from dpseg.image import Picture
from dpseg.objects.finding import Found
from dpseg.objects.network import Exposure
from dpseg.objects.stains import colours_of
from dpseg.settings import Settings

_WORDS = "brightest", "darkest"
_LUMA = 0.2126, 0.7152, 0.0722
_SAMPLE = 100_000  # Pixels from which the exposure is taken
_SPECK = 0.15  # Of the median object's size
_UNJUDGED = 0.3  # The confidence of a piece of a group that the network passed over
_LEAST = 16  # Pixels: five across


class Target(Protocol):
    @property
    def picture(self) -> Picture: ...

    def image(self, z: int) -> np.ndarray:
        """(H, W, 1 or 3) float32. A pixel without data is like the ground."""

    def settled(self, found: Found, z: int) -> Found:
        """A slice's objects, given those that the network found in its image."""


def polarity(settings: Settings, names: Sequence[str | None], marked: bool) -> bool | None:
    """Whether the objects are bright. None if they are a group's, as marks always make them."""
    if settings.objects not in _WORDS or settings.objects in names or marked:
        return None
    return settings.objects == "brightest" and not settings.stains


def target_of(
    picture: Picture, grouping: Grouping, names: Sequence[str | None], settings: Settings
) -> Target:
    """`names` are the groups', in order.

    Raises:
        SettingError: If there is no such group.
    """
    if (bright := polarity(settings, names, any(grouping.marked))) is not None:
        return Contrasting.of(picture, bright, settings.stains)
    return InGroup.of(picture, grouping, named_group(grouping, names, settings), settings.min_size)


def named_group(grouping: Grouping, names: Sequence[str | None], settings: Settings) -> int:
    """A name comes before an id or a word."""
    choice, numbers = str(settings.objects), list(grouping.numbers)
    if choice in names:
        return numbers[list(names).index(choice)]
    if choice.isdecimal() and int(choice) in numbers:
        return int(choice)
    if choice in _WORDS:
        lightness = grouping.colours @ _LUMA
        return numbers[lightness.argmax() if polarity(settings, (), False) else lightness.argmin()]
    named = dict(zip(numbers, names, strict=False))
    known = ", ".join(f"{n} ({named[n]})" if named.get(n) else str(n) for n in numbers)
    raise SettingError(f"--objects {choice}: no such group; choose {known}, brightest or darkest")


@dataclass(frozen=True, eq=False)
class Contrasting:
    """Objects that are brighter or darker than their ground, whatever the groups are."""

    picture: Picture
    stained: bool
    shown: Callable[[np.ndarray], np.ndarray]  # From samples to the grey or colours that are seen
    exposure: Exposure

    @classmethod
    def of(cls, picture: Picture, bright: bool, stains: str | None) -> "Contrasting":
        """Bands are added up, each on its own range. The network tells stains by their colours."""
        pixels, places = _some(picture)
        shown: Callable[[np.ndarray], np.ndarray] = np.asarray
        if stains:
            pixels = colours_of(picture).reshape(-1, 3)[places]
        elif picture.bands:
            gains = [[Exposure.of(band[:, None], True).gain] for band in pixels.T]
            shown = partial(_mixed, np.array(gains, np.float32))
        exposure = Exposure.of(shown(pixels).astype(np.float32), bright)
        return cls(picture, bool(stains), shown, exposure)

    def image(self, z: int) -> np.ndarray:
        values = colours_of(self.picture) if self.stained else self.picture.samples
        image = self.exposure(self.shown(values[z]))
        if self.picture.valid is not None:
            image[~self.picture.valid[z]] = 0
        return image

    def settled(self, found: Found, z: int) -> Found:
        return found


@dataclass(frozen=True, eq=False)
class InGroup:
    """The objects that a group's pixels make. The network parts them, and fills their holes.

    It sees the group's mask, shaded by the picture's contrast, in which seams may show.
    """

    picture: Picture
    groups: np.ndarray
    number: int
    origin: np.ndarray  # (C,) the mean of the other groups' samples
    direction: np.ndarray  # (C,) along which the group's mean is 1 from there
    least: int | None

    @classmethod
    def of(cls, picture: Picture, grouping: Grouping, number: int, least: int | None) -> "InGroup":
        pixels, places = _some(picture)
        inside = grouping.ids.ravel()[places] == number
        origin = direction = np.zeros(pixels.shape[1], np.float32)
        if inside.any() and not inside.all():
            origin = pixels[~inside].mean(axis=0)
            step = pixels[inside].mean(axis=0) - origin
            if (pixels[inside] @ step).std() < step @ step / 2:  # Or it differs only in texture.
                direction = step / (step @ step)
        return cls(picture, grouping.ids, number, origin, direction, least)

    def image(self, z: int) -> np.ndarray:
        contrast = self.picture.samples[z] @ self.direction - self.origin @ self.direction
        shade = 1 + contrast.clip(0, 2) if self.direction.any() else 2
        return (0.4 * shade * (self.groups[z] == self.number)).astype(np.float32)[..., None]

    def settled(self, found: Found, z: int) -> Found:
        """Objects grow to the group's outline. A piece with none is one, unless it is tiny."""
        mask = self.groups[z] == self.number
        if mask.all():
            return Found(np.zeros_like(found.ids), found.confidence)
        seeds = found.ids * ndimage.binary_fill_holes(mask)
        sizes = np.bincount(seeds.ravel())[1:]
        typical = np.median(sizes[sizes > 0]) if sizes.any() else 0
        outside = mask & (seeds == 0)
        near = ndimage.binary_dilation(outside, np.ones((3, 3)))  # The rest would only cost time.
        grown = watershed(outside, seeds * near, 2, mask=outside | (near & (seeds > 0)))
        ids = np.where(outside, grown, seeds)
        pieces, count = ndimage.label(mask & (ids == 0), np.ones((3, 3)))
        large = np.bincount(pieces.ravel()) >= (self.least or max(_LEAST, _SPECK * typical))
        new = (pieces > 0) & large[pieces]
        ids[new] = pieces[new] + len(found.confidence) - 1
        return Found(ids, np.append(found.confidence, np.full(count, _UNJUDGED)))


def _some(picture: Picture) -> tuple[np.ndarray, np.ndarray]:
    """A sample of the usable pixels, and their flat positions."""
    places = picture.scatter(min(_SAMPLE, 50 * _SAMPLE // picture.samples.shape[3]))
    return picture.at(places).astype(np.float32), places


def _mixed(gains: np.ndarray, samples: np.ndarray) -> np.ndarray:
    return samples @ gains
