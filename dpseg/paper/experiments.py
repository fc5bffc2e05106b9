"""Figures 7 to 10 by the paper's procedure, and one figure that compares the samplers."""

from dataclasses import replace
from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from dpseg.mixture import chain
from dpseg.mixture.data import Data
from dpseg.mixture.posterior import Posterior, Progress, as_mixture, fit
from dpseg.mixture.state import Problem
from dpseg.pipeline.result import Segmentation
from dpseg.report.charts import k_histograms
from dpseg.report.pictures import BLUE, false_colours
from dpseg.report.plots import draw_clusters, titled
from dpseg.settings import SAMPLERS, MixtureSettings

SHARES = (0.1, 0.3, 0.6, 1.0)  # Of 10,000 rows, the paper fits the first 1,000, 3,000 and so on.
SNAPSHOTS = (10, 100, 300)  # The iterations that Figure 9 shows
HIGH_START = 100  # The K that its chain starts from
COMPARED = [("blocked", True), *((sampler, False) for sampler in SAMPLERS)]


def nested_data(rng: np.random.Generator) -> np.ndarray:
    """10,000 points in which new clusters come into play after rows 1,000, 3,000 and 6,000."""
    means = np.array([[0, 0], [7, 3], [-5, 6], [2, -8], [-9, -3], [11, -5], [4, 11], [-7, -11]])
    shapes = np.eye(2) + rng.uniform(-0.45, 0.45, (len(means), 2, 2))
    stages = ((1000, 1), (2000, 3), (3000, 6), (4000, 8))
    labels = np.concatenate([rng.integers(clusters, size=rows) for rows, clusters in stages])
    return means[labels] + np.einsum("nij,nj->ni", shapes[labels], rng.normal(size=(10_000, 2)))


def prefixes(values: np.ndarray) -> list[np.ndarray]:
    return [values[: max(1, round(share * len(values)))] for share in SHARES]


def growing_clusters(values: np.ndarray, fits: list[Posterior]) -> Figure:
    figure = titled("Figure 7. More data, more clusters: the last draw", 9, 8.5)
    panels = figure.subplots(2, 2, sharex=True, sharey=True).flat
    # The largest first, since it sets the limits.
    for axes, part, posterior in list(zip(panels, prefixes(values), fits, strict=True))[::-1]:
        draw_clusters(axes, part, posterior.last_labels, posterior.last)
        axes.set_title(f"N = {len(part):,}, K = {posterior.last.k}")
    return figure


def growing_histograms(values: np.ndarray, fits: list[Posterior]) -> np.ndarray:
    pairs = zip(prefixes(values), fits, strict=True)
    posteriors = {f"N = {len(part):,}, mode {one.k.mode}": one.k for part, one in pairs}
    return k_histograms(posteriors, "Figure 8. The posterior of K for the data of Figure 7")


def descent(
    values: np.ndarray, settings: MixtureSettings, progress: Progress
) -> tuple[Figure, list[int]]:
    """Figure 9, and K after each iteration."""
    figure = titled(f"Figure 9. Algorithm 2 from K = {HIGH_START}", 9, 8.5)
    *panels, last = figure.subplots(2, 2).flat
    problem = Problem(Data.of(values), chain.base_measure(settings))
    states = chain.states(problem, replace(settings, init="random", init_k=HIGH_START))
    trace = []
    for iteration, state in enumerate(islice(states, SNAPSHOTS[-1]), start=1):
        trace.append(state.k)
        progress(state.k)
        if iteration in SNAPSHOTS:
            axes, mixture = (
                panels[SNAPSHOTS.index(iteration)],
                as_mixture(problem, state, state.atoms),
            )
            draw_clusters(axes, values[problem.data.order], state.labels, mixture)
            axes.set_title(f"iteration {iteration}, K = {state.k}")
    last.plot(np.arange(1, len(trace) + 1), trace, color=BLUE)
    last.set(xlabel="iteration", ylabel="K", ylim=(0, None))
    return figure, trace


def segmented_photo(result: Segmentation) -> Figure:
    height, width = result.labels.shape
    title = f"Figure 10. Every pixel in its last cluster's mean; the mode of K is {result.k.mode}"
    figure = titled(title, 11, min(5.4 * height / width, 8) + 0.6)
    for axes, picture in zip(figure.subplots(1, 2), (result.image, result.segmented), strict=True):
        axes.imshow(picture)
        axes.axis("off")
    return figure


def compare_samplers(values: np.ndarray, settings: MixtureSettings, progress: Progress) -> Figure:
    figure = titled(f"K against seconds on {len(values):,} points, one core", 11, 4.4)
    panels = figure.subplots(1, 2)
    for (sampler, moves), colour in zip(COMPARED, false_colours(len(COMPARED)) / 255, strict=True):
        for axes, start in zip(panels, (1, HIGH_START), strict=True):
            variant = replace(
                settings, sampler=sampler, split_merge=moves, init="random", init_k=start
            )
            fit(values, replace(variant, iters=1, burn_in=0))  # Compiling is not timed.
            trace = fit(values, variant, progress=progress).trace
            name = f"{sampler} with split-merge" if moves else sampler
            style = {"linewidth": 2, "zorder": 3} if moves else {"linewidth": 1}
            axes.step(trace.seconds[0], trace.k[0], where="post", color=colour, label=name, **style)
            axes.set(title=f"from K = {start}", xlabel="seconds", ylabel="K", xscale="log")
    panels[1].set_ylim(0, None)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure
