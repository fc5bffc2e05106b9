"""Describe a picture's result as the plain data of its record."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from dpseg.arrays import hex_of
from dpseg.groups.confidence.intervals import COVERS
from dpseg.image.spatial import SpatialMetadata
from dpseg.pipeline.result import Segmentation
from dpseg.regions import measure
from dpseg.report.folder import Record


def findings(result: Segmentation) -> Record:
    regions = measure(result._found.regions, result.image) if result._found.regions else []
    spread, chosen = result.group_count, result._grouping and result._model.groups
    record: Record = {
        "width": result.labels.shape[-1],
        "height": result.labels.shape[-2],
        "k": result.k.record(),
        "classes": [asdict(one) for one in result.classes],
        "groups": _groups(result),
        "share_interval_covers": COVERS if result._grouping else None,
        "group_model": chosen
        and {"name": chosen.model.name, "fallback_from": chosen.fallback_from},
        "group_count": {
            "mode": max(spread, key=spread.__getitem__),
            "posterior": {str(n): spread[n] for n in sorted(spread)},
        }
        if spread
        else None,
        "regions": [
            {"id": r.id, "pixels": r.pixels, "box": list(r.box), "hex": hex_of(r.colour)}
            for r in regions
        ],
        "notes": list(result.notes),
    }
    if result.bands:
        _add_means(record, result)
    if result.labels.ndim > 2:
        record["slices"] = _slices(result)
    if objects := result._found.objects:
        record["objects"] = {"group": objects.group, "count": len(objects.table["id"])}
        record["object_summary"] = objects.summary
    if result.subject is not None:
        record["subject"] = _subject(result.subject[..., 3], result.labels)
    if result._grouping and (paints := result._grouping.paints):
        record["mark_colours"] = {str(number): colour for number, colour in paints.items()}
    record |= result._spatial.record()
    add_sizes(record, result._spatial)
    return record


def _groups(result: Segmentation) -> list[Record]:
    if result._grouping is None:
        return []
    grouping, intervals = result._grouping, np.asarray(result._found.intervals).tolist()
    return [
        {
            "id": number,
            "name": result.group_names[place],
            "marked": bool(grouping.marked[place]),
            "hex": hex_of(grouping.colours[place]),
            "share": share,
            "share_interval": intervals[place],
            "pixels": int(grouping.counts[place]),
        }
        for place, (number, share) in enumerate(
            zip(result.group_ids, result.group_shares.tolist(), strict=True)
        )
    ]


def _subject(alpha: np.ndarray, labels: np.ndarray) -> Record:
    """Of the pixels that are more than half opaque. Without any, the box is None."""
    inside = alpha > 127
    rows, columns = (np.flatnonzero(inside.any(axis=axis)).tolist() for axis in (1, 0))
    return {
        "share": int(np.count_nonzero(inside)) / int(np.count_nonzero(labels)),
        "box": [columns[0], rows[0], columns[-1] + 1, rows[-1] + 1] if rows else None,
    }


def _add_means(record: Record, result: Segmentation) -> None:
    record["bands"] = list(result.bands or ())
    for name, means in (("classes", result.class_means), ("groups", result.group_means)):
        for one, row in zip(record[name], () if means is None else means, strict=True):
            one["mean"] = row.tolist() if np.isfinite(row).all() else None


def _slices(result: Segmentation) -> list[Record]:
    def shares(
        ids: np.ndarray | None, index: tuple[int, ...], numbers: Sequence[int]
    ) -> list[float]:
        if ids is None:
            return []
        pixels = np.bincount(ids[index].ravel(), minlength=max(numbers) + 1)[list(numbers)]
        return (pixels / max(pixels.sum(), 1)).tolist()

    return [
        {
            "slice": number,
            "pixels": int(np.count_nonzero(result.labels[index])),
            "classes": shares(result.labels, index, range(1, len(result.classes) + 1)),
            "groups": shares(result.groups, index, result.group_ids),
        }
        for number, index in enumerate(np.ndindex(result.labels.shape[:-2]), start=1)
    ]


def add_sizes(record: Record, spatial: SpatialMetadata) -> None:
    size = spatial.pixel_size
    if size is None:
        return
    name, each = ("volume", size.x * size.y * size.z) if size.z else ("area", size.x * size.y)
    for one in (*record["classes"], *record["groups"], *record["regions"]):
        one[name] = one["pixels"] * each
    if spatial.georeference and not size.z and (metres := size.to("m")):
        for one in (*record["classes"], *record["groups"], *record["regions"]):
            one["hectares"] = one["pixels"] * metres.x * metres.y / 10_000
