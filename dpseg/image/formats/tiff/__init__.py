"""Read TIFF through tifffile, and through GDAL where a file has what only GDAL understands."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from dpseg.image.formats import geo
from dpseg.image.formats.pillow import every_frame, from_pillow, open_image
from dpseg.image.formats.tiff import calibration, damage, sem
from dpseg.image.formats.tiff.axes import Layout
from dpseg.image.formats.tiff.channels import channels_of
from dpseg.image.formats.tiff.colours import (
    PLAIN_MODELS,
    as_planes,
    check_supported,
    interpret,
    ycbcr_to_rgb,
)
from dpseg.image.formats.tiff.windows import pixels_in, windowed_pages
from dpseg.image.raster import Raster, Request
from dpseg.sources.ome import ome_set
from dpseg.sources.sidecars import sidecars

_YCBCR, _JPEG, _LERC = 6, 7, 34887  # TIFF's codes: a photometric interpretation, and compressions
_LOSSY = (6, _JPEG, 34892)  # Old JPEG, JPEG, and lossy DNG
_GEOTAGS = {"ModelTiepointTag", "ModelTransformationTag", "ModelPixelScaleTag"}
_GEOTAGS |= {"GeoKeyDirectoryTag", "RPCCoefficientTag"}


def read_tiff(file: BinaryIO, path: Path | None, request: Request) -> Raster:
    """`path` is None for a pipe."""
    import tifffile

    with ExitStack() as stack:
        log = stack.enter_context(damage.tifffile_log())
        tiff, others, notes = _opened(stack, file, path)
        notes += damage.check_metadata(tiff, others, log)
        on_a_map = _is_on_a_map(tiff)
        for_gdal = on_a_map or _marks_no_data(tiff) or bool(path and sidecars(path))
        layout = Layout.of(tiff, request, reducible=not (for_gdal or request.excerpt))
        page, slices = layout.page, layout.slices
        check_supported(page)
        split_ycbcr = as_planes(tiff, layout.series)
        damage.check_series(layout.series, others)

        dataset, bands = None, layout.bands_to_count(request)
        overview, one_page = None, _is_one_page(layout)
        if for_gdal:
            file.seek(0)
            dataset = stack.enter_context(geo.if_readable(path or file.read(), request, notes))
        if dataset and path and one_page:
            overview = stack.enter_context(geo.overview(path, dataset, request, bands, notes))
        subsampled = page.photometric == _YCBCR and page.compression != _JPEG
        by_pillow = subsampled or page.compression not in tifffile.TIFF.DECOMPRESSORS
        plain = one_page and page.photometric in PLAIN_MODELS and not split_ycbcr
        by_gdal = overview or (plain and dataset)
        upright = page.tags.valueof("Orientation", 1) == 1 and not sem.reading_of(tiff)
        pages = windowed_pages(layout) if request.excerpt and upright and not by_pillow else None
        excerpt = request.excerpt.of(*layout.size[::-1]) if request.excerpt and pages else None
        if not (overview or excerpt):
            request.check(*layout.size, slices, bands)
        turned = 1
        if by_pillow and not overview:
            with _libtiff_errors():
                image = open_image(file, request)
                raster = every_frame(image, request) if slices > 1 else from_pillow(image)
            turned = int(page.tags.valueof("Orientation", 1))  # By Pillow, already
        else:
            if by_gdal:
                pixels = geo.pixels_of(by_gdal, excerpt)
            elif excerpt and pages:
                pixels = excerpt.read(partial(pixels_in, pages))
            else:
                pixels = layout.read(request.threads)
            pixels = ycbcr_to_rgb(pixels) if split_ycbcr else pixels
            raster = interpret(pixels, page, channels_of(tiff, layout, dataset), request)
        raster.lossy = page.compression in _LOSSY
        raster.notes += layout.notes + notes
        raster.spatial = replace(
            calibration.spatial_of(tiff, layout, raster.notes), excerpt=excerpt
        )
        sem.describe(raster, tiff)
        raster.spatial = raster.spatial.turned(turned if turned in range(2, 9) else 1)
        if dataset:
            geo.place(raster, dataset, overview)
        return raster


def _opened(
    stack: ExitStack, file: BinaryIO, path: Path | None
) -> tuple[Any, list[Path], list[str]]:
    """The file under the description that holds for it, the rest of its OME set, and notes."""
    import tifffile

    def open_with(**options: Any) -> Any:
        file.seek(0)
        return stack.enter_context(tifffile.TiffFile(file, **options))

    tiff, others = open_with(), list[Path]()
    damage.check_pages(tiff)
    if path and tiff.is_ome:
        xml, others = ome_set(path, tiff.ome_metadata or "")
        if xml and xml != tiff.ome_metadata:
            tiff = open_with(omexml=xml)
    if not others and damage.is_excerpt(tiff, _is_on_a_map(tiff)):
        note = "it is one page that was copied out of a stack, whose description is not used"
        return open_with(is_ome=False, is_imagej=False, is_shaped=False), [], [note]
    return tiff, others, []


def _is_on_a_map(tiff: Any) -> bool:
    return any(tag in tiff.pages.first.tags for tag in _GEOTAGS)


def _marks_no_data(tiff: Any) -> bool:
    """Whether a file has GDAL's tags, or another of its ways of marking pixels as absent."""
    page = tiff.pages.first
    tagged = "GDAL_METADATA" in page.tags or "GDAL_NODATA" in page.tags
    return tagged or page.compression == _LERC or any(s.keyframe.is_mask for s in tiff.series)


def _is_one_page(layout: Layout) -> bool:
    """Whether GDAL gives the same colours: it sees one page, and converts CMYK and CIELAB."""
    page = layout.page
    first = page.index == 0 and page.parent is layout.series[0].parent
    own = 1, (page.imagewidth, page.imagelength), page.samplesperpixel
    return (
        first
        and (layout.slices, layout.size, layout.channels) == own
        and page.photometric in (*PLAIN_MODELS, _YCBCR)
        and page.bitspersample in (8, 16, 32, 64)
    )


@contextmanager
def _libtiff_errors() -> Iterator[None]:
    """Raise what Pillow's libtiff prints from C: in YCbCr it goes on past a damaged strip."""
    with tempfile.TemporaryFile() as log:
        stderr = os.dup(2)
        try:
            os.dup2(log.fileno(), 2)
            yield
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)
        log.seek(0)
        if fault := re.search(r"Decode\w*: .*|code not yet in table", log.read().decode("latin-1")):
            raise OSError(fault[0])
