"""Give each object one owner among the tiles that claim it, and its id in the whole picture."""

import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dpseg.image.excerpt import Window
from dpseg.pipeline.tiled.tile import SLACK
from dpseg.report import annotations
from dpseg.report.folder import Record, write_text
from dpseg.report.geojson import Feature, cells, features, points
from dpseg.report.tables import columns_csv
from dpseg.report.tiled.piece import STITCHED, Arrays, Pieces
from dpseg.report.tiled.pyramids import encode

_ALIKE = 0.4  # Two claims whose boxes overlap by more are of one object.
_SUMMARISED = (
    "pixels",
    "touches_edge",
    "equivalent_diameter",
    "confidence",
    "frame_weight",
    "_cut",
)


class Owners(NamedTuple):
    """Of all the objects.

    Attributes:
        ids: For each tile, from its own ids to the picture's; 0 for a claim that it lost.
        table: The few columns that the summary needs.
        groups: The objects' pixels in each group.
    """

    ids: dict[Window, np.ndarray]
    table: Arrays
    groups: np.ndarray


def owners(pieces: Pieces, column: str | None) -> Owners:
    """Of two claims, the one that lies deeper in its own tile wins. `column` is kept too."""
    tiles, near = pieces.tiles, []
    kept, boxes = list[np.ndarray](), [np.empty((0, 4))]
    for number, tile in enumerate(tiles):
        table = pieces.read(tile, "objects", ["_low", "_high"])
        box = np.hstack([table["_low"], table["_high"] + 1]) if table else np.empty((0, 4))
        middle = (box[:, :2] + box[:, 2:]) / 2 - tile[:2]
        depth = np.minimum(middle, tile[2:] - middle).min(axis=1)
        rows = np.flatnonzero(depth < 2 * SLACK)
        near += [(number, row, depth[row]) for row in rows.tolist()]
        kept.append(np.ones(len(box), bool))
        boxes.append(box[rows])
    box = np.vstack(boxes)
    pairs = KDTree((box[:, :2] + box[:, 2:]) / 2).query_pairs(2 * SLACK, output_type="ndarray")
    one, other = box[pairs.T]
    shared = (np.minimum(one, other)[:, 2:] - np.maximum(one, other)[:, :2]).clip(0).prod(axis=1)
    both = sum((ends[:, 2:] - ends[:, :2]).prod(axis=1) for ends in (one, other))
    for pair in pairs[shared > _ALIKE * (both - shared)].tolist():
        loser, winner = sorted((near[n] for n in pair), key=lambda claim: (claim[2], claim[0]))
        kept[loser[0]][loser[1]] &= loser[0] == winner[0]

    ids, parts, groups, before = {}, [], 0, 0
    names = list(dict.fromkeys([*_SUMMARISED, *filter(None, [column]), "_groups"]))
    for tile, own in zip(tiles, kept, strict=True):
        ids[tile] = np.append(0, (before + own.cumsum()) * own).astype(np.int32)
        before += int(own.sum())
        if table := pieces.read(tile, "objects", names):
            groups = groups + table.pop("_groups")[own].sum(axis=0)
            parts.append({name: values[own] for name, values in table.items()})
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Owners(ids, table | {"id": np.arange(1, before + 1, dtype=np.int32)}, np.asarray(groups))


def spots_kept(pieces: Pieces, tile: Window, ids: np.ndarray) -> np.ndarray:
    """Which of a tile's spots are in no object, or in one that it owns."""
    owner = pieces.read(tile, "spots", ["object"]).get("object", np.empty(0, int))
    return (owner == 0) | (ids[owner] > 0)


def stitch(
    pieces: Pieces,
    tile: Window,
    around: Mapping[Window, np.ndarray],
    record: Record,
    first_spot: int,
    export: bool,
) -> None:
    """A job: write a tile's parts of the maps and of the tables, with the picture's ids.

    `around` has the `Owners.ids` of this tile and of its neighbours.
    """
    ids, sections, seen = around[tile], dict[str, Arrays](), dict[str, np.ndarray]()
    taken = np.zeros(tile[2:], bool)
    for name in ("objects", "rings")[: 1 + bool(record["settings"]["ring"])]:
        core = np.zeros(tile[2:], np.int32)
        for other in sorted(around, key=lambda one: one != tile):
            if _reaches(pieces, other, tile, name) and (claimed := pieces.claimed(other, name)):
                window, theirs = claimed
                part = around[other][theirs[tile.within(window).grown(0, theirs.shape).box]]
                box = window.within(tile).grown(0, core.shape).box
                np.copyto(core[box], part, where=(part > 0) & ~taken[box])
                taken[box] |= part > 0
                if other == tile and export:
                    seen[name] = theirs * (ids > 0)[theirs]
        sections[name] = encode(core, pieces.side)
    pieces.write(tile, sections, STITCHED)

    table = {n: v[ids[1:] > 0] for n, v in pieces.read(tile, "objects").items() if n[0] != "_"}
    if not table:
        return
    own, summary = table["id"], record["object_summary"]
    table["id"] = ids[own]
    if summary.get("threshold") is not None:
        table["positive"] = table[summary["column"]] >= summary["threshold"]
    texts = {"objects.csv": columns_csv(table)}
    if spots := pieces.read(tile, "spots"):
        spots = {name: values[spots_kept(pieces, tile, ids)] for name, values in spots.items()}
        spots |= {"id": first_spot + np.arange(len(spots["id"])), "object": ids[spots["object"]]}
        texts["spots.csv"] = columns_csv(spots)
        texts |= {"spots.geojson": _lines(points(spots, None))} if export else {}
    if seen:
        corner = pieces.read(tile, "window")["box"][1::-1]
        described = annotations.of_objects(table, record)
        maps = {name: ids[theirs] for name, theirs in seen.items()}
        texts["objects.geojson"] = _lines(
            features(maps["objects"], "object", described, True, None, corner)
        )
        if "rings" in maps:
            texts["cells.geojson"] = _lines(
                cells(maps["objects"], maps["rings"], described, None, corner)
            )
    for name, text in texts.items():
        write_text(pieces.path(tile, name), text)


def _reaches(pieces: Pieces, other: Window, tile: Window, name: str) -> bool:
    """Whether what the other claims may lie on this tile. A ring may be anywhere in its window."""
    table = pieces.read(other, "objects", ["_low", "_high"])
    if not table or not len(table["_low"]):
        return False
    meets = (table["_high"] >= tile[:2]) & (table["_low"] < np.add(tile[:2], tile[2:]))
    return name == "rings" or bool(meets.all(axis=1).any())


def _lines(found: Iterable[Feature]) -> str:
    return "".join(json.dumps(feature) + "\n" for feature in found)
