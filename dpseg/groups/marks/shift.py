"""How a picture's exposure, stain or light differs from the standard, and how to undo that."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from dpseg.groups.marks.strokes import Points


class Shift(NamedTuple):
    """A picture's appearance (..., F) is gain × x + offset, where x is at the standard exposure."""

    gain: np.ndarray
    offset: np.ndarray

    @classmethod
    def none(cls, features: int) -> Self:
        return cls(np.ones(features, np.float32), np.zeros(features, np.float32))

    def undone(self, values: np.ndarray) -> np.ndarray:
        """Of an appearance, or of colours, which are its first features."""
        return (values - self.offset[: values.shape[-1]]) / self.gain[: values.shape[-1]]

    def standard(self, points: Points) -> Points:
        colours, appearance = map(self.undone, (points.colours, points.appearance))
        return replace(points, colours=colours, appearance=appearance)
