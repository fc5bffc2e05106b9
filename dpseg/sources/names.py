"""What file names say: the kind of file, its place in a sequence, and its neighbours."""

import functools
import os
import re
import time
from collections.abc import Sequence
from pathlib import Path

DICOM_SUFFIXES = frozenset({".dcm", ".dicom", ".ima"})
# These mark a file in a folder as an image. How it is read goes by its content alone.
IMAGE_SUFFIXES = DICOM_SUFFIXES.union(
    {".tif", ".tiff", ".btf", ".tf8", ".svs", ".ndpi", ".scn", ".bif", ".qptiff"},
    {".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".png", ".apng", ".webp", ".gif"},
    {".bmp", ".pbm", ".pgm", ".ppm", ".pnm", ".jp2", ".j2k", ".j2c", ".jpf", ".jpx"},
    {".avif", ".heic", ".heif", ".hif", ".vrt", ".nii", ".nii.gz", ".mrc", ".mrcs", ".mrc.gz"},
)
SHAPE_SUFFIXES = frozenset({".geojson", ".shp", ".gpkg"})  # Of marks
MARKS = ("marks.png", "marks.tif")  # The user's, saved by `dpseg mark`. No run lists them.
CHECK = "dpseg-check"  # The folder that `dpseg check` writes, in an output folder
_SETTLED_SECONDS = 2  # A folder's time stamp may miss a change made this soon after the last.


def suffix(path: Path) -> str:
    """The extension in lower case, with the one before it if that is .gz."""
    name = path.name.lower()
    return "".join(Path(name).suffixes[-2:]) if name.endswith(".gz") else Path(name).suffix


def stem(path: Path) -> str:
    return path.name[: len(path.name) - len(suffix(path))]


def is_zarr(path: Path) -> bool:
    """Whether a folder is a Zarr store, which is one input as a file is."""
    return any(os.path.isfile(path / name) for name in (".zgroup", ".zarray", "zarr.json"))  # noqa: PTH113


def is_folder(path: Path) -> bool:
    """Whether an input is a folder to be searched. Path's own test raises for too long a name."""
    return os.path.isdir(path) and not is_zarr(path)  # noqa: PTH112


def numeric_order(path: Path) -> tuple[list[str | float], str]:
    """A key that sorts scan_2 before scan_10, and z0.25 before z0.5."""
    parts = split_numbers(stem(path).lower())
    return [float(part) if i % 2 else part for i, part in enumerate(parts)], path.name


def split_numbers(name: str) -> list[str]:
    """Text and numbers in turn. Digits round a dot are one number, unless more dots follow."""
    return re.split(r"((?<![\d.])\d+\.\d+(?!\.?\d)|\d+)", name)


def beside(path: Path, *names: str) -> list[Path]:
    """Those of the named files that lie in a file's folder, in any letter case, as GDAL looks."""
    try:
        status = path.parent.stat()
        settled = abs(time.time() - status.st_mtime) > _SETTLED_SECONDS
        listing = _listing if settled else _listing.__wrapped__
        present = listing(path.parent.absolute(), status.st_mtime_ns)
    except OSError:  # A folder may let its files be opened, but not listed.
        present = {name.lower(): [name] for name in names}
    wanted = dict.fromkeys(name.lower() for name in names)
    found = [path.parent / own for name in wanted for own in present.get(name, ())]
    return [one for one in found if os.path.isfile(one) and one != path]  # noqa: PTH113


@functools.lru_cache(4)
def _listing(folder: Path, version: int) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name in sorted(os.listdir(folder)):  # noqa: PTH208
        names.setdefault(name.lower(), []).append(name)
    return names


def identity(source: Path) -> Path:
    """One spelling for each source. Two links to one file are two sources."""
    return source.parent.resolve() / source.name


def place_from(folder: Path, source: Path) -> str:
    """A source's path from a folder, which stays if the two are moved together."""
    try:
        return os.path.relpath(identity(source), folder.resolve())
    except ValueError:  # Another drive, on Windows
        return str(identity(source))


def inert(path: str) -> str:
    """The same path, spelt so that it passes for neither a formula nor an option."""
    return f"./{path}" if path[:1].isspace() or path.startswith(("=", "+", "-", "@")) else path


def without_common_words(names: Sequence[str]) -> list[str] | None:
    """Each less the words that all begin and end with, as B2 of LC08_SR_B2; None if alike."""
    words = [re.split(r"(?<=[_\-. ])|(?=[_\-. ])", name) for name in names]
    shortest = min(map(len, words))
    start = next((i for i in range(shortest) if len({w[i] for w in words}) > 1), 0)
    end = next((i for i in range(shortest) if len({w[-1 - i] for w in words}) > 1), 0)
    left = ["".join(w[start : len(w) - end]) for w in words]
    return left if all(left) and len(set(left)) == len(left) else None
