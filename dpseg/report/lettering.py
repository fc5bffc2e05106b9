"""Choose fonts, and shorten text, for drawing on pictures."""

import functools
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont

from dpseg.sources.names import without_common_words

# Fonts for the scripts of East Asia, which DejaVu lacks, by family and by file.
OTHER_SCRIPTS = {
    "Noto Sans CJK JP": "NotoSansCJK-Regular.ttc",
    "WenQuanYi Zen Hei": "wqy-zenhei.ttc",
    "Arial Unicode MS": "Arial Unicode.ttf",
    "Microsoft YaHei": "msyh.ttc",
}


def font(size: float, text: str = "") -> ImageFont.FreeTypeFont:
    """The DejaVu Sans that comes with matplotlib, unless `text` needs another that is installed."""
    if any("\u2e80" <= letter <= "\ud7ff" for letter in text):
        for name in OTHER_SCRIPTS.values():
            with suppress(OSError):
                return ImageFont.truetype(name, size)
    return _dejavu(size)


@functools.cache
def _dejavu(size: float) -> ImageFont.FreeTypeFont:
    package = find_spec("matplotlib")  # Importing it would take longer than all the drawing.
    assert package and package.origin
    return ImageFont.truetype(
        Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf", size
    )


def as_title(text: str, most: int = 70) -> str:
    """A user's text on one line of at `most` so many characters."""
    printable = "".join(letter if letter.isprintable() else "?" for letter in text)
    half = max(1, (most - 1) // 2)
    return printable if len(printable) <= most else f"{printable[:half]}…{printable[-half:]}"


def axis_labels(names: Sequence[str], most: int) -> list[str]:
    """Labels of at `most` so many letters that still differ: by their own words, or by number."""
    fits = max(map(len, names)) <= most
    labels = [as_title(name, most) for name in (not fits and without_common_words(names)) or names]
    if len(set(labels)) < len(set(names)):
        labels = [f"{n}: {as_title(name, most - 4)}" for n, name in enumerate(names, start=1)]
    return labels
