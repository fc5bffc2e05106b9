"""Run the experiments and write every figure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from skimage.data import coffee

from dpseg.errors import InputError
from dpseg.image import Picture, read_picture
from dpseg.mixture.posterior import Progress, fit
from dpseg.paper import concepts, experiments
from dpseg.pipeline import stages
from dpseg.pipeline.result import assemble
from dpseg.report.folder import SUMMARY, Record, ResultFolder
from dpseg.report.plots import render
from dpseg.report.png import write_png
from dpseg.runtime.cores import each
from dpseg.settings import Settings
from dpseg.settings.recipe import Recipe
from dpseg.table import read_table

_CONCEPTS = (
    concepts.categorical,
    concepts.simplex,
    concepts.dirichlet_densities,
    concepts.partition,
    concepts.sticks,
    concepts.chinese_restaurant,
)


@dataclass(frozen=True, eq=False)
class Reproduction:
    values: np.ndarray
    picture: Picture
    settings: Settings

    @classmethod
    def of(
        cls, data: Path | None, image: Path | None, iters: int | None, seed: int | None
    ) -> "Reproduction":
        settings = Settings.of(paper=True, groups=False, regions=False, iters=iters, seed=seed)
        values = (
            read_table(data).values if data else experiments.nested_data(np.random.default_rng(0))
        )
        if values.shape[1] != 2:
            raise InputError(f"{data}: the figures need two columns, not {values.shape[1]}")
        return cls(values, read_picture(image or coffee()), settings)

    @property
    def _comparison_iters(self) -> int:
        return -(-self.settings.mixture.most_iters // 3)

    @property
    def steps(self) -> int:
        """How often `write` reports progress."""
        fits = self.settings.mixture.most_iters * (1 + len(experiments.SHARES))
        compared = 2 * len(experiments.COMPARED) * self._comparison_iters
        return fits + experiments.SNAPSHOTS[-1] + compared

    def write(self, out: Path, threads: int, progress: Progress) -> Record:
        """Draw everything into `out`, and return the numbers, as its summary has them."""
        folder = ResultFolder(out.resolve())
        if (out / SUMMARY).exists() and not folder.belongs_to(None):
            raise InputError(f"{out / SUMMARY} is in the way; move it, or choose another -o")
        with folder.staging() as staged:
            figures, record = self._draw(threads, progress)
            for name, figure in figures.items():
                write_png(
                    staged / f"{name}.png", render(figure) if isinstance(figure, Figure) else figure
                )
            return folder.publish(staged, None, record)

    def _draw(
        self, threads: int, progress: Progress
    ) -> tuple[dict[str, Figure | np.ndarray], Record]:
        values, chains = self.values, self.settings.mixture
        parts = experiments.prefixes(values)
        work: list[Callable[[], Any]] = [
            partial(stages.run, self.picture, self.settings, progress=progress),
            partial(experiments.descent, values, chains, progress),
            *(partial(fit, part, chains, progress=progress) for part in parts),
        ]
        photo, (descent, trace), *fits = each(lambda task: task(), work, threads)
        photo = assemble(photo, Recipe(self.settings))
        rng = np.random.default_rng(chains.seed)
        numbered: list[Figure | np.ndarray] = [
            *(draw(rng) for draw in _CONCEPTS),
            experiments.growing_clusters(values, fits),
            experiments.growing_histograms(values, fits),
            descent,
            experiments.segmented_photo(photo),
        ]
        figures = {f"figure-{n:02}": figure for n, figure in enumerate(numbered, start=1)}
        # The samplers are compared last and alone, so that their seconds mean something.
        short = replace(chains, iters=self._comparison_iters, burn_in=0)
        figures["samplers"] = experiments.compare_samplers(values, short, progress)
        nested = [{"rows": len(p)} | f.k.record() for p, f in zip(parts, fits, strict=True)]
        numbers = {"nested": nested, "descent": trace, "image": photo.k.record()}
        return figures, numbers | {"settings": self.settings.record()}
