"""From a file to a picture as displayed, and from a picture to features."""

from dpseg.image.colour.display import display
from dpseg.image.colour.spaces import quantisation_step, to_features, to_lab, to_srgb
from dpseg.image.picture import Picture
from dpseg.image.read import picture_from_array, read_picture
from dpseg.image.reduce import reduced
from dpseg.image.tiles import Tile, tiles

__all__ = [
    "Picture",
    "Tile",
    "display",
    "picture_from_array",
    "quantisation_step",
    "read_picture",
    "reduced",
    "tiles",
    "to_features",
    "to_lab",
    "to_srgb",
]
