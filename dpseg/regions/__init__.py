"""From colour classes to regions: cut a picture into small cells, then merge the likest first."""

from dpseg.regions.merging import build_tree
from dpseg.regions.scale import working_shape
from dpseg.regions.snapping import full_size
from dpseg.regions.summary import Region, measure
from dpseg.regions.tree import MergeTree

__all__ = ["MergeTree", "Region", "build_tree", "full_size", "measure", "working_shape"]
