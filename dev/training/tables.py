"""Fit the network that joins a table's clusters, to simulated tables, and write its weights.

python -m dev.training.tables [--tables N] [--cache DIR]

The network learns from the choices that it faces itself. A rule of thumb leads the first round;
in each later one the network so far joins another posterior draw of every table.
"""

import pickle
from collections.abc import Callable, Iterator
from pathlib import Path

import click
import numpy as np
from tqdm import tqdm

from dev.simulation.tables import simulate
from dev.training.loop import fit_network
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.posterior import fit
from dpseg.pipeline.rows import sample_rows
from dpseg.settings import MixtureSettings
from dpseg.table.groups import classifier
from dpseg.table.groups.agglomeration import stages
from dpseg.table.groups.links import Links
from dpseg.table.groups.neighbours import Neighbours
from dpseg.table.groups.subclusters import into_subclusters
from dpseg.weights import FOLDER, write_weights
from dpseg.weights.dense import Network

Examples = tuple[np.ndarray, np.ndarray, np.ndarray]  # Features, whether one group, weight
Rule = Callable[[Links], np.ndarray]


def fitted(seed: int, values: np.ndarray, cache: Path | None) -> list[Mixture]:
    """The reported draw and two others of a short chain, under eq. 71 for one table in three."""
    path = cache and cache / f"{seed}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    settings = MixtureSettings.of(
        prior_scale="learn" if seed % 3 else 1,
        iters=120,
        burn_in=60,
        chains=1,
        init_k=min(32 if values.shape[1] < 4 else 8, len(values)),
        seed=seed,
    )
    posterior = fit(values, settings)
    mixtures = [posterior.best, posterior.draws[0], posterior.draws[-1]]
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(mixtures))
    return mixtures


def examples(seed: int, draw: int, rule: Rule, cache: Path | None) -> Iterator[Examples]:
    """The links that decide each join in one table, and all those left where joining stops."""
    _, values, truth = simulate(seed)
    mixtures, rng = fitted(seed, values, cache), np.random.default_rng(seed)
    sample = sample_rows(values, mixtures[0], mixtures[0].classify(values)[0])
    neighbours = Neighbours.of(sample.points(sample.rows))
    log_terms = mixtures[draw].log_terms(values[sample.rows])
    subclusters, stopped = into_subclusters(log_terms.argmax(axis=1), neighbours), False
    if not subclusters.any():
        return
    make_up = np.zeros((subclusters.max() + 1, truth.max() + 1))
    np.add.at(make_up, (subclusters, truth[sample.rows]), 1)
    for groups, links, log_odds in stages(Links.of(subclusters, neighbours, log_terms), rule):
        kept = np.r_[np.argsort(log_odds)[-2:], rng.integers(len(log_odds))]
        if log_odds.max() < 0.5 and not stopped:
            kept, stopped = np.arange(len(log_odds)), True
        kept, counts = np.unique(kept), np.zeros((groups.max() + 1, make_up.shape[1]))
        np.add.at(counts, groups, make_up)
        yield (
            classifier.merge_features(links)[kept].astype(np.float32),
            *targets(counts, links.ends[kept]),
        )
        if log_odds.max() < -1.5:
            return


def targets(counts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each link's ends are one group, and how much it matters.

    `counts` has each group's rows by true group, noise first. Noise may go anywhere.
    """
    rows, main = counts.sum(axis=1), counts[:, 1:].argmax(axis=1)
    noise = (counts[:, 0] > 0.7 * rows)[ends].any(axis=1)
    smaller, larger = np.sort(rows[ends], axis=1).T / rows.sum()
    weights = smaller**0.5 * larger**0.25 * np.where(noise, 0.2, 1)
    return (np.ptp(main[ends], axis=1) == 0) | noise, weights


def trained(seen: list[Examples]) -> Network:
    features, same, weights = map(np.concatenate, zip(*seen, strict=True))
    return fit_network(features, same, weights, units=64, decay=3e-4)


def rule_of(network: Network) -> Rule:
    return lambda links: network(classifier.merge_features(links))


def rule_of_thumb(links: Links) -> np.ndarray:
    return 4 + 2 * links.closeness["touch"] + 2 * links.closeness["level"]


@click.command(help=__doc__.splitlines()[0])
@click.option("--tables", default=1800, show_default=True, type=click.IntRange(1))
@click.option("--out", default=FOLDER, type=click.Path(path_type=Path), help="The folder.")
@click.option("--cache", type=click.Path(path_type=Path), help="A folder to keep the fits in.")
def main(tables: int, out: Path, cache: Path | None) -> None:
    rule: Rule = rule_of_thumb
    seen: list[Examples] = []
    for draw, count in enumerate((max(tables // 10, 1), tables, tables)):
        for seed in tqdm(range(count), f"Round {draw + 1} of 3", unit="table", mininterval=5):
            seen += examples(seed, draw, rule, cache)
        network = trained(seen)
        rule = rule_of(network)
    source = f"{tables:,} simulated tables"
    write_weights(classifier.WEIGHTS, classifier.INPUTS, source, network.arrays(), out)


if __name__ == "__main__":
    main()
