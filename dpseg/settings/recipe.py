"""The settings, with all else that says how an image is done: its files and its outputs."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dpseg.settings.picture import MAX_MEGAPIXELS, WITH_A_MODEL, Settings, pixel_limit
from dpseg.sources.names import inert

IN_MEMORY = Path("<in memory>")  # What a record calls an array, or a model that is in no file


@dataclass(frozen=True)
class Recipe:
    """How an image is to be done. Only the mask and the marks differ within a run."""

    settings: Settings
    max_pixels: int = pixel_limit(MAX_MEGAPIXELS)
    mask: Path | None = None
    model: Path | None = None
    export: bool = False
    force: bool = False
    threads: int = 1
    base: Path = Path()  # Where relative paths start; other machines need it spelled out.
    html: bool = False
    index: Path | None = None  # The folder's page, if there will be one
    marks: Path | None = None
    warnings: tuple[str, ...] = ()  # Of the batch, for the image's record
    notes: tuple[str, ...] = ()  # On options that do nothing, for the same
    run: Path | None = None  # A folder that exists only while the run goes on
    model_copy: Path | None = None  # The run's own, in that folder, which no other run replaces
    threshold: float | None = None  # Of `--positive`, over all the images; NaN for one population
    tiled: bool = False

    @property
    def model_file(self) -> Path | None:
        """Where the model is read from."""
        return self.model_copy or (self.model and self.base / self.model)

    def paths(self) -> dict[str, Path | None]:
        return {"mask": self.mask, "marks": self.marks, "model": self.model}

    def record(self) -> dict[str, Any]:
        settings = self.settings.record()
        if self.model:
            settings = {name: settings[name] for name in WITH_A_MODEL}
        paths = {name: path and str(path) for name, path in self.paths().items()}
        return (
            settings
            | paths
            | {"export": self.export, "html": self.html}
            | ({"tiled": True} if self.tiled else {})
        )

    def command(self, sources: Sequence[Path], out: Path) -> list[str]:
        """The command that gives an image this fit again, but for the choice of regions."""
        words = ["dpseg", "segment", *(inert(str(path)) for path in sources), "-o", inert(str(out))]
        for name, path in self.paths().items():
            words += [f"--{name}", inert(str(path))] if path else []
        if self.max_pixels != pixel_limit(MAX_MEGAPIXELS):
            words += ["--max-megapixels", f"{self.max_pixels / 1e6:.12g}"]
        names = [name for name in self.record() if name not in ("regions", "detail")]
        settings = self.settings
        if self.threshold is not None and not math.isnan(self.threshold):
            settings = replace(settings, positive=f"{settings.positive}:{self.threshold:g}")
        return words + settings.arguments(names) + ["--html"] * self.html


def as_path(given: Any) -> Path | None:
    """What a recipe holds for a mask, marks or a model, which Python may have given in memory."""
    if given is None:
        return None
    return Path(given) if isinstance(given, str | os.PathLike) else IN_MEMORY
