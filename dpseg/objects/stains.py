"""Separate a bright-field picture's stains by colour deconvolution (Ruifrok and Johnston, 2001).

The vectors and the scale are QuPath's defaults, so that its usual thresholds fit. scikit-image's
`separate_stains` gives about a sixth of these densities.
"""

from typing import NamedTuple

import numpy as np

from dpseg.errors import SettingError
from dpseg.image import Picture

_HAEMATOXYLIN = 0.65, 0.70, 0.29
_SECOND = {"hdab": ("dab", (0.27, 0.57, 0.78)), "he": ("eosin", (0.2159, 0.8012, 0.5581))}


class Stains(NamedTuple):
    names: tuple[str, str]
    unmixing: np.ndarray  # (3, 2) from the densities of red, green and blue
    white: float

    @classmethod
    def of(cls, picture: Picture, choice: str) -> "Stains":
        """White is the value that is shown as white, which in a photo is the full scale."""
        name, vector = _SECOND[choice]
        vectors = np.array([_HAEMATOXYLIN, vector])
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        kind, scale = colours_of(picture).dtype, picture.scale
        white = 1.0 if kind.kind == "f" else float(np.iinfo(kind).max)
        if scale:
            white = float(np.interp(1, scale.shares, scale.knots)) or white
        return cls(("haematoxylin", name), np.linalg.pinv(vectors).astype(np.float32), white)

    def densities(self, colours: np.ndarray) -> np.ndarray:
        """(..., 2) optical densities, of colours (..., 3). Black counts as a 255th of white."""
        passed = np.multiply(colours, 1 / self.white, dtype=np.float32).clip(1 / 255, 1)
        return -np.log10(passed) @ self.unmixing


def colours_of(picture: Picture) -> np.ndarray:
    """(slices, H, W, 3) in the file's values, unless those are a palette's or inks'.

    Raises:
        SettingError: If it has no colours.
    """
    for values in (
        picture.file_bands and picture.file_bands.values,
        picture.stored,
        picture.samples,
    ):
        if values is not None and values.shape[3] == 3:
            return values
    raise SettingError("--stains needs a picture of red, green and blue, and this is none")
