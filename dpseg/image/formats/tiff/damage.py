"""Check that a TIFF is whole. tifffile reads what it can of one that is not, and adds zeros."""

import logging
import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dpseg.errors import InputError, WarningNote
from dpseg.phrases import counted, first_of
from dpseg.sources.logs import logged

_DESCRIPTION = "270"


@contextmanager
def tifffile_log() -> Iterator[list[str]]:
    """The errors that tifffile reports. To be used within `guarded`, which restores the level."""
    logging.getLogger("tifffile").setLevel(logging.ERROR)
    with logged("tifffile") as messages:
        yield messages


def check_pages(tiff: Any) -> None:
    """Refuse a file whose chain of pages does not end in the zero that closes it."""
    if not tiff.pages:
        raise InputError("the image is damaged or cut off (it has no page)")
    count, handle = len(tiff.pages), tiff.filehandle
    if tiff.is_ndpi or tiff.is_scanimage or tiff.is_lsm:  # tifffile finds their pages otherwise.
        return
    handle.seek(tiff.pages.next_page_offset)
    link = handle.read(tiff.tiff.offsetsize)
    if len(link) == tiff.tiff.offsetsize:
        (offset,) = struct.unpack(tiff.tiff.offsetformat, link)
        if offset in (0, tiff.pages.first.offset):
            return
    raise InputError(f"the file is cut off or damaged after {counted(count, 'page')}")


def is_excerpt(tiff: Any, on_a_map: bool) -> bool:
    """Whether a single page is described as a stack only because it was copied out of one.

    libtiff and GDAL copy descriptions. libtiff puts a page's tags after its pixels, which no stack
    that is stored under a single page does.
    """
    page = tiff.pages.first
    if len(tiff.pages) > 1 or not (on_a_map or page.offset > max(page.dataoffsets)):
        return False
    return _promised(tiff) > _held(tiff) or (tiff.is_ome and len(tiff.series[0]) > 1)


def check_metadata(tiff: Any, others: list[Path], log: list[str]) -> list[str]:
    """Refuse a file with fewer planes than it says it has. Returns warnings of lesser damage."""
    held, promised = _held(tiff), _promised(tiff)
    lost = set(re.findall(r"TiffTag (\d+) @\d+> invalid value offset", " ".join(log)))
    if _DESCRIPTION in lost and held > 1:
        raise InputError("the file is cut off: the description of its pages is missing")
    if promised > held:
        raise InputError(f"the stack is cut off: it has {held:,} of its {promised:,} planes")
    notes = []
    if lost:
        listed = ", ".join(sorted(lost, key=int))
        notes.append(f"it is cut off or damaged in its metadata, and read without tags {listed}")
    if tiff.is_ome and tiff.series[0].kind != "ome" and (missing := _missing(others)):
        notes.append(f"{missing}, which describes its set, so only this file's pages are read")
    return list(map(WarningNote, notes))


def check_series(series: list[Any], others: list[Path]) -> None:
    """Refuse the series that are to be read, if any of their pages is absent or incomplete."""
    for one in series:
        if one.dataoffset is not None:  # In one piece, perhaps with no pages but the first
            ends = [(one.keyframe.parent, one.dataoffset + one.nbytes)]
        else:
            pages = [page for page in one if page is not None]
            if len(pages) < len(one):
                cause = _missing(others) or "the stack is cut off"
                raise InputError(
                    f"{cause}: only {len(pages):,} of its {len(one):,} planes are there"
                )
            ends = [(page.parent, _end(page)) for page in pages]
        for tiff, end in ends:
            if end > tiff.filehandle.size:
                whose = "the image" if tiff is one.parent else f"{tiff.filename} of its set"
                raise InputError(f"{whose} is cut off")


def _end(page: Any) -> float:
    if len(page.dataoffsets) < math.prod(page.keyframe.chunked) and not page.keyframe.is_contiguous:
        return math.inf
    pieces = zip(page.dataoffsets, page.databytecounts, strict=False)
    return max((start + length for start, length in pieces), default=math.inf)


def _missing(others: list[Path]) -> str | None:
    names = [path.name for path in others if not path.is_file()]
    if not names:
        return None
    return f"{first_of(names)} of its OME set {'are' if names[1:] else 'is'} missing"


def _promised(tiff: Any) -> int:
    """How many planes ImageJ's or tifffile's own description of the first page counts."""
    page = tiff.pages.first
    with suppress(ValueError, TypeError, LookupError):
        if tiff.is_imagej and not tiff.is_ome and not tiff.is_micromanager:
            about = tiff.imagej_metadata
            channels = about.get("channels", 1)
            channels = 1 if channels == page.samplesperpixel else channels
            planes = about.get("frames", 1) * about.get("slices", 1) * channels
            return int(planes if planes > 1 else about.get("images", 1) // page.samplesperpixel)
        if found := re.search(
            r'"?shape"?[:=] ?[\[(]([\d, ]+)', (tiff.is_shaped and page.shaped_description) or ""
        ):
            shape = [int(length) for length in found[1].split(",") if length.strip()]
            if {page.imagelength, page.imagewidth} <= {1, *shape}:
                return math.prod(shape) // page.size
    return 1


def _held(tiff: Any) -> int:
    """tifffile gives a series the shape that its description claims, so pages are counted too."""
    planes = sum(series.size for series in tiff.series) // max(tiff.pages.first.size, 1)
    return planes if tiff.series[0].dataoffset is not None else min(planes, len(tiff.pages))
