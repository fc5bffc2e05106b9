"""The histogram of K beside its trace.

Pillow draws it, because loading matplotlib would add a fifth to the time of every run.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

from dpseg.mixture.trace import KPosterior
from dpseg.report.lettering import as_title, font
from dpseg.report.pictures import BLUE, PALE_BLUE, false_colours

_WIDTH, _HEIGHT = 960, 340
_TOP, _BOTTOM = 60, 290


class _Panel(NamedTuple):
    """Where a panel's sides stand on the sheet, and the values at its edges."""

    left: int
    right: int
    across: tuple[float, float]
    up: tuple[float, float]
    counts_up: bool  # Whether only whole numbers make sense on the upright axis

    def at(self, x: ArrayLike, y: ArrayLike) -> list[int]:
        """Values as pixels x₀, y₀, x₁, y₁, …, kept within the panel."""
        columns = np.interp(np.asarray(x), self.across, (self.left, self.right))
        rows = np.interp(np.asarray(y), self.up, (_BOTTOM, _TOP))
        return np.column_stack([columns, rows]).round().astype(int).ravel().tolist()


def k_posterior(k: KPosterior, title: str) -> np.ndarray:
    """The plot as (H, W, 3) uint8."""
    sheet, title = Image.new("RGB", (_WIDTH, _HEIGHT), "white"), as_title(title)
    pen = ImageDraw.Draw(sheet)
    pen.text((_WIDTH // 2, 24), title, "black", font(17, title), anchor="ms")
    heading = f"K = {k.mode} in {k.posterior[k.mode]:.0%} of draws"
    _frame(sheet, _histogram(pen, k), heading, "number of clusters K", "posterior probability")
    heading = "K never moved" if k.agree else "the chains disagree"
    if k.rhat is not None and k.ess is not None:
        heading = f"R-hat {k.rhat:.2f}, {k.ess:.0f} effective draws"
    _frame(sheet, _traces(pen, k), heading, "iteration (burn-in shaded)", "K")
    return np.asarray(sheet)


def _histogram(pen: ImageDraw.ImageDraw, k: KPosterior) -> _Panel:
    across = max(min(k.posterior) - 1.6, 0.3), max(k.posterior) + 1.6
    panel = _Panel(74, 370, across, (0, 1.05 * k.posterior[k.mode]), counts_up=False)
    for value, share in k.posterior.items():
        corners = panel.at([value - 0.4, value + 0.4], [share, 0])
        pen.rectangle(corners, BLUE if value == k.mode else PALE_BLUE)
    return panel


def _traces(pen: ImageDraw.ImageDraw, k: KPosterior) -> _Panel:
    chains, length = k.trace.shape
    top = min(k.trace.max(), 2 * max(k.posterior) + 2)  # A start far above would flatten the rest.
    panel = _Panel(450, 930, (0, length), (k.trace.min() - 1, top + 1), counts_up=True)
    pen.rectangle(panel.at([0, k.burn_in], panel.up[::-1]), "#ebebeb")
    # Each chain is nudged up or down, so that equal values do not hide one another.
    nudges = (np.arange(chains) - (chains - 1) / 2) * 0.4 / chains
    for trace, nudge, colour in zip(k.trace, nudges, false_colours(chains).tolist(), strict=True):
        pen.line(panel.at(np.arange(length + 1), np.r_[trace[0], trace] + nudge), tuple(colour))
    pen.line((panel.left, _TOP, panel.right, _TOP), "white")  # What ran off the top lies here.
    return panel


def _frame(sheet: Image.Image, panel: _Panel, heading: str, across: str, up: str) -> None:
    """Draw a panel's axes, with their numbers and names."""
    pen, letters, middle = ImageDraw.Draw(sheet), font(14), (panel.left + panel.right) // 2
    pen.line((panel.left, _TOP, panel.left, _BOTTOM, panel.right, _BOTTOM), "black")
    for value, text in ticks(*panel.across, whole=True):
        x, y = panel.at(value, panel.up[0])
        pen.line((x, y, x, y + 4), "black")
        pen.text((x, y + 10), text, "black", letters, anchor="mt")
    for value, text in ticks(*panel.up, whole=panel.counts_up):
        x, y = panel.at(panel.across[0], value)
        pen.line((x - 4, y, x, y), "black")
        pen.text((x - 8, y), text, "black", letters, anchor="rm")
    pen.text((middle, _TOP - 10), heading, "black", letters, anchor="ms")
    pen.text((middle, _BOTTOM + 40), across, "black", letters, anchor="ms")
    strip = Image.new("RGB", (_BOTTOM - _TOP, 18), "white")
    ImageDraw.Draw(strip).text((strip.width // 2, 9), up, "black", letters, anchor="mm")
    sheet.paste(strip.rotate(90, expand=True), (panel.left - 72, _TOP))


def ticks(low: float, high: float, whole: bool) -> list[tuple[float, str]]:
    """Up to nine round values in a range, with their labels."""
    least = max((high - low) / 8, 1 if whole else 0)
    unit = 10 ** math.floor(math.log10(least))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)
    decimals = max(0, -math.floor(math.log10(step)))
    values = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    return [(value, f"{value:.{decimals}f}") for value in values.tolist()]
