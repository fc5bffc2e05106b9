"""Build the merge tree of a picture's regions, from its colours as displayed."""

import numpy as np

from dpseg.features.colour import lab_of
from dpseg.image import Picture, display, reduced
from dpseg.regions import Hierarchy, working_shape


def merge_tree(
    picture: Picture,
    threads: int = 1,
    *,
    image: np.ndarray | None = None,
    embedding: np.ndarray | None = None,
    shape: tuple[int, int] | None = None,
) -> Hierarchy:
    """The hierarchy of a picture of one slice. Calls share no state, so any thread may make one.

    A caller that already holds the picture's (H, W, 3) display can give it as `image`.
    `embedding` is the slice of a `FeatureMap.embedding`, whose tokens then inform the merge cost.
    A `shape`, no larger than the picture's, takes the place of the usual working size.
    """
    shape = shape or working_shape(picture.height, picture.width)
    small = reduced(picture, *shape)
    lab = lab_of(small).of(small.samples.reshape(-1, small.samples.shape[3])).reshape(*shape, 3)
    valid, working_valid = (None if p.valid is None else p.valid[0] for p in (picture, small))
    image = display(picture)[0] if image is None else image
    return Hierarchy.of(image, valid, lab, working_valid, threads, embedding)
