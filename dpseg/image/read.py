"""Read a picture from a file, several files or an array, with its mask."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from dpseg.errors import InputError
from dpseg.image.align import aligned
from dpseg.image.alpha import is_measurement
from dpseg.image.bands import normalise_bands, normalise_like
from dpseg.image.excerpt import Excerpt, Window
from dpseg.image.formats import decode, decode_series
from dpseg.image.formats.memory import from_memory
from dpseg.image.join import join_bands, join_slices
from dpseg.image.levels import Scale
from dpseg.image.masks import kept
from dpseg.image.normalise import normalise, upright
from dpseg.image.picture import Bands, FileBands, Picture
from dpseg.image.raster import Raster, Request
from dpseg.image.rescale import rescaled
from dpseg.image.spatial import SpatialMetadata
from dpseg.sources.companions import parts_of
from dpseg.sources.dicom import is_dicom_file
from dpseg.sources.digests import version
from dpseg.units import parse_pixel_size

File = str | os.PathLike[str]
Source = File | Sequence[File] | ArrayLike | Image.Image

_untiled: deque[tuple[Any, Raster]] = deque(maxlen=3)  # A picture, its mask and its marks


def read_picture(
    source: Source,
    *,
    mask: Source | None = None,
    scale: Scale | None = None,
    like: Bands | None = None,
    join: str | None = None,
    pixel_size: str | None = None,
    measured: bool = False,
    **asked: Any,
) -> Picture:
    """Read an image file as a viewer would show it, or take an array or a Pillow image.

    A file's content, not its name, gives the format. An array is never changed, and may not be
    copied.

    Args:
        source: With `join`, a folder or a list of files. A DICOM series is its folder, a list of
            its files, or any one of them.
        mask: Of the displayed size; non-zero and not transparent where a pixel is to be kept.
        scale: A model's scale for deep values, in place of the picture's own.
        like: A model's bands, which the picture must have too.
        join: "bands" or "slices": what the files are of one picture.
        pixel_size: As `units.parse_pixel_size` takes it, in place of the file's.
        measured: Keep every band of the file too.
        **asked: The fields of a `Request`.

    Raises:
        InputError: With one line, "<path>: <cause>".
    """
    request, size = Request(**asked), parse_pixel_size(pixel_size) if pixel_size else None
    request = replace(request, stack=request.stack or join == "slices")
    if like:
        request = replace(request, bands=like.numbers)
    with _blaming(name_of(source) or "array"), np.errstate(all="ignore"):  # No data may be NaN.
        raster, keep = _raster(source, request, join), None
        if size:
            raster.spatial = raster.spatial.sized(size)
            raster.notes = [note for note in raster.notes if "--pixel-size" not in note]
        raster.spatial = raster.spatial.settled()
        if request.stack and not raster.spatial.axes and name_of(source):
            raster.notes.append(
                "it is one plane, so there is no stack; --join slices makes one of a folder's files"
            )
        if mask is not None:
            limits = {"max_pixels": request.max_pixels, "threads": request.threads}
            with _blaming(f"mask {name_of(mask)}".strip()):
                stack, excerpt = bool(raster.spatial.axes), raster.spatial.excerpt
                overlay = read_overlay(mask, stack=stack, excerpt=excerpt, **limits)
                keep = kept(aligned(overlay, raster.spatial, raster.shape), raster, raster.notes)
        if like:
            picture = normalise_like(raster, keep, like)
        elif request.bands or raster.model == "bands":
            picture = normalise_bands(raster, keep, request.bands or "all")
        else:
            picture = normalise(raster, keep, scale)
        return replace(picture, file_bands=_file_bands(raster)) if measured else picture


def _file_bands(raster: Raster) -> FileBands:
    """Without a last one that is only alpha."""
    count = len(raster.channels)
    count -= raster.alpha_at == count - 1 and not is_measurement(raster.pixels[..., -1])
    names, no_data = zip(*((one.name, one.no_data) for one in raster.channels[:count]), strict=True)
    return FileBands(raster.pixels[..., :count], names, no_data)


def read_overlay(source: Source, **asked: Any) -> Raster:
    """A mask or marks, upright and as stored: a palette is not looked up, and nothing is scaled."""
    return _raster(source, Request(mask=True, indices=True, rescale=False, **asked), None)


def name_of(source: Source) -> str:
    """What messages call a source: its path, or its first file's. Nothing for an array."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return str(files[0]) if (files := files_in(source)) else ""


def files_in(source: Source) -> list[Path]:
    """The paths, if the source is a list of them."""
    listed = source if isinstance(source, list | tuple) else ()
    return list(map(Path, listed)) if all(isinstance(p, str | os.PathLike) for p in listed) else []


def read_extent(source: Source, join: str | None = None, **asked: Any) -> SpatialMetadata:
    """Where a picture lies, with its size in `excerpt.whole`. One pixel of it is decoded."""
    request = Request(excerpt=Excerpt((Window(0, 0, 1, 1),)), **asked)
    with _blaming(name_of(source)):
        return _raster(source, request, join).spatial


def _raster(source: Source, request: Request, join: str | None) -> Raster:
    """A file without tiles is decoded whole for an excerpt, and kept for the next."""
    if not request.excerpt:
        return _decoded(source, request, join)
    named = files_in(source) or [Path(name_of(source))]
    key = [(path.absolute(), version(path)) for path in named], join, replace(request, excerpt=None)
    raster = next((whole for its, whole in _untiled if its == key), None)
    if raster is None:
        raster = _decoded(source, key[2] if join else request, join)
        if raster.spatial.excerpt:
            return raster
        _untiled.append((key, raster))
    return raster.cut(request.excerpt)


def _decoded(source: Source, request: Request, join: str | None) -> Raster:
    given = Path(source) if isinstance(source, str | os.PathLike) else files_in(source)
    if not given:
        if join:
            raise InputError("--join is for a folder or a list of files")
        return upright(from_memory(source, request))
    files, left_out = parts_of(given, join, request.stack)
    if len(files) == 1:
        raster = _file(files[0], request)
    elif request.stack and join != "bands" and all(map(is_dicom_file, files)):
        raster = decode_series(files, request)
    elif join:
        raster = (join_bands if join == "bands" else join_slices)(files, _part, request)
    else:
        raise InputError("several files make one picture only with --join bands or --join slices")
    if left_out:
        names = ", ".join(path.name for path in left_out)
        raster.notes.append(f"not joined, since by their names they are no bands: {names}")
    return raster


def _file(path: Path, request: Request) -> Raster:
    raster = upright(decode(path, request))
    return rescaled(raster) if request.rescale else raster


def _part(path: Path, request: Request) -> Raster:
    with _blaming(path.name):
        return _file(path, request)


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error.__cause__
    except MemoryError as error:
        raise InputError(f"{name}: not enough memory to read it") from error
