"""List every file that a picture is read from, so that a change to any of them is noticed."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from dpseg.errors import InputError
from dpseg.sources import dicom, ome
from dpseg.sources.folders import members
from dpseg.sources.names import beside, is_folder, is_zarr
from dpseg.sources.sidecars import data_of, header_of, is_header, sidecars
from dpseg.sources.signatures import head_of, is_shapefile, is_tiff, is_vrt

_SOURCES = ("sourcefilename", "sourcedataset")
_KINDS = {"sourcedrasterband", "derivedrasterband", "warpedrasterband", "warpeddataset"}
_KINDS |= {"pansharpenedrasterband", "pansharpeneddataset"}
# These parts of a VRT can run code, or name files that we would not see.
_REFUSED = {"pixelfunctioncode", "pixelfunctionlanguage", "openoptions", "arraysource", "group"}
_REFUSED |= {"rpctransformer", "geoloctransformer", "verticalshiftgrids", "destinationdataset"}
_REMEDY = "convert it with gdal_translate"
_DEEPEST = 16  # VRT files within VRT files


def files_of(
    source: Path | Sequence[Path], *, join: str | None = None, stack: bool = False
) -> list[Path]:
    """The files themselves first. One that is named but missing may be among them.

    Never raises: the reader will say what is wrong with a source.
    """
    named = [source] if isinstance(source, Path) else list(source)
    with suppress(InputError, OSError):
        named = parts_of(source, join, stack)[0]
    found = dict.fromkeys(named)
    for path in named:
        with suppress(InputError, OSError):
            found.update(dict.fromkeys(_companions(path)))
    return list(found)


def parts_of(
    source: Path | Sequence[Path], join: str | None, stack: bool
) -> tuple[list[Path], list[Path]]:
    """The files to decode, and a folder's images that are left out."""
    if not isinstance(source, Path):
        return list(source), []
    volume = join == "slices" or (stack and not join)
    if not is_folder(source):
        whole = volume and dicom.is_dicom_file(source)
        return list(dicom.series_of(source)) if whole else [source], []
    if join and (found := members(source, join))[0]:
        return found
    series = dicom.series_in(source) if volume else []
    if len(series) == 1:
        return list(series[0].files), []
    if series:
        raise InputError(f"it holds {len(series)} DICOM series; give any file of one of them")
    raise InputError("no images in this folder" if join else "is a folder, not an image")


def _companions(path: Path) -> Iterator[Path]:
    if is_zarr(path):
        yield from sorted(file for file in path.rglob("*") if file.is_file())
        return
    head = head_of(path)
    if is_tiff(head):
        yield from ome.other_files(path)
        yield from beside(path, f"{path.stem}.xml")  # ArcGIS's, which may give a GeoTIFF its CRS
    elif is_shapefile(head):
        yield from beside(path, *(f"{path.stem}.{end}" for end in ("shx", "dbf", "prj", "cpg")))
    elif is_header(path) and (data := data_of(path)):
        yield (path := data)
    for file in [path, *(vrt_sources(path) if is_vrt(head) else ())]:
        yield from filter(None, (file, header_of(file), *sidecars(file)))


def vrt_sources(path: Path) -> list[Path]:
    """Every file, those of nested VRTs too.

    Raises:
        InputError: If one is remote or missing, or the VRT could reach beyond these files.
    """
    found: dict[Path, None] = {}

    def visit(vrt: Path, above: tuple[Path, ...]) -> None:
        if vrt.resolve() in above or len(above) > _DEEPEST:
            raise InputError("its VRTs refer to themselves, or are nested too deep")
        for source in _named(vrt):
            if source not in found:
                if is_vrt(head_of(source)):
                    visit(source, (*above, vrt.resolve()))
                found[source] = None

    visit(path, ())
    return list(found)


def _named(vrt: Path) -> Iterator[Path]:
    """GDAL ignores letter case, and takes an attribute for an element of the same name."""
    try:
        text = vrt.read_text("utf-8-sig")
        if "<!DOCTYPE" in text:
            raise InputError(f"a VRT with a DOCTYPE is not read; {_REMEDY}")
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, UnicodeError) as error:
        raise InputError(f"the VRT is damaged or cut off ({error})") from error
    for element in root.iter():
        attributes = {name.lower(): value for name, value in element.attrib.items()}
        tag = element.tag.rpartition("}")[2].lower()
        for name, value in [(tag, element.text or ""), *attributes.items()]:
            if name in _REFUSED or (name == "subclass" and value.lower()[3:] not in _KINDS):
                what = value if name == "subclass" else name
                raise InputError(f"a VRT with {what} is not read; {_REMEDY}")
            if name.endswith("srs") and value.strip().lower().startswith(("http", "/vsi")):
                raise InputError(f"its coordinate system is at {value}; only local files are read")
            if name in _SOURCES:
                relative = name == tag and attributes.get("relativetovrt", "0") != "0"
                yield _local(
                    value, vrt.resolve().parent if vrt.is_symlink() else vrt.parent, relative
                )


def _local(name: str, folder: Path, relative: bool) -> Path:
    # A colon begins a URL or a driver's own syntax, unless it follows a drive's letter.
    if ":" in name[2:] or "<" in name or name.replace("\\", "/").startswith(("/vsi", "//")):
        raise InputError(f"its source {name} is not a local file, and only those are read")
    path = folder / name if relative else Path(name)
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a name that is too long)
        raise InputError(f"its source {path} is missing")
    return path
