"""Draw one sheet with the input, the maps, the shares and the plots."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from dpseg.arrays import centres, nearest, paint, rgb_of
from dpseg.phrases import counted
from dpseg.pipeline.result import Segmentation
from dpseg.report import lettering
from dpseg.report.folder import Record
from dpseg.report.pictures import false_colours, outlined

_PANEL = 360  # The longer side of a thumbnail. This and the next two are in pixels.
_GAP = 16
_CAPTION = 26
_COLUMNS = 4
_WIDTH = _COLUMNS * (_PANEL + _GAP) + _GAP
_LARGE_PANEL = 2 * _PANEL + _GAP
_BAR = 44  # The height of a bar of shares
_SLICES = 3  # Of a stack, that are shown
_FALSE_REGIONS = "regions in false colours"

Panels = dict[str, np.ndarray]


def overview(result: Segmentation, plots: list[np.ndarray]) -> np.ndarray:
    rows = _stack_rows(result) if result.labels.ndim > 2 else _picture_rows(result)
    parts = [_row(panels, len(rows[0]) * (at < 2)) for at, panels in enumerate(rows)]
    classes = [(one.id, one.share, None) for one in result.classes]
    parts.append(_bar("classes by share, over their false colours", classes, result.colours))
    if result.groups is not None:
        spread = ", ".join(f"{n} in {share:.0%}" for n, share in sorted(result.group_count.items()))
        caption = "groups by share" + f"; the draws find {spread}" * bool(spread)
        groups = zip(result.group_ids, result.group_shares, result.group_names, strict=True)
        parts.append(_bar(caption, list(groups), result.group_colours))
    return np.vstack([*parts, *map(_centred, plots)])


def tiled_overview(small: Panels, record: Record, plots: list[np.ndarray]) -> np.ndarray:
    """From a tiled picture's `image` and id maps at a reduced size."""
    photo, bars = Image.fromarray(small["image"]), []
    photo.thumbnail((_LARGE_PANEL, _LARGE_PANEL))
    panels = {f"input, {record['width']:,} × {record['height']:,}": np.asarray(photo)}
    for key, name in (("classes", "labels"), ("groups", "groups"))[: 1 + ("groups" in small)]:
        entries = [(one["id"], one["share"], one.get("name")) for one in record[key]]
        colours = rgb_of(one["hex"] for one in record[key])
        ids = nearest(small[name], photo.size[::-1])
        if name == "groups":
            palette = np.zeros((entries[-1][0], 3), np.uint8)
            palette[[number - 1 for number, *_ in entries]] = colours
            panels["groups in their mean colours"] = paint(ids, palette, False)
        panels[f"{key} in false colours"] = paint(ids, false_colours(entries[-1][0]), False)
        bars.append(_bar(f"{key} by share, over their false colours", entries, colours))
    rows = [dict(list(panels.items())[first : first + 2]) for first in range(0, len(panels), 2)]
    return np.vstack([*(_row(row, 2, _LARGE_PANEL) for row in rows), *bars, *map(_centred, plots)])


def _centred(plot: np.ndarray) -> np.ndarray:
    left = (_WIDTH - plot.shape[1]) // 2
    return np.pad(
        plot, ((0, 0), (left, _WIDTH - left - plot.shape[1]), (0, 0)), constant_values=255
    )


def _picture_rows(result: Segmentation) -> list[Panels]:
    """A column for each answer, and then the borders of the groups and of the regions."""
    panels = list(thumbnails(result).items())
    if result.groups is not None:  # Their borders take the place of the regions' false colours.
        panels = [panel for panel in panels if panel[0] != _FALSE_REGIONS]
    first, rest = panels[: 2 * _COLUMNS], panels[2 * _COLUMNS :]
    return [dict(row) for row in (first[::2], first[1::2], rest) if row]


