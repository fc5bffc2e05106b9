"""Hierarchical segmentation of a picture, by learned agglomeration of watershed superpixels."""

from dpseg.regions.hierarchy import Hierarchy
from dpseg.regions.operations import pool
from dpseg.regions.scale import working_shape
from dpseg.regions.summary import Region, measure
from dpseg.regions.tree import MergeTree

__all__ = [
    "Hierarchy",
    "MergeTree",
    "Region",
    "measure",
    "pool",
    "working_shape",
]
