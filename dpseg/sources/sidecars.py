"""Files beside an image that describe it: GDAL's sidecars, and the headers of raw data."""

import glob
import re
from contextlib import suppress
from pathlib import Path

from dpseg.sources.names import IMAGE_SUFFIXES, beside, stem, suffix
from dpseg.sources.signatures import head_of, is_envi_header, is_nifti

_RAW_SUFFIXES = (
    ".img",
    ".dat",
    ".bsq",
    ".bil",
    ".bip",
    ".raw",
    ".bin",
    ".envi",
    ".cube",
    ".hyspex",
)


def sidecars(path: Path) -> list[Path]:
    """The files in which GDAL looks for an image's coordinates, no-data values and mask."""
    kind = path.suffix[1:].lower()
    ends = ["wld", "tab", "aux", "rpb", f"{kind}w", f"{kind[:1]}{kind[-1:]}w"]
    ends += ["jpw"] * kind.startswith("jp")
    return beside(
        path,
        *(f"{path.stem}.{end}" for end in ends),
        *(f"{path.name}.{end}" for end in ("aux.xml", "aux", "msk")),
        f"{path.stem}_rpc.txt",
    )


def header_of(data: Path) -> Path | None:
    """The ENVI or NIfTI header of a file of raw numbers, or the ENVI header of an image file."""
    found = beside(data, f"{data.name}.hdr", f"{stem(data)}.hdr", f"{stem(data)}.hdr.gz")
    is_image = suffix(data) in IMAGE_SUFFIXES
    return next((h for h in found if is_header(h) and _is_for_an_image(h) == is_image), None)


def envi_field(header: Path, name: str) -> str:
    """A value in an ENVI header, without its braces. Nothing if there is none."""
    with suppress(OSError):
        rule = rf"^[ \t]*{name}\s*=\s*(?:\{{([^}}]*)|(.*))"
        if found := re.search(rule, header.read_text("latin-1"), re.IGNORECASE | re.MULTILINE):
            return (found[1] or found[2] or "").strip()
    return ""


def _is_for_an_image(header: Path) -> bool:
    return bool(re.search("tiff|jpe?g|png|bmp", envi_field(header, "file type"), re.IGNORECASE))


def is_header(path: Path) -> bool:
    head = head_of(path) if suffix(path) in (".hdr", ".hdr.gz") else b""
    return is_envi_header(head) or is_nifti(head)


def data_of(header: Path) -> Path | None:
    """The file of raw numbers that a header describes."""
    names = [stem(header) + end for end in ("", *_RAW_SUFFIXES, ".img.gz")]
    usual = [data for data in beside(header, *names) if header_of(data)]
    others = (p for p in header.parent.glob(f"{glob.escape(stem(header))}.*") if p.is_file())
    found = [data for data in usual or sorted(others) if data != header and header_of(data)]
    return max(found, key=lambda data: data.stat().st_size, default=None)
