"""Where a picture and its classes meet the regions wing."""

from dataclasses import dataclass

import numpy as np

from dpseg.classes.model import Model
from dpseg.image import Picture, reduced, to_features
from dpseg.regions import MergeTree, build_tree, full_size, working_shape


@dataclass(frozen=True, eq=False)
class Outliner:
    """A picture's merge tree, with all that is needed to cut it at full size."""

    tree: MergeTree
    image: np.ndarray  # (H, W, 3) uint8, as displayed
    valid: np.ndarray | None  # (H, W); None if every pixel is usable

    @classmethod
    def of(
        cls,
        picture: Picture,
        model: Model,
        image: np.ndarray,
        groups: np.ndarray | None,
        threads: int,
    ) -> "Outliner":
        shape = working_shape(picture.height, picture.width)
        small = reduced(picture, *shape)
        samples = small.samples.reshape(-1, small.samples.shape[2])
        lab = to_features(small, samples, "lab", dimensions=3)
        probabilities = model.mixture.probabilities(model.features(small, samples))
        tree = build_tree(lab.reshape(*shape, 3), probabilities.reshape(*shape, -1), small.valid)
        return cls(tree, image, picture.valid)

    def cut(self, *, detail: float = 0.5, count: int | None = None) -> np.ndarray:
        """(H, W) region ids from 1, by falling area."""
        return full_size(self.tree.cut(detail=detail, count=count), self.image, self.valid)
