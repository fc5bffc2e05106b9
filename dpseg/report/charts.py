"""The charts that Pillow draws: the posterior of K, histograms of objects, and the bands' means."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from dpseg.mixture.trace import KPosterior
from dpseg.phrases import counted
from dpseg.report.axes import TOP, Panel, blank_sheet, frame, ticks
from dpseg.report.lettering import as_title, axis_labels, font
from dpseg.report.pictures import BLUE, PALE_BLUE, SIGNS, false_colours

_MOST_BINS = 60  # Of the histogram of sizes
_LEFT, _RIGHT = 84, 830  # The columns of the edges of the bands' panel
_KEY_ROWS = 14  # In a column of its key
_NAMES_ACROSS = 8  # Bands, at most, that are named along its axis
_UNLIKE = 30  # Where one band is so many times another, each gets a scale of its own.


def k_posterior(k: KPosterior, title: str) -> np.ndarray:
    """The plot as (H, W, 3) uint8."""
    sheet = blank_sheet(title)
    _histogram(sheet, k, 74, 370, f"K = {k.mode} in {k.posterior[k.mode]:.0%} of draws")
    heading = "K never moved" if k.agree else "the chains disagree"
    if k.rhat is not None and k.ess is not None:
        heading = f"R-hat {k.rhat:.2f}, {k.ess:.0f} effective draws"
    frame(sheet, _traces(ImageDraw.Draw(sheet), k), heading, "iteration (burn-in shaded)", "K")
    return np.asarray(sheet)


def k_histograms(posteriors: dict[str, KPosterior], title: str) -> np.ndarray:
    """Histograms by heading, two to a row and on one scale."""
    top = max(k.posterior[k.mode] for k in posteriors.values())
    sheets = [blank_sheet("" if row else title) for row in range(-(-len(posteriors) // 2))]
    for place, (heading, k) in enumerate(posteriors.items()):
        left = 74 + 470 * (place % 2)
        _histogram(sheets[place // 2], k, left, left + 386, heading, top)
    return np.vstack([np.asarray(sheet) for sheet in sheets])


def _histogram(
    sheet: Image.Image, k: KPosterior, left: int, right: int, heading: str, top: float = 0
) -> None:
    across = max(min(k.posterior) - 1.6, 0.3), max(k.posterior) + 1.6
    panel = Panel(left, right, across, (0, 1.05 * max(top, k.posterior[k.mode])), counts_up=False)
    for value, share in k.posterior.items():
        corners = panel.at([value - 0.4, value + 0.4], [share, 0])
        ImageDraw.Draw(sheet).rectangle(corners, BLUE if value == k.mode else PALE_BLUE)
    frame(sheet, panel, heading, "number of clusters K", "posterior probability")


def _traces(pen: ImageDraw.ImageDraw, k: KPosterior) -> Panel:
    chains, length = k.trace.shape
    top = min(k.trace.max(), 2 * max(k.posterior) + 2)  # A start far above would flatten the rest.
    panel = Panel(450, 930, (0, length), (k.trace.min() - 1, top + 1), counts_up=True)
    pen.rectangle(panel.at([0, k.burn_in], panel.up[::-1]), "#ebebeb")
    # Each chain is nudged up or down, so that equal values do not hide one another.
    nudges = (np.arange(chains) - (chains - 1) / 2) * 0.4 / chains
    for trace, nudge, colour in zip(k.trace, nudges, false_colours(chains).tolist(), strict=True):
        pen.line(panel.at(np.arange(length + 1), np.r_[trace[0], trace] + nudge), tuple(colour))
    pen.line((panel.left, TOP, panel.right, TOP), "white")  # What ran off the top lies here.
    return panel


def object_plots(
    table: Mapping[str, np.ndarray], summary: Mapping[str, Any], title: str
) -> dict[str, np.ndarray]:
    """The histograms of the sizes and of the column that the objects are sorted by."""
    plots = {"object_sizes": size_plot(table["equivalent_diameter"], summary, title)}
    if column := summary.get("column"):
        plots["object_positive"] = positive_plot(table[column], summary, title)
    return plots


def size_plot(diameters: np.ndarray, summary: Mapping[str, Any], title: str) -> np.ndarray:
    """The plot as (H, W, 3) uint8."""
    heading, unit = counted(len(diameters), "object"), summary["unit"]
    if summary.get("d50"):
        sizes = ", ".join(f"D{n} {summary[f'd{n}']:.3g}" for n in (10, 50, 90))
        heading += f"; corrected for the frame, {sizes} {unit}"
    return _of_objects(diameters, None, title, heading, f"equivalent diameter ({unit})")


def positive_plot(values: np.ndarray, summary: Mapping[str, Any], title: str) -> np.ndarray:
    threshold, heading = summary["threshold"], "one population, and so no threshold"
    if threshold is not None:
        heading = f"positive from {threshold:g}"
        if summary["count"]:
            low, high = summary["percent_positive_interval"]
            heading += (
                f": {summary['percent_positive']:.1f}% (95% interval {low:.1f} to {high:.1f})"
            )
    return _of_objects(values[np.isfinite(values)], threshold, title, heading, summary["column"])


def _of_objects(
    values: np.ndarray, threshold: float | None, title: str, heading: str, name: str
) -> np.ndarray:
    """A histogram. A threshold lies between two of its bins."""
    sheet, ends = blank_sheet(title), np.append(values, [0, threshold or 0])
    pen, bins = ImageDraw.Draw(sheet), int(np.clip(2 * np.sqrt(len(values)), 8, _MOST_BINS))
    step = float(np.ptp(ends) / bins) or 1.0
    step = float(np.ceil(step)) if (values == values.round()).all() else step
    first, last = (ends[[ends.argmin(), ends.argmax()]] - (threshold or 0)) // step
    edges = (threshold or 0) + step * np.arange(first, last + 3)
    heights, across = np.histogram(values, edges)[0], (float(edges[0]), float(edges[-1]))
    up = 0.0, 1.05 * max(int(heights.max()), 1)
    panel = Panel(90, 930, across, up, counts_up=True, names=ticks(*across, whole=False))
    for n in np.flatnonzero(heights):
        colour = BLUE if threshold is None else SIGNS[bool(edges[n] >= threshold)]
        pen.rectangle(panel.at(edges[n : n + 2], [heights[n], 0]), colour, "white")
    if threshold is not None:
        pen.line(panel.at([threshold] * 2, up), "black", 2)
    frame(sheet, panel, heading, name, "objects")
    return np.asarray(sheet)


def band_plot(
    means: dict[str, dict[int, np.ndarray]],
    bands: tuple[str, ...],
    group_names: dict[int, str | None],
    title: str,
) -> np.ndarray:
    """A panel for the groups and one for the classes, with a line in each id's false colour."""
    sheets = [
        _panel(rows, bands, what, group_names if what == "group" else {}, "" if n else title)
        for n, (what, rows) in enumerate(means.items())
    ]
    return np.vstack([np.asarray(sheet) for sheet in sheets])


