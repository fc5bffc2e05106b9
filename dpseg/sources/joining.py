"""The files that `--join` makes one picture of, and the signs that a folder wants it."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from dpseg.sources.names import split_numbers, stem, suffix

_BAND = re.compile(r"(?<![a-z\d])(?:b|band[ _-]?)\d{1,3}a?(?![a-z\d])(?:_\d+m)?")
_NAMED_BAND = re.compile(r"(?<![a-z\d])(?:blue|green|red|red_?edge\d?|nir\d*|swir\d*)(?![a-z\d])")
_BAND_SUFFIXES = (".tif", ".tiff", ".jp2")
_SLICE_SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".pgm", ".jp2")
_FEWEST_BANDS, _FEWEST_SLICES = 3, 4  # Files of like name before `--join` is suggested


def look_like_bands(files: Sequence[Path]) -> list[Path]:
    """The largest set of files whose names differ only in a band's, if there are enough."""
    scenes = defaultdict(list)
    for path in files:
        for rule in (_BAND, _NAMED_BAND):
            scene, count = rule.subn("*", stem(path).lower())
            if count == 1 and suffix(path) in _BAND_SUFFIXES:
                scenes[scene].append(path)
    largest = max(scenes.values(), key=len, default=[])
    return largest if len(largest) >= _FEWEST_BANDS else []


def look_like_slices(files: Sequence[Path], stack: bool) -> list[Path]:
    """The largest set of single planes of one size whose names differ only in numbers.

    Unless a stack was asked for, they must be many, grey and lossless: photos are numbered too.
    """
    sequences = defaultdict(list)
    for path in files:
        if stack or suffix(path) in _SLICE_SUFFIXES:
            sequences[*split_numbers(stem(path))[::2], suffix(path)].append(path)
    largest = max(sequences.values(), key=len, default=[])
    if len(largest) < (2 if stack else _FEWEST_SLICES):
        return []
    first, *others = (_plane(largest[i]) for i in (0, len(largest) // 2, -1))
    alike = first and all(other == first for other in others) and (stack or first[2] == 1)
    return largest if alike else []


def _plane(path: Path) -> tuple[int, int, int] | None:
    """The width, height and channels of a file that holds one plane."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            several = getattr(image, "is_animated", False)
            return None if several else (*image.size, len(image.getbands()))
    except Exception:  # It is only a hint.
        return None
