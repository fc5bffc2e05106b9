"""What the names of Landsat's and Sentinel-2's files say, and the files themselves do not."""

import re
from pathlib import Path

from dpseg.sources.names import stem, suffix

# What they deliver beside their bands: flags, angles, probabilities, previews and the like
_ANCILLARY = re.compile(
    r"(?<![a-z\d])(?:b?qa|[sv][az]a|scl|tci|pvi|aot|wvp|msk|c?fmask|thumb(?:nail)?|browse|preview"
    r"|cld(?:prb)?|snw(?:prb)?|atmos_opacity|sr_aerosol|radsat|(?:solar|sensor)_(?:azimuth|zenith)"
    r"|gm_b\d|st_(?:atran|cdist|drad|emis|emsd|trad|urad))(?![a-z\d])"
)
_SENTINEL_2 = r"(?:(?:.*_)?T\d\d[A-Z]{3}_(?:\d{8}T\d{6}_)?)"
_SENTINEL_2_BAND = r"(?:B(?:0[1-9]|1[0-2]|8A)|TCI)(?:_[126]0M)?"
_LANDSAT_BAND = r"L[COTEM]0\d_L[12][A-Z]{2}_\d{6}_.*_B\d+(?:_VCID_\d)?"


def is_ancillary(path: Path) -> bool:
    """Whether a file's name says that it comes with a scene, but is none of its bands."""
    return bool(_ANCILLARY.search(stem(path).lower())) or suffix(path) == ".vrt"


def reserves_zero(path: Path, on_a_map: bool) -> bool:
    """Whether a file is named as a band whose product's specification keeps 0 for no data."""
    tile = _SENTINEL_2 + "?" * (
        on_a_map and suffix(path) == ".jp2"
    )  # Archives on the web drop the tile.
    return bool(re.fullmatch(f"{tile}{_SENTINEL_2_BAND}|{_LANDSAT_BAND}", stem(path).upper()))
