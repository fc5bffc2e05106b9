"""Read DICOM images and series, through pydicom.

Only pixels and their geometry are taken from a file. No message quotes any other of its values,
nor pydicom's errors, which may.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpseg.errors import InputError, WarningNote
from dpseg.image.formats.guard import library
from dpseg.image.raster import FRAMES_NOTE, Raster, Request
from dpseg.image.rescale import linear
from dpseg.image.spatial import Interval, SpatialMetadata, stack_axes
from dpseg.units import PixelSize

# pydicom needs further packages for lossless JPEG, 12-bit JPEG and JPEG-LS. imagecodecs has them.
_OUR_CODECS = {f"1.2.840.10008.1.2.4.{n}": "jpeg_decode" for n in (51, 57, 70)}
_OUR_CODECS |= {f"1.2.840.10008.1.2.4.{n}": "jpegls_decode" for n in (80, 81)}
_SAME_PLACE = 0.01  # Millimetres
_UNEVEN = 0.1  # A step between slices may differ from the usual one by this share.


class _Frame(NamedTuple):
    path: Path
    header: Any
    number: int  # Within its file

    def get(self, group: str, keyword: str) -> Any:
        """An attribute, from wherever an enhanced or a classic image has it (PS3.3, C.7.6.16)."""
        own = self.header.get("PerFrameFunctionalGroupsSequence") or []
        shared = self.header.get("SharedFunctionalGroupsSequence") or []
        holders = [*own[self.number : self.number + 1], *shared]
        items = [item for holder in holders for item in holder.get(group) or []]
        values = (item.get(keyword) for item in [*items, self.header])
        return next((value for value in values if value not in (None, "")), None)


def read_dicom(files: Sequence[Path], request: Request) -> Raster:
    """The frames of one series in order of position, or the first frame unless it is a stack."""
    pydicom = library("pydicom", "DICOM")
    frames, notes = list[_Frame](), list[str]()
    for path in files:
        with _blamed(path, files):
            header = pydicom.dcmread(path, stop_before_pixels=True, force=True)
            if not header.get("Rows"):
                raise InputError("the DICOM file holds no image, or is cut off")
            count = int(header.get("NumberOfFrames") or 1)
            if count > 1 and not request.stack:
                count, notes = 1, [FRAMES_NOTE]
            size = int(header.Columns), int(header.Rows)
        request.check(*size, max(len(frames) + count, len(files)))
        if count > path.stat().st_size:
            raise InputError("the image is cut off")
        frames += [_Frame(path, header, number) for number in range(count)]
    with _blamed(files[0], files):
        frames = _once_each(frames, notes)
        frames, spatial = _arranged(frames, notes)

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


def _once_each(frames: list[_Frame], notes: list[str]) -> list[_Frame]:
    """Without copies of a file under another name."""
    kept: dict[tuple[Any, ...], _Frame] = {}
    for frame in frames:
        where = frame.get("PlanePositionSequence", "ImagePositionPatient") or ()
        image = frame.header.get("SOPInstanceUID") or frame.path, frame.header.get("InstanceNumber")
        kept.setdefault((*image, frame.number, *where), frame)
    if len(kept) < len(frames):
        notes.append(f"copies of an image are left out: {len(frames) - len(kept)}")
    return list(kept.values())


def _arranged(frames: list[_Frame], notes: list[str]) -> tuple[list[_Frame], SpatialMetadata]:
    """In order along the slices' normal. Those that share a position follow one another in time."""
    frames = sorted(frames, key=lambda frame: int(frame.header.get("InstanceNumber") or 0))
    first, depths = frames[0], _depths(frames)
    times, step = len(frames), None
    if depths is not None:
        order = np.argsort(depths, kind="stable")
        places = np.split(order, np.flatnonzero(np.diff(depths[order]) > _SAME_PLACE) + 1)
        times = len(places[0]) if len({len(place) for place in places}) == 1 else 1
        if times > 1:
            order = np.sort(places, axis=1).T.ravel()
        frames = [frames[place] for place in order]
        step = _step(depths[order][: len(frames) // times], notes)
    elif len(frames) > 1 and not first.header.get("FrameTime"):
        times, step = 1, first.get("PixelMeasuresSequence", "SpacingBetweenSlices")
        notes.append("the slices have no positions, so they are in the order of their numbers")

    spacing = first.get("PixelMeasuresSequence", "PixelSpacing")
    if not spacing and (spacing := first.header.get("ImagerPixelSpacing")):
        notes.append("the pixel size is the detector's, so the subject is smaller than it measures")
    # The distance between rows comes first.
    lengths = (spacing[1], spacing[0], step or 0) if spacing else (0, 0)
    size = PixelSize.of(*((length, "mm") for length in lengths))
    interval = Interval.of(first.header.get("FrameTime") or 0, "ms")
    return frames, SpatialMetadata(stack_axes(times, len(frames) // times), size, None, interval)


def _depths(frames: list[_Frame]) -> np.ndarray | None:
    """How far along the normal each frame lies, in millimetres."""
    directions = frames[0].get("PlaneOrientationSequence", "ImageOrientationPatient")
    positions = [frame.get("PlanePositionSequence", "ImagePositionPatient") for frame in frames]
    if not all(positions):
        return None
    normal = np.cross(*np.array(directions or (1, 0, 0, 0, 1, 0), float).reshape(2, 3))
    depths = np.array(positions, float) @ normal
    offsets = frames[0].header.get("GridFrameOffsetVector")  # A dose grid's frames have only these.
    return depths + np.array(offsets, float)[: len(frames)] if offsets else depths


def _step(depths: np.ndarray, notes: list[str]) -> float | None:
    """The distance between slices, if they are evenly spaced."""
    steps = np.diff(depths)
    if not len(steps):
        return None
    if np.abs(steps - np.median(steps)).max() <= _UNEVEN * np.median(steps):
        return float(f"{steps.mean():.6g}")
    notes.append(
        WarningNote(
            f"the slices lie from {steps.min():.3g} to {steps.max():.3g} mm apart, so some may be "
            "missing, and there are no volumes"
        )
    )
    return None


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


def _interpreted(pydicom: Any, stored: np.ndarray, frames: list[_Frame]) -> Raster:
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
