"""A picture as displayed: its samples, which pixels count, and what colours the samples mean."""

from dataclasses import dataclass

import numpy as np

from dpseg.arrays import read_only
from dpseg.image.colour.encoding import SRGB, Encoding


@dataclass(frozen=True, eq=False)
class Picture:
    """An upright picture. Its arrays are read-only, as they may be a caller's or a decoder's.

    Attributes:
        samples: (H, W, C) with C of 1 or 3, all finite. White is 255 in uint8, 65535 in uint16
            and 1 in float32.
        valid: (H, W), true where a pixel is usable; None if all are.
        notes: One-line remarks for the user on how the file was read.
        encoding: What light the samples stand for.
        step: The distance between neighbouring levels of the source, as a share of white.
        slices: A stack is held as one tall picture, its slices one below the other.
    """

    samples: np.ndarray
    valid: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    encoding: Encoding = SRGB
    step: float = 1 / 255
    slices: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", read_only(self.samples))
        if self.valid is not None:
            object.__setattr__(self, "valid", None if self.valid.all() else read_only(self.valid))

    @property
    def height(self) -> int:
        return self.samples.shape[0]

    @property
    def width(self) -> int:
        return self.samples.shape[1]

    @property
    def grey(self) -> bool:
        return self.samples.shape[2] == 1
