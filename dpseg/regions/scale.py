"""The size at which regions are found, so that they do not depend on a picture's resolution."""

import math

WORKING_PIXELS = 481 * 321  # The size of the pictures that the merge cost is fitted to.


def working_shape(height: int, width: int) -> tuple[int, int]:
    """The picture's shape, shrunk in proportion to about `WORKING_PIXELS` if it has more."""
    shrink = min(1.0, math.sqrt(WORKING_PIXELS / (height * width)))
    h, w = (min(max(1, round(side * shrink)), WORKING_PIXELS) for side in (height, width))
    return h, w


def pixel_scale(height: int, width: int) -> float:
    """How many of this picture's pixels span one pixel of the same view at the working size.

    It has a floor, below which a blur would do nothing.
    """
    return max(math.sqrt(height * width / WORKING_PIXELS), 0.3)