def _stack_rows(result: Segmentation) -> list[Panels]:
    """A few slices, spread over those that hold data."""
    shape = result.labels.shape[:-2]
    filled = np.flatnonzero(result.labels.any(axis=(-2, -1)))
    rows = []
    for number in np.unique(filled[(np.arange(1, _SLICES + 1) * len(filled)) // (_SLICES + 1)]):
        photo, sure, *maps = thumbnails(result, index=np.unravel_index(number, shape)).items()
        last = [maps[-2], sure] if result.objects is None else maps[-3:-1]
        last = maps[-2:] if result.groups is None else last
        rows.append({f"slice {number + 1} of {np.prod(shape)}": photo[1]} | dict(maps[:1] + last))
    return rows


def thumbnails(result: Segmentation, side: int = _PANEL, index: tuple = ()) -> Panels:
    """The input, or its slice `index`, and its maps by caption, as RGB that fits a square."""
    height, width = result.labels.shape[-2:]
    shape = [max(1, round(length * side / max(height, width))) for length in (height, width)]
    at = np.ix_(*map(centres, (height, width), shape))
    stride = max(1, max(height, width) // (2 * side))
    method = Image.Resampling.BOX if max(height, width) > side else Image.Resampling.NEAREST
    some = Image.fromarray(np.ascontiguousarray(result.image[index][::stride, ::stride]))
    photo, labels = np.array(some.resize((shape[1], shape[0]), method)), result.labels[index][at]

    count, whose, sure = len(result.classes), "classes'", result.confidence[index][at]
    if of_groups := result._found.confidence:
        z = int(np.ravel_multi_index(index, result.labels.shape[:-2])) if index else 0
        whose, sure = "groups'", of_groups.rows(z, at[0].ravel())[:, at[1].ravel()]
    panels = {
        "input": photo,
        f"{whose} confidence (white is sure)": np.dstack([sure] * 3),
        counted(count, "class"): paint(labels, result.colours, False),
        "classes in false colours": paint(labels, false_colours(count), False),
    }
    if result.groups is not None:
        count, groups = len(result.group_colours), result.groups[index][at]
        palette = result._group_palette
        panels[counted(count, "group")] = paint(groups, palette, False)
        panels["groups in false colours"] = paint(groups, false_colours(len(palette)), False)
        panels["groups' borders"] = outlined(photo, groups)
    if runs := result._found.regions:
        count, regions = int(runs.label.max()), runs.at(*at)
        panels[counted(count, "region")] = outlined(photo, regions)
        panels[_FALSE_REGIONS] = paint(regions, false_colours(count), False)
    if result.objects is not None:
        count, objects = int(result.objects.max()), result.objects[index][at]
        panels[counted(count, "object")] = outlined(photo, objects)
        panels["objects in false colours"] = paint(objects, false_colours(count), False)
    chequers = np.add.outer(np.arange(shape[0]) // 8, np.arange(shape[1]) // 8) % 2 * 30 + 215
    if result.subject is not None:
        subject = result.subject[at]
        alpha = subject[..., 3:] / 255
        blend = alpha * subject[..., :3] + (1 - alpha) * chequers[..., None]
        panels["subject"] = blend.astype(np.uint8)
    if not labels.all():
        for panel in panels.values():
            panel[labels == 0] = chequers[labels == 0, None]
    return panels


def _row(panels: Panels, columns: int = 0, side: int = _PANEL) -> np.ndarray:
    """Centred, or as the first of so many `columns`."""
    height = max(len(panel) for panel in panels.values())
    sheet = Image.new("RGB", (_WIDTH, height + _CAPTION + _GAP), "white")
    pen, font, top = ImageDraw.Draw(sheet), lettering.font(15), _GAP // 2 + _CAPTION
    for place, (caption, panel) in enumerate(panels.items()):
        middle = _WIDTH // 2 + (2 * place + 1 - (columns or len(panels))) * (side + _GAP) // 2
        pen.text((middle, top - _CAPTION + 4), caption, "black", font, anchor="ma")
        left = middle - panel.shape[1] // 2
        pen.rectangle((left - 1, top - 1, left + panel.shape[1], top + panel.shape[0]), "#ccc")
        sheet.paste(Image.fromarray(panel), (left, top))
    return np.asarray(sheet)


def _bar(
    caption: str, entries: Sequence[tuple[int, float, str | None]], colours: np.ndarray
) -> np.ndarray:
    """`entries` has the id, the share and any name of each colour."""
    ids, shares, names = zip(*entries, strict=True)
    sheet = Image.new("RGB", (_WIDTH, _CAPTION + _BAR + _GAP), "white")
    pen, font, top = ImageDraw.Draw(sheet), lettering.font(15), _CAPTION
    pen.text((_WIDTH // 2, 4), caption, "black", font, anchor="ma")
    widths = np.maximum(shares, 0.006)  # Even the smallest gets a swatch that can be seen.
    edges = _GAP + np.append(0, widths.cumsum()) / widths.sum() * (_WIDTH - 2 * _GAP)
    keys = false_colours(max(ids))[np.subtract(ids, 1)].tolist()
    for share, name, colour, key, left, right in zip(
        shares, names, colours, keys, edges, edges[1:], strict=False
    ):
        pen.rectangle((left, top, right, top + _BAR - 10), tuple(colour.tolist()), "#ccc")
        pen.rectangle((left, top + _BAR - 8, right, top + _BAR), tuple(key))
        if right - left > 40:
            ink = "black" if colour @ [0.3, 0.6, 0.1] > 128 else "white"
            text, room = f"{share:.0%}", int(right - left - 48) // 9  # Letters
            if name and room > 2:
                text = f"{lettering.as_title(name, room)} {text}"
            pen.text(
                ((left + right) / 2, top + 8), text, ink, lettering.font(15, text), anchor="ma"
            )
    return np.asarray(sheet)
