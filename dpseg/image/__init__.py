"""From a file to a picture as displayed, and from a picture to features."""

from dpseg.image.colour.display import display
from dpseg.image.colour.spaces import quantisation_step, to_features, to_lab, to_srgb
from dpseg.image.picture import Picture
from dpseg.image.projection import Projection
from dpseg.image.read import read_picture
from dpseg.image.reduce import reduced
from dpseg.image.tiles import Tile, tiles

__all__ = [
    "Picture",
    "Projection",
    "Tile",
    "display",
    "quantisation_step",
    "read_picture",
    "reduced",
    "tiles",
    "to_features",
    "to_lab",
    "to_srgb",
]
