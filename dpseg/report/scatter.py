"""A table's rows by cluster and, beside that, by group."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dpseg.mixture.fitted import Mixture
from dpseg.phrases import counted
from dpseg.report.pictures import false_colours
from dpseg.report.plots import MOST_DOTS, draw_clusters, literally, render
from dpseg.table import Table

_MOST_IN_LEGEND = 12


def scatter(
    table: Table, labels: np.ndarray, mixture: Mixture, groups: np.ndarray | None, title: str
) -> np.ndarray:
    """The first two columns. One column gives stacked histograms under the fitted density."""
    values, columns = table.values, table.columns
    figure = Figure((7 if groups is None else 13, 6), dpi=110, layout="constrained")
    figure.suptitle("").set(**literally(title))
    panels = figure.subplots(1, 1 + (groups is not None), sharex=True, sharey=True, squeeze=False)[
        0
    ]
    if len(columns) > 1:
        draw_clusters(panels[0], values, labels, mixture)
    else:
        _histogram(panels[0], values, labels, group_colours(mixture.k), mixture)
    panels[0].set_title(counted(mixture.k, "cluster"))
    panels[0].yaxis.label.set(**literally(columns[1] if len(columns) > 1 else "density"))
    for axes in panels:
        axes.xaxis.label.set(**literally(columns[0]))
    if groups is not None:
        _draw_groups(panels[1], values, groups, mixture)
    return render(figure)


def group_colours(count: int) -> np.ndarray:
    """(count, 3) uint8, each of which shows on white."""
    colours = false_colours(count)
    colours[colours.min(axis=1) > 230] = 26
    return colours


def _draw_groups(axes: Axes, values: np.ndarray, groups: np.ndarray, mixture: Mixture) -> None:
    sizes = np.bincount(groups)
    colours = group_colours(len(sizes))
    if values.shape[1] > 1:
        shown = np.arange(len(values)) % -(-len(values) // MOST_DOTS) == 0
        shown |= sizes[groups] <= 200  # Thinning would hide a small group.
        size = float(np.clip(8000 / len(values), 2, 20))
        x, y = values[shown, :2].T
        axes.scatter(x, y, s=size, c=colours[groups[shown]] / 255, alpha=0.8, linewidths=0)
    else:
        _histogram(axes, values, groups, colours, mixture)
    axes.set_title(counted(len(sizes), "group"))
    listed = range(min(len(sizes), _MOST_IN_LEGEND))
    axes.legend(
        [Line2D([], [], marker="o", linestyle="", color=colours[g] / 255) for g in listed],
        [f"{g + 1}: {sizes[g]:,}" for g in listed],
        title="Group: rows" if len(sizes) == len(listed) else f"Largest {len(listed)}: rows",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )


def _histogram(
    axes: Axes, values: np.ndarray, labels: np.ndarray, colours: np.ndarray, mixture: Mixture
) -> None:
    parts = [values[labels == label, 0] for label in range(len(colours))]
    edges = axes.hist(parts, 60, density=True, stacked=True, color=list(colours / 255))[1]
    grid = np.linspace(edges[0], edges[-1], 400)
    axes.plot(grid, np.exp(mixture.log_density(grid[:, None])), color="black", linewidth=1)
