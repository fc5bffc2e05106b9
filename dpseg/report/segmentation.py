"""The files of one picture's result, and its record."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.classes.labelling import paint
from dpseg.regions import measure
from dpseg.report.k_plot import k_posterior
from dpseg.report.overview import overview
from dpseg.report.pictures import false_colours, outlined, with_alpha, write_png
from dpseg.report.tables import trace_csv
from dpseg.result import Segmentation
from dpseg.runtime.cores import each


def write(
    result: Segmentation, folder: Path, title: str, export: bool, threads: int
) -> dict[str, Any]:
    """Write every file but the summary. Returns the summary's findings, with bare file names."""
    labels, regions, masked = result.labels, result.regions, not result.labels.all()
    # Each picture is made only when its turn comes, so that few are in memory at once.
    pictures: dict[str, Callable[[], np.ndarray]] = {
        "segmented": lambda: paint(labels, result.colours, masked),
        "labels": lambda: labels,
        "assignments": lambda: paint(labels, false_colours(len(result.classes)), masked),
        "confidence": lambda: result.confidence,
    }
    if regions is not None:
        pictures = {"outlines": lambda: _outlines(result, regions, masked)} | pictures
        pictures["regions"] = lambda: regions

    def save(name: str) -> None:
        if name == "overview":
            _write_sheets(result, folder, title)
        else:
            write_png(folder / f"{name}.png", pictures[name]())

    each(save, ["overview", *pictures], min(threads, 3))
    outputs = {name: f"{name}.png" for name in [*pictures, "k_posterior", "overview"]}
    result.save_model(folder / outputs.setdefault("model", "model.json"))
    if result.trace is not None:
        (folder / outputs.setdefault("trace", "trace.csv")).write_text(trace_csv(result.trace))
    if export:
        outputs |= _export(result, folder, threads)
    return _findings(result) | {"outputs": outputs}


def _findings(result: Segmentation) -> dict[str, Any]:
    regions = [] if result.regions is None else measure(result.regions, result.image)
    return {
        "width": result.labels.shape[1],
        "height": result.labels.shape[0],
        "k": result.k.record(),
        "classes": [asdict(one) for one in result.classes],
        "regions": [
            {"id": r.id, "pixels": r.pixels, "box": list(r.box), "hex": "#" + bytes(r.colour).hex()}
            for r in regions
        ],
        "notes": list(result.notes),
    }


def _outlines(result: Segmentation, regions: np.ndarray, masked: bool) -> np.ndarray:
    picture = outlined(result.image, regions)
    return with_alpha(picture, regions > 0) if masked else picture


def _write_sheets(result: Segmentation, folder: Path, title: str) -> None:
    histogram = k_posterior(result.k, title)
    write_png(folder / "k_posterior.png", histogram)
    write_png(folder / "overview.png", overview(result, histogram))


def _export(result: Segmentation, folder: Path, threads: int) -> dict[str, str]:
    """What other tools take in. Masks and cut-outs have the whole picture's size."""
    from dpseg.report.geojson import feature_collection

    np.save(folder / "labels.npy", result.labels)
    regions = result.regions
    if regions is None:
        return {"labels_npy": "labels.npy"}
    np.save(folder / "regions.npy", regions)
    (folder / "regions.geojson").write_text(json.dumps(feature_collection(regions)))
    (folder / "masks").mkdir()
    (folder / "cutouts").mkdir()

    def save(number: int) -> None:
        inside, name = regions == number, f"region-{number:03}.png"
        write_png(folder / "masks" / name, inside * np.uint8(255))
        write_png(folder / "cutouts" / name, with_alpha(result.image, inside))

    each(save, range(1, int(regions.max()) + 1), min(threads, 3))
    return {
        "labels_npy": "labels.npy",
        "regions_npy": "regions.npy",
        "geojson": "regions.geojson",
        "masks": "masks",
        "cutouts": "cutouts",
    }
