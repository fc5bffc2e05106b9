"""Put a DICOM series' frames in order, and find their size, their place and their timing."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dpseg.errors import WarningNote
from dpseg.image.spatial import Interval, SpatialMetadata, stack_axes
from dpseg.units import PixelSize

_SAME_PLACE = 0.01  # Millimetres
_UNEVEN = 0.1  # A step between slices may differ from the usual one by this share.
_TIMINGS = ("FrameTime", "FrameTimeVector", "CineRate")
_CENTIMETRES = 3  # Among the units of an ultrasound region


class Frame(NamedTuple):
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

    def position(self, normal: np.ndarray) -> np.ndarray:
        """Of its first pixel. A dose grid's frames have only offsets along the normal."""
        place = np.array(self.get("PlanePositionSequence", "ImagePositionPatient"), float)
        offsets = np.atleast_1d(np.array(self.header.get("GridFrameOffsetVector") or 0, float))
        return place + normal * (offsets[self.number % len(offsets)] - offsets[0])


def arranged(frames: list[Frame], notes: list[str]) -> tuple[list[Frame], SpatialMetadata]:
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
    elif len(frames) > 1 and not any(map(first.header.get, _TIMINGS)):
        times, step = 1, first.get("PixelMeasuresSequence", "SpacingBetweenSlices")
        notes.append("the slices have no positions, so they are in the order of their numbers")

    spacing = first.get("PixelMeasuresSequence", "PixelSpacing")
    if not spacing and (spacing := first.header.get("ImagerPixelSpacing")):
        notes.append("the pixel size is the detector's, so the subject is smaller than it measures")
    spacing = spacing or _ultrasound_spacing(first.header, notes)
    # The distance between rows comes first.
    lengths = (spacing[1], spacing[0], step or 0) if spacing else (0, 0)
    size = PixelSize.of(*((length, "mm") for length in lengths))
    depth, interval = len(frames) // times, _interval(first.header, notes) if times > 1 else None
    affines = _affines(frames[:depth], spacing, depths)
    return frames, SpatialMetadata(stack_axes(times, depth), size, None, interval, affines=affines)


def _interval(header: Any, notes: list[str]) -> Interval | None:
    """The time between frames, if it is even. A vector's first entry is 0 (PS3.3, C.7.6.5)."""
    steps = np.atleast_1d(np.array(header.get("FrameTimeVector") or [], float))[1:]
    if header.get("FrameTime") or not len(steps):
        return Interval.of(header.get("FrameTime") or 0, "ms")
    if np.abs(steps - np.median(steps)).max() <= _UNEVEN * np.median(steps):
        return Interval.of(float(f"{steps.mean():.6g}"), "ms")
    notes.append(f"the frames are from {steps.min():g} to {steps.max():g} ms apart")
    return None


def _ultrasound_spacing(header: Any, notes: list[str]) -> tuple[float, float] | None:
    """Millimetres between rows and between columns, if the regions that show tissue agree."""
    regions = header.get("SequenceOfUltrasoundRegions") or []
    spacings = [
        tuple(float(f"{10 * abs(one.get(f'PhysicalDelta{axis}') or 0):.6g}") for axis in "YX")
        for one in regions
        if one.get("PhysicalUnitsXDirection") == one.get("PhysicalUnitsYDirection") == _CENTIMETRES
    ]
    if len(set(spacings)) > 1:
        notes.append("its ultrasound regions differ in scale, so areas need --pixel-size")
    elif 0 < len(spacings) < len(regions):
        notes.append("the pixel size holds only in the ultrasound region that shows tissue")
    return (spacings[0][0], spacings[0][1]) if len(set(spacings)) == 1 else None


def _affines(
    volume: list[Frame], spacing: Any, depths: np.ndarray | None
) -> tuple[tuple[float, ...], ...]:
    """Where the voxels lie (PS3.3, C.7.6.2.1.1), with the patient's left and back turned to RAS."""
    directions = volume[0].get("PlaneOrientationSequence", "ImageOrientationPatient")
    if depths is None or not directions or not spacing:
        return ()
    across, down = np.array(directions, float).reshape(2, 3)
    normal = np.cross(across, down)
    first, last = (frame.position(normal) for frame in (volume[0], volume[-1]))
    # From the positions, since a tilted gantry's slices are sheared.
    step = (last - first) / (len(volume) - 1) if len(volume) > 1 else normal
    columns = across * float(spacing[1]), down * float(spacing[0]), step, first
    affine = np.vstack([np.column_stack(columns) * [[-1], [-1], [1]], [0, 0, 0, 1]])
    return (tuple(affine.ravel().tolist()),) if abs(np.linalg.det(affine)) > 0 else ()


def _depths(frames: list[Frame]) -> np.ndarray | None:
    """How far along the normal each frame lies, in millimetres."""
    directions = frames[0].get("PlaneOrientationSequence", "ImageOrientationPatient")
    positions = [frame.get("PlanePositionSequence", "ImagePositionPatient") for frame in frames]
    if not all(positions):
        return None
    normal = np.cross(*np.array(directions or (1, 0, 0, 0, 1, 0), float).reshape(2, 3))
    return np.array([frame.position(normal) for frame in frames]) @ normal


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
