"""Read DICOM images and series, through pydicom.

Only pixels and their geometry are taken from a file. No message quotes any other of its values,
nor pydicom's errors, which may.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.errors import InputError, WarningNote
from dpseg.image.formats.dicom_geometry import Frame, arranged
from dpseg.image.formats.guard import library
from dpseg.image.raster import FRAMES_NOTE, Raster, Request
from dpseg.image.rescale import linear

# pydicom needs further packages for lossless JPEG, 12-bit JPEG and JPEG-LS. imagecodecs has them.
_OUR_CODECS = {f"1.2.840.10008.1.2.4.{n}": "jpeg_decode" for n in (51, 57, 70)}
_OUR_CODECS |= {f"1.2.840.10008.1.2.4.{n}": "jpegls_decode" for n in (80, 81)}


def read_dicom(files: Sequence[Path], request: Request) -> Raster:
    """The frames of one series in order of position, or the first frame unless it is a stack."""
    pydicom = library("pydicom", "DICOM")
    frames, notes = list[Frame](), list[str]()
    for path in files:
        with _blamed(path, files):
            header = pydicom.dcmread(path, stop_before_pixels=True, force=True)
            if not header.get("Rows"):
                raise InputError("the DICOM file holds no image, or is cut off")
            _check_one_view(header)
            count = int(header.get("NumberOfFrames") or 1)
            if count > 1 and not request.stack:
                count, notes = 1, [FRAMES_NOTE]
            size = int(header.Columns), int(header.Rows)
        request.check(*size, max(len(frames) + count, len(files)))
        if count > path.stat().st_size:
            raise InputError("the image is cut off")
        frames += [Frame(path, header, number) for number in range(count)]
    with _blamed(files[0], files):
        frames = _once_each(frames, notes)
        frames, spatial = arranged(frames, notes)

    first, stored = frames[0].header, None
    places: dict[Path, list[int]] = {}
    for place, frame in enumerate(frames):
        places.setdefault(frame.path, []).append(place)
    for path, its in places.items():
        with _blamed(path, files):
            planes = _decoded(pydicom, path, [frames[place].number for place in its])
            for place, plane in zip(its, map(np.atleast_3d, planes), strict=True):
                if stored is None:
                    stored = np.empty((len(frames), *plane.shape), plane.dtype)
                stored = stored.astype(np.promote_types(stored.dtype, plane.dtype), copy=False)
                stored[place] = plane
    assert stored is not None
    if any(frame.header.get("BurnedInAnnotation") == "YES" for frame in frames):
        notes.append(
            WarningNote("text is burnt into its pixels, and shows in the pictures written")
        )
    with _blamed(files[0], files):
        raster = _interpreted(pydicom, stored, frames)
    raster.inverted = first.get("PhotometricInterpretation") == "MONOCHROME1"
    raster.notes, raster.spatial = notes, spatial
    return raster


def _check_one_view(header: Any) -> None:
    """Refuse frames that hold many slices, or only a tile of one picture."""
    if "MOSAIC" in (header.get("ImageType") or ()):
        raise InputError(
            "a Siemens mosaic, with a volume's slices side by side, is not read; "
            "convert it with dcm2niix"
        )
    whole = header.get("TotalPixelMatrixColumns") or 0, header.get("TotalPixelMatrixRows") or 0
    if whole[0] > header.Columns or whole[1] > header.Rows:
        raise InputError(
            "a tiled DICOM slide is not read; convert it to OME-TIFF, as with bfconvert"
        )


@contextmanager
def _blamed(path: Path, files: Sequence[Path]) -> Iterator[None]:
    name = f"{path.name}: " if len(files) > 1 else ""
    try:
        yield
    except MemoryError:
        raise
    except InputError as error:
        raise InputError(f"{name}{error}") from None
    except OSError as error:
        raise InputError(name + (error.strerror or "the image is damaged").lower()) from None
    except Exception:
        raise InputError(f"{name}the image is damaged or cut off") from None


def _once_each(frames: list[Frame], notes: list[str]) -> list[Frame]:
    """Without copies of a file under another name."""
    kept: dict[tuple[Any, ...], Frame] = {}
    for frame in frames:
        where = frame.get("PlanePositionSequence", "ImagePositionPatient") or ()
        image = frame.header.get("SOPInstanceUID") or frame.path, frame.header.get("InstanceNumber")
        kept.setdefault((*image, frame.number, *where), frame)
    if len(kept) < len(frames):
        notes.append(f"copies of an image are left out: {len(frames) - len(kept)}")
    return list(kept.values())


def _decoded(pydicom: Any, path: Path, numbers: list[int]) -> Iterator[np.ndarray]:
    """These frames of a file, as stored numbers or as RGB."""
    data = pydicom.dcmread(path, force=True)
    if "TransferSyntaxUID" not in data.file_meta:  # An old file, with no header to give it
        implicit, little = data.original_encoding
        kind = "1.2.840.10008.1.2" + ("" if implicit else ".1" if little else ".2")
        data.file_meta.TransferSyntaxUID = kind
    syntax = data.file_meta.TransferSyntaxUID
    if syntax in _OUR_CODECS and not (syntax.endswith(".51") and data.BitsStored <= 8):
        yield from (_decoded_by_us(pydicom, data, _OUR_CODECS[syntax], n) for n in numbers)
        return
    try:
        available = pydicom.pixels.get_decoder(syntax).is_available
    except NotImplementedError:
        available = False
    if not available:
        kind = "its compression" if syntax.is_private else syntax.name
        raise InputError(f"{kind} is not read; decompress it first, as with gdcmconv --raw")
    yield from pydicom.pixels.iter_pixels(data, indices=numbers)


def _decoded_by_us(pydicom: Any, data: Any, codec: str, number: int) -> np.ndarray:
    import imagecodecs

    count = int(data.get("NumberOfFrames") or 1)
    frame = pydicom.encaps.get_frame(data.PixelData, number, number_of_frames=count)
    if b"\xff\xd9" not in frame[-16:]:
        raise ValueError("no end marker")
    plane = getattr(imagecodecs, codec)(frame).reshape(data.Rows, data.Columns, -1)
    if not data.PixelRepresentation:
        return plane
    unused = 8 * plane.itemsize - data.BitsStored
    return (plane << unused).view(f"i{plane.itemsize}") >> unused


def _interpreted(pydicom: Any, stored: np.ndarray, frames: list[Frame]) -> Raster:
    """Colours, or grey values in the modality's own units, such as Hounsfield's."""
    header = frames[0].header
    if header.get("PhotometricInterpretation") == "PALETTE COLOR":
        return Raster(pydicom.pixels.apply_color_lut(stored[..., 0], header))
    if stored.shape[3] > 1:
        return Raster(stored)
    if header.get("ModalityLUTSequence"):
        raster = Raster(pydicom.pixels.apply_modality_lut(stored, header))
    else:
        group = "PixelValueTransformationSequence"
        scales = [float(frame.get(group, "RescaleSlope") or 1) for frame in frames]
        offsets = [float(frame.get(group, "RescaleIntercept") or 0) for frame in frames]
        dose = float(header.get("DoseGridScaling") or 1)
        raster = Raster(linear(stored, dose * np.array(scales), np.array(offsets)))
    if isinstance(padding := header.get("PixelPaddingValue"), int):
        limit = header.get("PixelPaddingRangeLimit", padding)
        low, high = np.sort(np.array([padding, limit]).astype(stored.dtype))
        raster.hide((stored[..., 0] < low) | (stored[..., 0] > high))
    return raster
