"""Write an id map as a set of ImageJ regions of interest, which the ROI Manager opens."""

import zipfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from roifile import ROI_TYPE, ImagejRoi

from dpseg.image.spatial import SpatialMetadata
from dpseg.report.folder import writing
from dpseg.report.geojson import polygons

_MOVE, _LINE, _CLOSE = 0, 1, 4  # The segments of a java.awt path
_SHORT = 2**15  # A plain polygon's corners are counted and placed in 16 bits.


def write_rois(path: Path, ids: np.ndarray, word: str, spatial: SpatialMetadata) -> None:
    """One for each id, named as `object-0001`; in a stack, one for each slice that it is in.

    They fit the file as ImageJ opens it: at full size, and whatever its EXIF orientation says.
    """
    axes = [axis for axis, _ in spatial.axes]
    with writing(path), zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for slice_number, index in enumerate(np.ndindex(ids.shape[:-2]), start=1):
            rings = defaultdict[int, list[np.ndarray]](list)
            for number, polygon in polygons(ids[index]):
                rings[number] += [_in_imagej(ring[:-1], ids.shape, spatial) for ring in polygon]
            for number in sorted(rings):
                roi = _roi(rings[number])
                roi.name = f"{word}-{number:04}" + f"-slice-{slice_number:04}" * bool(index)
                if len(index) == 1:
                    roi.position = slice_number
                elif index:
                    place = dict(zip(axes, index, strict=True))
                    roi.c_position, roi.z_position = 1, place["Z"] + 1
                    roi.t_position = place["T"] + 1
                archive.writestr(f"{roi.name}.roi", roi.tobytes())


def _in_imagej(corners: np.ndarray, shape: tuple[int, ...], spatial: SpatialMetadata) -> np.ndarray:
    code = spatial.imagej_orientation
    flipped = [code in (2, 3, 6, 7), code in (3, 4, 7, 8)]
    corners = np.where(flipped, shape[:-3:-1] - corners, corners)
    corners = np.rint(corners * (spatial.downsample or 1)).astype(np.int64)
    return corners[:, ::-1] if code >= 5 else corners


def _roi(rings: list[np.ndarray]) -> ImagejRoi:
    """A traced outline, as the wand makes; or a composite shape if there are holes or pieces."""
    corners, roi = np.vstack(rings), ImagejRoi()
    roi.left, roi.top = corners.min(axis=0).tolist()
    roi.right, roi.bottom = corners.max(axis=0).tolist()
    if len(rings) == 1 and max(len(corners), roi.right, roi.bottom) < _SHORT:
        roi.roitype, roi.n_coordinates = ROI_TYPE.TRACED, len(corners)
        roi.integer_coordinates = (corners - (roi.left, roi.top)).astype(np.int32)
        return roi
    steps = [
        np.append(np.column_stack([[_MOVE] + [_LINE] * (len(ring) - 1), ring]), _CLOSE)
        for ring in rings
    ]
    roi.roitype, roi.multi_coordinates = ROI_TYPE.RECT, np.concatenate(steps).astype(np.float32)
    roi.shape_roi_size = len(roi.multi_coordinates)
    # The path places the shape. Its box is stored in 16 bits, and is not read back.
    roi.left, roi.top, roi.right, roi.bottom = (
        min(side, _SHORT - 1) for side in (roi.left, roi.top, roi.right, roi.bottom)
    )
    return roi
