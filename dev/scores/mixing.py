"""Do the chains agree on K? By default, with `--iters auto`, on more pixels, and on tables."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import load_wine

from dev.measure import bsds_paths, command, header, row, unseen_pixels
from dev.scores.trust import Run, run
from dpseg.features.sample import draw_sample
from dpseg.image import Picture, read_picture
from dpseg.mixture.posterior import fit
from dpseg.settings import MixtureSettings, Settings, thread_count

PARTS = ("default", "auto", "pixels", "many", "tables")


def summary(name: str, runs: list[Run]) -> None:
    """Chains that are frozen count as not mixing, even where they agree."""
    found, seconds = [one.posterior.k for one in runs], [one.seconds for one in runs]
    rhats = np.array([k.rhat or np.inf for k in found])
    ess, length = np.median([(k.ess or 1, k.trace.shape[1]) for k in found], axis=0)
    counts = (f"{np.sum(rhats <= limit)} of {len(found)}" for limit in (1.1, 1.05))
    row(
        name,
        f"{np.median(rhats):.3f}",
        f"{rhats.max():.3f}",
        *counts,
        f"{ess:.0f}",
        f"{length:.0f}",
        f"{np.median(seconds):.1f} ({max(seconds):.1f})",
    )


def fits(photos: list[Picture], **options: Any) -> list[Run]:
    return [run(photo, **options) for photo in photos]


def against_long_runs(photos: list[Picture], runs: list[Run], factor: int) -> str:
    """Stopping on R-hat flatters it, so hold each mean K against that of a longer run."""
    found = [one.posterior.k for one in runs]
    gaps = np.array([
        abs(k.mean / run(photo, iters=factor * k.trace.shape[1]).posterior.k.mean - 1)
        for photo, k in zip(photos, found, strict=True)
    ])  # fmt: skip
    good = np.sum((gaps <= 0.03) & [(k.rhat or np.inf) <= 1.05 for k in found])
    return (
        f"With auto, {good} of {len(found)} have R-hat ≤ 1.05 and a mean K within 3% of a run "
        f"{factor} times as long. Median gap {np.median(gaps):.1%}, worst {gaps.max():.1%}."
    )


def many_pixels(paths: list[Path], pixels: int) -> None:
    """Chains that learn from each other can agree on a poor mode, so fit each sample twice."""
    header("Photo", "Stopped", "R-hat", "Mean K", "Log density", "Seconds", "Default commands")
    settings, found = Settings.of(pixels=pixels, iters="auto"), []
    for path in paths:
        picture, held = unseen_pixels(read_picture(path))
        values, step, *_ = draw_sample(picture, settings)
        runs = []
        for mixture in (settings.mixture, replace(settings.mixture, seed=1)):
            began = time.perf_counter()
            posterior = fit(values, mixture, step=step, threads=thread_count(None))
            runs.append(Run(posterior, time.perf_counter() - began))
        ks = [one.posterior.k for one in runs]
        rhats, means = [k.rhat or np.inf for k in ks], [k.mean for k in ks]
        density = [one.posterior.best.log_density(held).mean() for one in runs]
        default = command("segment", path).seconds
        commands = 1 + (runs[0].seconds - run(picture).seconds) / default
        pairs = (rhats, ".2f"), (means, ".2f"), (density, ".3f")
        cells = (", ".join(format(value, form) for value in pair) for pair, form in pairs)
        stopped = ", ".join(k.stopped for k in ks)
        row(path.stem, stopped, *cells, f"{runs[0].seconds:.1f}", f"{commands:.1f}")
        found.append((rhats[0], abs(means[1] / means[0] - 1), np.ptp(density), commands))
    rhat, gap, density_gap, times = np.transpose(found)
    print(
        f"\n{np.sum((rhat <= 1.1) & (gap <= 0.03))} of {len(paths)} have R-hat ≤ 1.1 and a second "
        f"mean K within 3%. Median gap {np.median(gap):.1%}, worst {gap.max():.1%}. Densities "
        f"differ by {density_gap.max():.3f} at most. Median time {np.median(times):.1f} commands."
    )


def tables(paths: list[Path]) -> None:
    header("Table, with auto", "Rows × columns", "Mean K", "R-hat", "ESS", "Iterations", "Stopped")
    for name, values in [("wine", load_wine().data), *((p.stem, np.loadtxt(p)) for p in paths)]:
        k = fit(values, MixtureSettings.of(iters="auto"), threads=thread_count(None)).k
        figures = (f"{k.rhat:.3f}", f"{k.ess:.0f}") if k.rhat and k.ess else ("K is still", "")
        shape = " × ".join(map(str, values.shape))
        row(name, shape, f"{k.mean:.2f}", *figures, k.trace.shape[1], k.stopped)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bsds", type=Path)
    parser.add_argument("--tables", type=Path, nargs="*", default=[], help="files of plain numbers")
    parser.add_argument("--photos", type=int, default=20)
    parser.add_argument("--split", default="train", help="the sampler was tuned on train")
    parser.add_argument("--longer", type=int, default=10, help="0 leaves the long runs out")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    given = parser.parse_args()
    paths = bsds_paths(given.bsds, given.photos, given.split)
    photos = [read_picture(path) for path in paths]
    run(photos[0], iters=2)  # Compiling is not timed.
    medians = "Median ESS", "Median iterations", "Median seconds (most)"
    header("Photos", "Median R-hat", "Worst", "≤ 1.1", "≤ 1.05", *medians)
    if "default" in given.parts:
        summary("Default", fits(photos))
    if "pixels" in given.parts:
        summary("`--pixels 5000`", fits(photos, pixels=5000))
    if "auto" in given.parts:
        summary("`--iters auto`", found := fits(photos, iters="auto"))
        if given.longer:
            print(f"\n{against_long_runs(photos, found, given.longer)}")
    if "many" in given.parts:
        many_pixels(paths, 20_000)
    if "tables" in given.parts:
        tables(given.tables)


if __name__ == "__main__":
    main()
