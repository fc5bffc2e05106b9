"""Sort a folder's files into pictures, the files that go with them, and the rest."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from dpseg.errors import InputError
from dpseg.sources import dicom, joining, ome
from dpseg.sources.names import IMAGE_SUFFIXES, is_folder, is_zarr, numeric_order, stem, suffix
from dpseg.sources.satellites import is_ancillary
from dpseg.sources.sidecars import data_of, header_of, is_header, sidecars
from dpseg.sources.signatures import head_of, is_mrc

_ALSO_MRC = (".map", ".map.gz", ".ccp4", ".rec", ".st", ".ali")  # Other formats use these too.


class Source(NamedTuple):
    """One picture. What is read is `parts`, or else `path`."""

    path: Path  # What stands for it in messages and records: a file, or a folder that is joined
    name: str  # For its result folder
    parts: tuple[Path, ...] = ()


class Found(NamedTuple):
    sources: list[Source]
    passed_over: list[Path]  # Neither pictures nor their sidecars
    hints: list[str]


def gather(
    files: Iterable[Path], *, join: str | None = None, stack: bool = False, named: bool = False
) -> Found:
    """The pictures among all the files of one folder.

    With `named`, they are files that a user chose instead, from anywhere. None is then passed
    over, since the reader can say why a file is no picture.
    """
    files = list(dict.fromkeys(files))
    images, passed_over = (_once_each(files), []) if named else _sort_out(files)
    slices = [path for path in images if dicom.is_dicom_file(path)]
    series = dicom.all_series(slices)
    if not named:  # Reports and indexes are DICOM too.
        left = set(slices).difference(*(one.files for one in series))
        images, passed_over = [p for p in images if p not in left], passed_over + sorted(left)

    volumes, hints = [], []
    if series and (stack or join == "slices") and join != "bands" and len(slices) > named:
        taken = {path for one in series for path in one.files}
        volumes, images = _volumes(series), [path for path in images if path not in taken]
    elif not join and any(len(one.files) > 1 for one in series):
        hints.append(f"{slices[0].parent}: --stack makes one volume of each DICOM series")
    if join and len(images) > named:
        return Found([*volumes, _joined(images, join, named)], passed_over, hints)
    if not join and not series:
        hints += _hints(images, stack)
    return Found(volumes + [Source(path, _stem(path)) for path in images], passed_over, hints)


def members(folder: Path, join: str) -> tuple[list[Path], list[Path]]:
    """The files that a folder's picture is joined from, in order, and the images left out."""
    try:
        images, _ = _sort_out(
            [p for p in folder.iterdir() if p.name[0] != "." and not is_folder(p)]
        )
    except OSError as error:
        raise InputError((error.strerror or "cannot be listed").lower()) from error
    images.sort(key=numeric_order)
    if join == "slices":  # DICOM series are volumes of their own.
        used = [path for path in images if not dicom.is_dicom_file(path)]
        return used, []
    used = [path for path in images if not is_ancillary(path)]
    if joining.look_like_bands(used):  # Then a JPEG or a PNG beside them is a preview.
        used = [path for path in used if suffix(path) not in (".jpg", ".jpeg", ".png")]
    used = used or images
    return used, [path for path in images if path not in used]


def _sort_out(files: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The files that stand for pictures, and those that no picture needs."""
    headers = {path: data_of(path) for path in files if is_header(path)}
    raw = set(headers.values())
    images = [
        path
        for path in files
        if suffix(path) in IMAGE_SUFFIXES
        or is_zarr(path)
        or path in raw
        or (path in headers and not headers[path])  # Its reader will name the missing data.
        or (suffix(path) in _ALSO_MRC and is_mrc(head_of(path)))
        or dicom.is_dicom_file(path)
    ]
    rest = set(files).difference(images, headers)
    if rest:
        rest = rest.difference(*map(sidecars, images))
    kept = []
    covered: set[Path] = set()
    for path in images:  # Any file of an OME set opens the whole set.
        if path not in covered:
            kept.append(path)
            if stem(path).lower().endswith(".ome"):
                covered.update(ome.other_files(path))
    return kept, sorted(rest - covered)


def _once_each(files: list[Path]) -> list[Path]:
    """Without headers whose data are named too, as by `cube.*`."""
    headers = {header_of(path) for path in files}
    return [path for path in files if path not in headers]


def _stem(path: Path) -> str:
    """A DICOM file is often named by a UID, whose last number is no extension."""
    return path.name if path.suffix[1:].isdigit() and dicom.is_dicom_file(path) else stem(path)


def _volumes(series: list[dicom.Series]) -> list[Source]:
    sources = []
    for place, (number, files) in enumerate(series, start=1):
        ending = f"-series-{number or place}" if len(series) > 1 else ""
        name = _name_of(files[0].parent) + ending if len(files) > 1 else _stem(files[0])
        sources.append(Source(files[0], name, files))
    return sources


def _joined(images: list[Path], join: str, named: bool) -> Source:
    images = sorted(images, key=numeric_order)
    if named:
        return Source(images[0], f"{stem(images[0])}-joined", tuple(images))
    # The caller may have held some of the folder's files back, such as a mask.
    folder, given = images[0].parent, set(images)
    every = members(folder, join)[0]
    parts = tuple(path for path in every if path in given)
    return Source(folder, _name_of(folder), parts if len(parts) < len(every) else ())


def _name_of(folder: Path) -> str:
    return (folder if folder.name not in ("", "..") else folder.resolve()).name or "joined"


def _hints(images: list[Path], stack: bool) -> list[str]:
    if files := joining.look_like_bands(images):
        what = "the bands of one scene; --join bands makes one picture of them"
    elif files := joining.look_like_slices(images, stack):
        what = "the slices of one stack; --join slices makes one volume of them"
    else:
        return []
    return [f"{files[0].parent}: {len(files)} files are segmented one by one, but may be {what}"]