def _panel(
    rows: dict[int, np.ndarray],
    names: tuple[str, ...],
    what: str,
    called: dict[int, str | None],
    title: str,
) -> Image.Image:
    ids, means = list(rows), np.array(list(rows.values()))
    sheet = blank_sheet(title)
    pen, letters, places = ImageDraw.Draw(sheet), font(12), np.arange(len(names))
    stride = -(-len(names) // _NAMES_ACROSS)
    room = 90 * stride // len(names)  # Letters
    marks = list(enumerate(axis_labels(names, room)))[::stride]
    sizes = np.nanmax(np.abs(means), axis=0)
    apart = len(names) <= 2 * _NAMES_ACROSS and sizes.max() > _UNLIKE * sizes[sizes > 0].min(
        initial=np.inf
    )
    lows, highs = np.nanmin(means, axis=0), np.nanmax(means, axis=0)
    if apart:
        means = (means - lows) / np.where(highs > lows, highs - lows, 1)
    low, high = (0.0, 1.0) if apart else (float(lows.min()), float(highs.max()))
    margin = max(0.1 * (high - low), 1e-6 * abs(high)) or 1.0
    up = low - margin, high + margin
    panel = Panel(_LEFT, _RIGHT, (-0.5, len(names) - 0.5), up, False, marks, numbered=not apart)
    for place in places if apart else ():
        for height, value in ((-0.06, lows[place]), (1.06, highs[place])):
            x, y = panel.at(place, height)
            pen.text((x, y), f"{value:.4g}", "black", letters, anchor="mm")
    colours = false_colours(max(ids))[np.subtract(ids, 1)]
    colours[colours.min(axis=1) > 230] = 200  # Near-white would not show.
    for number, (row, colour) in enumerate(zip(means, map(tuple, colours.tolist()), strict=True)):
        if number < 3 * _KEY_ROWS:
            x, y = _RIGHT + 12 + 40 * (number // _KEY_ROWS), TOP + 17 * (number % _KEY_ROWS)
            pen.rectangle((x, y + 2, x + 12, y + 12), colour)
            name = called.get(ids[number]) if len(ids) <= _KEY_ROWS else None
            key = as_title(f"{ids[number]} {name or ''}", 14)
            pen.text((x + 16, y), key, "black", font(12, key))
        if np.isfinite(row).all():
            points = panel.at(places, row)
            pen.line(points, colour, width=2)
            if len(names) <= 2 * _NAMES_ACROSS:
                for point in zip(points[::2], points[1::2], strict=True):
                    pen.circle(point, 3, colour)
    frame(
        sheet,
        panel,
        f"the mean of each {what}",
        "",
        "each band on its own scale" if apart else "in the file's units",
    )
    return sheet
