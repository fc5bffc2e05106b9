"""Pack the merge tree, so that a page can cut it for itself."""

from typing import Any

import numpy as np

from dpseg.arrays import nearest
from dpseg.regions.hierarchy import Hierarchy
from dpseg.regions.operations import fill_from_nearest
from dpseg.regions.scale import blocks_of
from dpseg.report.folder import Record
from dpseg.report.page.slices import pack

DETAIL_STEPS = 100  # Of the page's slider


def packed_tree(hierarchy: Hierarchy, record: Record, shape: tuple[int, int]) -> dict[str, Any]:
    """The tree, how far up it each place of the slider cuts, and the run's own regions.

    Superpixels are numbered from 1, and `shape` is that of the page's maps.
    """
    tree, settings = hierarchy.tree, record["settings"]
    detail, count = settings["detail"], settings["regions"]
    count = None if isinstance(count, bool) else count
    superpixels, thin = _background_and_thin(hierarchy)
    return {
        "superpixels": pack(superpixels),
        "thin": None if thin is None else pack(nearest(thin, shape)),
        "superpixelCount": tree.size,
        "height": superpixels.shape[0],
        "width": superpixels.shape[1],
        "merges": pack(tree.merges + 1),
        "mergesAtStep": [tree.made(step / DETAIL_STEPS, None) for step in range(DETAIL_STEPS + 1)],
        "own": {
            "choice": {"detail": detail} if count is None else {"regions": count},
            "merges": tree.made(detail, count),
            "pixels": [region["pixels"] for region in record["regions"]],
            "hexes": "".join(region["hex"] for region in record["regions"]),
        },
    }


def _background_and_thin(hierarchy: Hierarchy) -> tuple[np.ndarray, np.ndarray | None]:
    """The superpixels without thin structures; and at full size, those of such structures' pixels.

    At the working size a letter or a wire is a blot that covers some of its background. Enlarged,
    it would look wrong, and a point inside it might not lie on the structure.
    """
    small, thin, full = hierarchy.tree.superpixels + 1, hierarchy.thin, hierarchy.image.shape[:2]
    if not len(thin) or small.shape == full:
        return small, None
    claimed = hierarchy.footprints
    taken = claimed >= 0
    superpixel_of = np.zeros(len(thin), np.min_scalar_type(hierarchy.tree.size))
    # A structure whose every block went to a neighbour shares that neighbour's superpixel.
    superpixel_of[thin.label] = small[blocks_of(thin.y, thin.x, full, small.shape)]
    superpixel_of[claimed[taken]] = small[taken]
    large = np.zeros(full, superpixel_of.dtype)
    large[thin.y, thin.x] = superpixel_of[thin.label]
    background = (small > 0) & ~np.isin(small, small[taken])
    return fill_from_nearest(small, background) if background.any() else small, large
