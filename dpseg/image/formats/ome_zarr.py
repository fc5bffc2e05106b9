"""Read a local OME-Zarr store, of version 0.4 (Zarr 2) or 0.5 (Zarr 3)."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from dpseg.errors import InputError
from dpseg.image.excerpt import Window
from dpseg.image.formats.guard import library
from dpseg.image.raster import (
    FRAMES_NOTE,
    Channel,
    Raster,
    Request,
    are_tinted,
    as_measurements,
    at_level,
)
from dpseg.image.spatial import Downsample, Interval, SpatialMetadata, stack_axes
from dpseg.units import PixelSize

_ROLES = "tzyxc"  # In the order of a raster's axes
_TYPES = {"time": "t", "channel": "c"}
_RGB = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def read_ome_zarr(store: Path, request: Request) -> Raster:
    notes: list[str] = []
    image, about = _image(store, notes)
    scales = about["multiscales"][0]
    arrays = [_array(image, level["path"]) for level in scales["datasets"]]
    roles = _roles(scales.get("axes"), arrays[0].ndim)
    sizes = [dict.fromkeys(_ROLES, 1) | dict(zip(roles, a.shape, strict=True)) for a in arrays]
    if not request.stack and sizes[0]["t"] * sizes[0]["z"] > 1:
        notes.append(FRAMES_NOTE)
        sizes = [size | {"t": 1, "z": 1} for size in sizes]
    bands = sizes[0]["c"] if request.bands or request.stack or sizes[0]["c"] > 8 else 1
    fitting = (n for n, s in enumerate(sizes) if request.fits(math.prod(map(s.get, "tzyx")), bands))  # type: ignore[arg-type]
    level = 0 if request.excerpt else next(fitting, 0)
    size, full = sizes[level], sizes[0]

    def pixels_in(window: Window) -> np.ndarray:
        wanted = {role: slice(n) for role, n in size.items()} | dict(
            zip("yx", window.box, strict=True)
        )
        pixels = arrays[level][tuple(wanted[role] for role in roles)]
        pixels = pixels.transpose([roles.index(role) for role in _ROLES if role in roles])
        return np.asarray(pixels).reshape(-1, window.height, window.width, size["c"])

    if excerpt := request.excerpt and request.excerpt.of(size["y"], size["x"]):
        pixels = excerpt.read(lambda window: pixels_in(window)[0])
    else:
        request.check(size["x"], size["y"], size["t"] * size["z"], bands)
        pixels = pixels_in(Window(0, 0, size["y"], size["x"]))
    raster = _raster(pixels, _channels(about), request, notes)
    raster.spatial = replace(_calibrated(scales, level, roles, size), excerpt=excerpt)
    if level:
        raster.notes.append(at_level(level, (full["x"], full["y"]), (size["x"], size["y"])))
        factor = Downsample(full["x"] / size["x"], full["y"] / size["y"])
        raster.spatial = replace(raster.spatial, downsample=factor)
    return raster


def _attributes(group: Path) -> dict[str, Any]:
    with suppress(FileNotFoundError):
        attributes = json.loads((group / "zarr.json").read_bytes()).get("attributes", {})
        return dict(attributes.get("ome", attributes))
    with suppress(FileNotFoundError):
        return dict(json.loads((group / ".zattrs").read_bytes()))
    return {}


def _image(store: Path, notes: list[str]) -> tuple[Path, dict[str, Any]]:
    """The group that is the image, and its metadata. bioformats2raw puts it one level down."""
    if "multiscales" in (about := _attributes(store)):
        return store, about
    if "plate" in about:
        well = store / about["plate"]["wells"][0]["path"]
        raise InputError(f"it is a plate; give its fields as the inputs, such as {well / '0'}")
    if "multiscales" not in (about := _attributes(store / "0")):
        raise InputError("it is a Zarr store, but has no OME-Zarr image (no multiscales)")
    if "multiscales" in _attributes(store / "1"):
        notes.append(f"it holds several images; the first is used, and {store / '1'} is the next")
    return store / "0", about


def _array(image: Path, name: str) -> Any:
    zarr, path = library("zarr", "OME-Zarr"), PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or ":" in name or "\\" in name:
        raise InputError(f"its level {name} lies outside the store, and only local ones are read")
    for file in (image / path / "zarr.json", image / path / ".zarray"):
        # That codec would run whatever code a chunk holds.
        if file.is_file() and "pickle" in json.dumps(json.loads(file.read_bytes())).lower():
            raise InputError("its chunks are pickled, and such are not read")
    return zarr.open_array(zarr.storage.LocalStore(image / path, read_only=True), mode="r")


def _roles(axes: Sequence[Any] | None, count: int) -> str:
    """A letter of `_ROLES` for each axis. The spatial ones come last, and end in y and x."""
    if not axes:  # Before 0.3
        return "tczyx"[-count:]
    given = [{"name": axis} if isinstance(axis, str) else axis for axis in axes]
    kinds = [_TYPES.get(axis.get("type", "")) or axis["name"].lower() for axis in given]
    spatial = [n for n, axis in enumerate(given) if axis.get("type") == "space"]
    if not {kinds[n] for n in spatial} <= set("zyx"):
        kinds[-len(spatial) :] = "zyx"[-len(spatial) :]
    roles = "".join(kind if kind in tuple(_ROLES) else "c" for kind in kinds)
    if len({*roles}) != count or not {"x", "y"} <= {*roles}:
        raise InputError(f"its axes ({', '.join(axis['name'] for axis in given)}) are not OME's")
    return roles


def _channels(about: dict[str, Any]) -> tuple[Channel, ...]:
    def channel(one: dict[str, Any]) -> Channel:
        colour, window = (
            re.fullmatch("#?([0-9a-fA-F]{6})", one.get("color", "")),
            one.get("window", {}),
        )
        tint = colour and tuple(level / 255 for level in bytes.fromhex(colour[1]))
        shown = (float(window["start"]), float(window["end"])) if "end" in window else None
        return Channel(str(one.get("label") or "") or None, tint, shown=shown)

    with suppress(KeyError, TypeError, ValueError, AttributeError):
        return tuple(map(channel, about["omero"]["channels"]))
    return ()


def _raster(
    pixels: np.ndarray, channels: tuple[Channel, ...], request: Request, notes: list[str]
) -> Raster:
    """Grey, three colours, or else measurements, as a TIFF's channels would be."""
    raster, count = Raster(pixels, notes=notes, channels=channels), pixels.shape[3]
    if request.bands or count not in (1, 3):
        raster.model = "bands"
        notes += [as_measurements(count)] * (not request.bands)
    elif count == 3 and not (pixels.dtype == np.uint8 and tuple(c.tint for c in channels) == _RGB):
        raster.tinted = are_tinted(raster.channels, notes)
    return raster


def _calibrated(
    scales: dict[str, Any], level: int, roles: str, size: dict[str, int]
) -> SpatialMetadata:
    spatial, steps = SpatialMetadata(stack_axes(size["t"], size["z"])), np.ones(len(roles))
    with suppress(KeyError, TypeError, ValueError, AttributeError):
        for owner in (scales["datasets"][level], scales):
            for change in owner.get("coordinateTransformations", ()):
                steps *= change["scale"] if change["type"] == "scale" else 1
        units = (axis.get("unit") for axis in scales["axes"])
        known = {
            role: (step, unit) for role, step, unit in zip(roles, steps, units, strict=True) if unit
        }
        if "t" in known:
            step, unit = known["t"]
            spatial = replace(
                spatial, interval=Interval.of(step, "s" if unit == "second" else unit)
            )
        lengths = known["x"], known["y"], *[known["z"] for _ in known.keys() & {"z"}]
        spatial = replace(spatial, pixel_size=PixelSize.of(*lengths))
    return spatial
