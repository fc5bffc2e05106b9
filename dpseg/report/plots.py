"""Plots of a posterior. Figures are built without pyplot, so need no screen or global state."""

import threading
import warnings
from functools import cache

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from dpseg.mixture.model import Mixture
from dpseg.mixture.trace import KPosterior
from dpseg.report.pictures import false_colours

BLUE = "#3b6fd4"
_MOST_DOTS = 20_000
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "WenQuanYi Zen Hei", "Arial Unicode MS", "Microsoft YaHei")
_drawing = threading.Lock()


def render(figure: Figure) -> np.ndarray:
    """The figure as (H, W, 3) uint8."""
    canvas = FigureCanvasAgg(figure)
    with _drawing, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        canvas.draw()
    return np.ascontiguousarray(np.asarray(canvas.buffer_rgba())[..., :3])


def titled(title: str, width: float, height: float) -> Figure:
    figure = Figure((width, height), dpi=100, layout="constrained")
    figure.suptitle(title)
    return figure


def literally(text: str) -> dict[str, object]:
    """Keywords that show a user's text as it is: `$` is no formula, and any script is tried."""
    printable = "".join(c if c.isprintable() else "?" for c in text)
    shown = printable if len(printable) <= 70 else f"{printable[:34]}…{printable[-34:]}"
    return {"text": shown, "parse_math": False, "usetex": False, "fontfamily": _families()}


@cache
def _families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)]


def k_posterior(k: KPosterior, title: str) -> np.ndarray:
    """The histogram of K after burn-in, beside each chain's trace."""
    figure = Figure((9.6, 3.4), dpi=100)
    left, right = (
        figure.add_axes((0.07, 0.14, 0.32, 0.68)),
        figure.add_axes((0.46, 0.14, 0.52, 0.68)),
    )
    figure.text(0.5, 0.93, "", ha="center", size=12).set(**literally(title))
    draw_histogram(left, k)
    draw_traces(right, k)
    left.set_title(f"K = {k.mode} in {k.posterior[k.mode]:.0%} of draws", size=10, y=1)
    verdict = "K never moved" if k.agree else "the chains disagree"
    if k.rhat is not None and k.ess is not None:
        verdict = f"R-hat {k.rhat:.2f}, {k.ess:.0f} effective draws"
    right.set_title(verdict, size=10, y=1)
    return render(figure)


def draw_histogram(axes: Axes, k: KPosterior) -> None:
    colours = [BLUE if value == k.mode else "#a9c0ee" for value in k.posterior]
    axes.bar(list(k.posterior), list(k.posterior.values()), color=colours)
    axes.set(xlabel="number of clusters K", ylabel="posterior probability")
    axes.set_xlim(max(min(k.posterior) - 1.6, 0.3), max(k.posterior) + 1.6)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.spines[["top", "right"]].set_visible(False)


def draw_traces(axes: Axes, k: KPosterior) -> None:
    chains, length = k.trace.shape
    # Each chain is nudged up or down, so that equal values do not hide one another.
    nudges = (np.arange(chains) - (chains - 1) / 2) * 0.4 / chains
    for trace, nudge, colour in zip(k.trace, nudges, false_colours(chains) / 255, strict=True):
        axes.plot(np.arange(1, length + 1), trace + nudge, color=colour, linewidth=0.7)
    axes.axvspan(0, k.burn_in, color="0.92", zorder=0, linewidth=0)
    top = min(k.trace.max(), 2 * max(k.posterior) + 2)  # A start far above would flatten the rest.
    axes.set(xlabel="iteration (burn-in shaded)", ylabel="K", xlim=(0, length))
    axes.set_ylim(k.trace.min() - 1, top + 1)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.spines[["top", "right"]].set_visible(False)


def draw_clusters(axes: Axes, values: np.ndarray, labels: np.ndarray, mixture: Mixture) -> None:
    """The first two coordinates by cluster, with each cluster's two-sigma ellipse."""
    colours, stride = false_colours(mixture.k) / 255, -(-len(values) // _MOST_DOTS)
    colours[colours.min(axis=1) > 0.9] = 0.1  # Near-white would not show.
    size = float(np.clip(8000 / len(values), 2, 20))
    x, y = values[::stride, :2].T
    axes.scatter(x, y, s=size, c=colours[labels[::stride]], alpha=0.6, linewidths=0)
    axes.autoscale_view()
    axes.autoscale(False)
    for mean, covariance, colour in zip(mixture.means, mixture.covariances, colours, strict=True):
        variances, directions = np.linalg.eigh(covariance[:2, :2])
        angle = float(np.degrees(np.arctan2(directions[1, 0], directions[0, 0])))
        width, height = 4 * np.sqrt(variances.clip(0))
        axes.add_patch(
            Ellipse(mean[:2], width, height, angle=angle, fill=False, color=colour * 0.6)
        )


def scatter(
    values: np.ndarray, labels: np.ndarray, mixture: Mixture, columns: tuple[str, ...], title: str
) -> np.ndarray:
    """A table's clusters. One column gives a stacked histogram under the fitted density."""
    figure = Figure((7, 6), dpi=110, layout="constrained")
    axes = figure.add_subplot()
    axes.title.set(**literally(title))
    axes.xaxis.label.set(**literally(columns[0]))
    if values.shape[1] > 1:
        draw_clusters(axes, values, labels, mixture)
        axes.yaxis.label.set(**literally(columns[1]))
    else:
        groups = [values[labels == k, 0] for k in range(mixture.k)]
        colours = list(false_colours(mixture.k) / 255)
        edges = axes.hist(groups, 60, density=True, stacked=True, color=colours)[1]
        grid = np.linspace(edges[0], edges[-1], 400)
        axes.plot(grid, np.exp(mixture.log_density(grid[:, None])), color="black", linewidth=1)
        axes.set_ylabel("density")
    return render(figure)
