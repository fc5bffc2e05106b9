"""Score dpseg's groups on labelled tables, beside HDBSCAN and a Gaussian mixture told the count.

python -m dev.scores.tables PATH [--prior-scale learn] [--iters 400]
python -m dev.scores.tables --simulated N

PATH holds NAME.txt, with reference labellings in the columns of NAME.truth; 0 there is noise.
A score is the best adjusted Rand index among those labellings, over the rows that are not noise.
The count is the first labelling's.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale
from tqdm import tqdm

from dev.simulation.tables import simulate
from dpseg.mixture.posterior import fit
from dpseg.pipeline.rows import group_rows
from dpseg.settings import MixtureSettings, thread_count

COLUMNS = ("Clusters", "Groups", "HDBSCAN", "Groups, told", "Gaussian mixture, told")
UNSEEN_SEEDS = 1_000_000  # Far from those that the network learns from

Labelled = tuple[str, np.ndarray, np.ndarray]


def from_folder(root: Path) -> Iterator[Labelled]:
    for path in sorted(root.glob("*.truth")):
        yield path.stem, np.loadtxt(path.with_suffix(".txt"), ndmin=2), np.loadtxt(path, ndmin=2)


def simulated(count: int) -> Iterator[Labelled]:
    for family, values, truth in map(simulate, range(UNSEEN_SEEDS, UNSEEN_SEEDS + count)):
        yield family, values, truth[:, None]


def scores(
    values: np.ndarray, truths: np.ndarray, settings: MixtureSettings, threads: int
) -> list[float]:
    """A score for each of `COLUMNS`, and whether dpseg found the count."""
    count = len(set(truths[:, 0]) - {0})
    posterior = fit(values, settings, threads=threads)
    clusters = posterior.best.by_size(values)[1]
    groups = group_rows(values, posterior, clusters).labels
    answers = (
        clusters,
        groups,
        HDBSCAN(min_cluster_size=min(15, len(values)), copy=True).fit_predict(values),
        group_rows(values, posterior, clusters, count).labels,
        GaussianMixture(count, random_state=0).fit_predict(scale(values)),
    )
    best = [max(adjusted_rand_score(t[t > 0], a[t > 0]) for t in truths.T) for a in answers]
    return [*best, groups.max() + 1 == count]


@click.command(help=__doc__.splitlines()[0])
@click.argument(
    "root",
    metavar="PATH",
    required=False,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
)
@click.option("--simulated", "count", type=click.IntRange(1), help="Score so many drawn tables.")
@click.option("--prior-scale", default="1", show_default=True)
@click.option("--iters", default=1200, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--threads", type=int)
def main(
    root: Path | None, count: int | None, prior_scale: str, iters: int, seed: int, threads: int
) -> None:
    tables = list(from_folder(root) if root else simulated(count or 0))
    if not tables:
        raise click.UsageError("give a folder with NAME.txt and NAME.truth, or --simulated N")
    factor = prior_scale if prior_scale == "learn" else float(prior_scale)
    settings = MixtureSettings.of(prior_scale=factor, iters=iters, seed=seed)
    by_set = defaultdict(list)
    for name, values, truths in tqdm(tables, unit="table", disable=None):
        by_set[name].append(scores(values, truths, settings, thread_count(threads)))

    means = {name: np.mean(rows, axis=0) for name, rows in by_set.items()}
    means["**Mean**"] = np.mean(list(means.values()), axis=0)
    click.echo(f"| Set | {' | '.join(COLUMNS)} | Count right |\n{'|---' * (len(COLUMNS) + 2)}|")
    for name, (*indices, right) in means.items():
        click.echo(f"| {name} | {' | '.join(f'{i:.3f}' for i in indices)} | {right:.0%} |")


if __name__ == "__main__":
    main()
