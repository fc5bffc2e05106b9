"""A picture's hierarchical segmentation: what the other stages use of this subpackage."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dpseg.arrays import id_type
from dpseg.regions.building import Agglomeration
from dpseg.regions.compositing import composite, composite_tree, footprints, structure_heights
from dpseg.regions.contour_map import ContourMap
from dpseg.regions.maps import PixelMaps
from dpseg.regions.operations import dilated
from dpseg.regions.refinement import full_size, refined
from dpseg.regions.runs import Runs
from dpseg.regions.scale import at_centres, blocks_of
from dpseg.regions.thin import ThinStructures, find_thin_structures
from dpseg.regions.tree import MergeTree, height_at


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """A picture's merge tree, with all that is needed to cut it at full size, (H, W).

    The tree lives at the working size, (h, w), where everything is cheap:

    - `tree` has the `superpixels`, the `merges` and their `heights`, and `tree.cut` cuts it.
    - `maps` has the edge network's output for each pixel.

    `cut`, `enlarge` and `borders` give maps at full size, whose boundaries follow the picture.

    Attributes:
        agglomeration: The picture at the working size, without its thin structures.
        thin: Those structures, at full size.
        image: (H, W, 3) uint8, as displayed.
        valid: (H, W); None if every pixel is usable.
    """

    agglomeration: Agglomeration
    thin: ThinStructures
    image: np.ndarray
    valid: np.ndarray | None

    @classmethod
    def of(
        cls,
        image: np.ndarray,
        valid: np.ndarray | None,
        lab: np.ndarray,
        working_valid: np.ndarray | None,
        threads: int = 1,
        tokens: np.ndarray | None = None,
    ) -> Self:
        """`lab` is the picture in float32 CIELAB at its `working_shape`.

        The merge cost also uses any `tokens`: DINOv2-small's, of length 1, on a grid that spans the
        picture, as (rows, columns, 384).
        """
        thin = find_thin_structures(image, valid)
        hidden = dilated(footprints(thin, image.shape, lab.shape) >= 0, 2) if len(thin) else None
        return cls(
            Agglomeration.of(lab, working_valid, hidden, threads, tokens), thin, image, valid
        )

    def with_groups(self, groups: np.ndarray, threads: int = 1) -> Self:
        """The hierarchy whose regions follow these (H, W) groups if they are crisp; else this one.

        Groups are crisp in a drawing, or in a micrograph of even phases. Superpixels change too.
        """
        before = self.agglomeration
        after = before.with_groups(at_centres(groups, self.shape), threads)
        return self if after is before else replace(self, agglomeration=after)

    @property
    def shape(self) -> tuple[int, ...]:
        """The working size."""
        return self.agglomeration.labels.shape

    @cached_property
    def tree(self) -> MergeTree:
        """Each thin structure's footprint is one of its superpixels."""
        if not len(self.thin):
            return self.agglomeration.tree
        return composite_tree(
            self.agglomeration.tree, self.footprints, structure_heights(self.thin)
        )

    @property
    def footprints(self) -> np.ndarray:
        """(h, w) the number of a thin structure that has pixels in each working pixel, or −1."""
        return footprints(self.thin, self.image.shape, self.shape)

    @property
    def maps(self) -> PixelMaps:
        """They may show the background in place of a thin structure."""
        return self.agglomeration.maps

    def cut(self, *, detail: float = 0.5, count: int | None = None) -> np.ndarray:
        """(H, W) region ids from 1, by falling area. `MergeTree.cut` explains the arguments."""
        return self.runs(detail, count)[:]

    def runs(self, detail: float = 0.5, count: int | None = None) -> Runs:
        """The same, run-length encoded. The automatic cut is kept, since `borders` needs it too."""
        return self._automatic if detail == 0.5 and count is None else self._cut(detail, count)

    def enlarge(self, labels: np.ndarray) -> np.ndarray:
        """Any (h, w) labels from 1 at full size, with the same ids, and 0 where not valid.

        A label need not be connected. Labels of superpixels are `labels[tree.superpixels]`.
        """
        labels = np.where(self.agglomeration.labels >= 0, labels, 0)
        if self.shape == self.image.shape[:2]:
            return labels.astype(id_type(int(labels.max())))
        if not len(self.thin):
            return refined(labels, self.image, self.valid)
        full = refined(labels * (self.footprints < 0), self.image, self.valid)
        y, x = self.thin.y, self.thin.x
        own = labels[blocks_of(y, x, self.image.shape, self.shape)]
        full[y, x] = np.where(own > 0, own, full[y, x])
        return full

    def borders(self, rows: slice = slice(None)) -> np.ndarray:
        """(rows, W) uint8, the strength of every border; from 128 up, the automatic cut's."""
        return self._contour_map.rows(rows)

    @cached_property
    def _contour_map(self) -> ContourMap:
        return ContourMap(self.tree, self._automatic)

    @cached_property
    def _automatic(self) -> Runs:
        return self._cut(0.5, None)

    def _cut(self, detail: float, count: int | None) -> Runs:
        made = self.tree.made(detail, count)
        if not len(self.thin) or self.shape == self.image.shape[:2]:
            return self._full_size(self.tree.cut(detail=detail, count=count))
        # Footprints are too coarse to enlarge, so the structures are laid over a cut without them.
        heights = structure_heights(self.thin)
        if count is None:
            regions = self._full_size(self.agglomeration.tree.cut(detail=detail))
            return composite(regions, self.thin, heights > height_at(detail))
        return self._exactly(count, heights > np.append(-np.inf, self.tree.heights)[made])

    def _exactly(self, count: int, shown: np.ndarray) -> Runs:
        """So many regions, with the `shown` structures among them if that can be done.

        They also enclose and divide their background, so the cut behind them is made coarser.
        """
        behind, rest = self.agglomeration.tree, count - int(shown.sum())
        if shown.any() and rest >= 1:
            finer = self._full_size(behind.cut(count=rest))
            surplus = int(composite(finer, self.thin, shown).label.max()) - count
            coarser = self._full_size(behind.cut(count=max(rest - surplus, 1)))
            for background in (coarser, finer):
                regions = composite(background, self.thin, shown, limit=count)
                if regions.label.max() == count:
                    return regions
        return self._full_size(behind.cut(count=count))

    def _full_size(self, cut: np.ndarray) -> Runs:
        if cut.shape != self.image.shape[:2]:
            return full_size(cut, self.image, self.valid)
        return Runs.of(cut).ranked()
