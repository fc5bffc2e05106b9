"""What `dpseg.segment` returns."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dpseg.classes import storage
from dpseg.classes.labelling import paint
from dpseg.classes.model import Model
from dpseg.classes.outlining import Outliner
from dpseg.errors import SettingError
from dpseg.mixture.trace import KPosterior, Trace
from dpseg.settings import Settings


@dataclass(frozen=True)
class ColourClass:
    id: int
    hex: str
    share: float  # Of the usable pixels
    pixels: int
    rare: bool  # Added for a small, distinct thing after the fit, and so not counted in K


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation:
    """One picture's classes and regions. Maps have the picture's displayed size.

    Attributes:
        image: (H, W, 3) uint8, the picture as displayed.
        labels: (H, W) class ids from 1, by falling share; 0 is no data.
        confidence: (H, W) uint8, how sure the posterior is of each class; 255 is certain.
        classes: The classes, in order of id.
        regions: (H, W) region ids from 1, by falling area; None with `regions=False`.
        trace: What the chains did; None if a saved model was used.
        notes: Remarks for the user, a line each.
        seconds: How long each stage took.
    """

    image: np.ndarray
    labels: np.ndarray
    confidence: np.ndarray
    classes: tuple[ColourClass, ...]
    trace: Trace | None
    notes: tuple[str, ...]
    seconds: dict[str, float]
    _model: Model
    regions: np.ndarray | None = None
    _outliner: Outliner | None = None

    @property
    def k(self) -> KPosterior:
        """The posterior of the number of classes: `mode`, `mean`, `posterior`, `rhat`, `ess`."""
        return self._model.k

    @property
    def colours(self) -> np.ndarray:
        """(classes, 3) uint8: each class's mean colour, in order of id."""
        return self._model.colours

    @property
    def segmented(self) -> np.ndarray:
        """(H, W, 3) uint8: each pixel in its class's mean colour, and black where there is none."""
        return paint(self.labels, self.colours, transparent=False)

    def cut(self, *, detail: float | None = None, regions: int | None = None) -> np.ndarray:
        """Region ids from another cut of the same merge tree, with no new fit.

        Give `detail`, from 0 (one region) to 1 (very many), or a number of `regions`.
        """
        if self._outliner is None:
            raise SettingError("there is no merge tree to cut, since regions were turned off")
        wanted = Settings.of(detail=detail, regions=regions)
        count = None if wanted.regions is True else wanted.regions
        return self._outliner.cut(detail=wanted.detail, count=count)

    def save_model(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, for `--model` or `segment(..., model=path)`."""
        Path(path).write_text(storage.dumps(self._model))

    def __repr__(self) -> str:
        regions = "no" if self.regions is None else self.regions.max()
        height, width = self.labels.shape
        return f"<Segmentation of {width}×{height}: K = {self.k.mode}, {regions} regions>"


def describe_classes(model: Model, counts: np.ndarray) -> tuple[ColourClass, ...]:
    total = int(counts.sum())
    rows = zip(model.colours, counts.tolist(), model.rare.tolist(), strict=True)
    return tuple(
        ColourClass(number, "#" + colour.tobytes().hex(), pixels / total, pixels, rare)
        for number, (colour, pixels, rare) in enumerate(rows, start=1)
    )
