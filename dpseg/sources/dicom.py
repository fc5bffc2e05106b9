"""Sort DICOM files into series, from their headers. Nothing about the patient is read."""

import functools
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from dpseg.sources.logs import logged
from dpseg.sources.names import DICOM_SUFFIXES, IMAGE_SUFFIXES, numeric_order, split_numbers, suffix
from dpseg.sources.signatures import head_of, is_bare_dicom, is_dicom

_TAGS = ["SeriesInstanceUID", "SeriesNumber", "Rows", "Columns", "ImageOrientationPatient"]
# Presentation states, raw data, reports, documents, radiotherapy's contours and plans, and DICOMDIR
_OTHER_KINDS = ("11.", "66", "88.", "104.", "481.3", "481.4", "481.5")
_PIXEL_FREE = (
    *(f"1.2.840.10008.5.1.4.1.1.{kind}" for kind in _OTHER_KINDS),
    "1.2.840.10008.1.3.10",
)
_PREAMBLE = 132  # Bytes up to the end of a DICOM file's signature


class Series(NamedTuple):
    number: int | None
    files: tuple[Path, ...]


class _Header(NamedTuple):
    key: tuple[object, ...] | None  # What the slices of one volume share; None if it is damaged
    orientation: tuple[float, ...]
    number: int | None
    image: bool = True


def is_dicom_file(path: Path) -> bool:
    """Whether a file is DICOM. One that is named as another kind of image is not opened."""
    if suffix(path) in DICOM_SUFFIXES:
        return is_dicom(head := head_of(path)) or is_bare_dicom(head) or len(head) < _PREAMBLE
    return suffix(path) not in IMAGE_SUFFIXES and is_dicom(head_of(path))


def all_series(files: Iterable[Path]) -> list[Series]:
    """The images among DICOM files, by series. A scout of another size or direction is apart.

    A damaged file counts to the only series, or to the only one whose files are named like it,
    since that is then not whole.
    """
    groups: dict[tuple[object, ...], list[tuple[_Header, list[Path]]]] = {}
    damaged = []
    for path in sorted(files, key=numeric_order):
        header = _header(path)
        if header.key is None:
            damaged += [path] * header.image
        elif header.image:
            alike = groups.setdefault(header.key, [])
            for first, members in alike:
                pairs = zip(first.orientation, header.orientation, strict=False)
                if all(abs(a - b) < 0.01 for a, b in pairs):
                    members.append(path)
                    break
            else:
                alike.append((header, [path]))
    found = [Series(first.number, tuple(its)) for alike in groups.values() for first, its in alike]
    strays = []
    for path in damaged:
        owners = [i for i, one in enumerate(found) if len(found) == 1 or _named_like(path, one)]
        if len(owners) == 1 and len((owner := found[owners[0]]).files) > 1:
            found[owners[0]] = owner._replace(files=(*owner.files, path))
        else:
            strays.append(Series(None, (path,)))
    return found + strays


def strays_beside(files: Sequence[Path]) -> list[Path]:
    """The damaged files in a series' folder that count to no series, and so may be its own."""
    others = (one.files for one in series_in(files[0].parent))
    alone = (path for path, *rest in others if not rest and path not in files)
    return [path for path in alone if _header(path).key is None]


def _named_like(path: Path, series: Series) -> bool:
    words = split_numbers(path.name)[::2]
    return any(split_numbers(file.name)[::2] == words for file in series.files)


def series_in(folder: Path) -> list[Series]:
    return all_series(p for p in folder.iterdir() if p.name[0] != "." and is_dicom_file(p))


def series_of(path: Path) -> tuple[Path, ...]:
    """The files in the same folder that belong to this one's series."""
    return next((one.files for one in series_in(path.parent) if path in one.files), (path,))


def _header(path: Path) -> _Header:
    try:
        status = path.stat()
    except OSError:
        return _Header(None, (), None)
    return _read_header(path, (status.st_ino, status.st_size, status.st_ctime_ns))


@functools.lru_cache(1 << 14)  # Each series looks through the whole of its folder.
def _read_header(path: Path, version: tuple[int, ...]) -> _Header:
    try:
        import pydicom
    except ImportError:  # One series, so that the reader says once what to install.
        return _Header((), (), None, path.name.upper() != "DICOMDIR")
    try:
        with logged("pydicom"), warnings.catch_warnings(action="ignore"):
            tags = [*_TAGS, "NumberOfFrames"]
            data = pydicom.dcmread(path, stop_before_pixels=True, force=True, specific_tags=tags)
            uid, number, rows, columns, orientation = map(data.get, _TAGS)
            if not rows:
                kind = str(data.file_meta.get("MediaStorageSOPClassUID", ""))
                return _Header(None, (), None, not kind.startswith(_PIXEL_FREE))
            alone = path if int(data.get("NumberOfFrames") or 1) > 1 else None
            key = (str(uid), rows, columns, alone)
            return _Header(key, tuple(map(float, orientation or ())), number and int(number))
    except Exception:  # The reader will say what is wrong with it.
        return _Header(None, (), None)
