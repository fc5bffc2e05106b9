"""Plots by matplotlib. Figures are built without pyplot, so need no screen or global state."""

import threading
import warnings
from functools import cache

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from dpseg.mixture.fitted import Mixture
from dpseg.report.lettering import OTHER_SCRIPTS, as_title
from dpseg.report.pictures import false_colours

MOST_DOTS = 20_000  # In a scatter plot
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
    return {"text": as_title(text), "parse_math": False, "usetex": False, "fontfamily": _families()}


@cache
def _families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in OTHER_SCRIPTS if name in installed)]


def draw_clusters(axes: Axes, values: np.ndarray, labels: np.ndarray, mixture: Mixture) -> None:
    """The first two coordinates by cluster, with each cluster's two-sigma ellipse."""
    colours, stride = false_colours(mixture.k) / 255, -(-len(values) // MOST_DOTS)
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
