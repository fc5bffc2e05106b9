"""Fit the subject's two classifiers to BSDS500's train and val. It needs the deep extra.

    python -m dev.training.subject BSDS [--leave-out FOLDER]

The linear probe of the tokens learns which regions lie in people's segments that keep clear of the
frame. The classifier that does without the network then learns the probe's subjects, which are
model-labelled. Pictures with the stem of a file in FOLDER are left out, so that they can be scored.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dev.scores.bsds import pictures, truth_of
from dev.training.loop import averaged, fit_network
from dev.training.saliency import figure_of
from dpseg.features.deep import Tokens
from dpseg.features.deep.extractor import tokens_of
from dpseg.features.merge_tree import merge_tree
from dpseg.image import read_picture
from dpseg.regions import Hierarchy
from dpseg.regions.cut import Cut
from dpseg.settings import Settings
from dpseg.subject import main_parts, probe, saliency, tuned
from dpseg.subject.cues import cut_of
from dpseg.weights import FOLDER, write_weights
from dpseg.weights.dense import Network

RIDGE, UNITS, DECAY, NETWORKS = 0.015, 16, 0.003, 4


class Example(NamedTuple):
    graph: Cut
    features: np.ndarray  # (n, 391) the probe's
    cues: dict[str, np.ndarray]  # The features of the classifier that does without the network
    figure: np.ndarray  # (n,) the share of each region's pixels and people that make it a figure


def example(hierarchy: Hierarchy, tokens: Tokens, people: list[np.ndarray]) -> Example:
    graph = cut_of(hierarchy)
    regions = graph.labels.ravel() - 1
    votes = np.mean([figure_of(person) for person in people], axis=0).ravel()
    return Example(
        graph,
        probe.features(graph, tokens),
        saliency.features(graph, hierarchy.maps),
        np.bincount(regions, votes) / np.bincount(regions),
    )


def read(path: Path) -> Example:
    picture = read_picture(path)
    (tokens,) = tokens_of(picture, Settings.of(), threads=1)
    return example(merge_tree(picture), tokens, truth_of(path).segmentations)


def fit_probe(examples: list[Example]) -> Network:
    """Ridge regression, in which every picture has the same say."""
    gram = sum((e.features.T * e.graph.area) @ e.features for e in examples) / len(examples)
    moment = sum(e.features.T @ (e.graph.area * e.figure) for e in examples) / len(examples)
    weights = np.linalg.solve(gram + RIDGE * np.eye(len(gram)), moment).astype(np.float32)
    return Network((weights,), (np.float32(0),))


def fit_saliency(examples: list[Example], fitted: Network, steps: int = 4000) -> Network:
    """Where the probe finds no subject, every region is an example of the background."""
    rows, targets = [], []
    for graph, features, cues, _ in examples:
        scores, peak = probe.scores_of(graph, features, fitted)
        rows.append(np.column_stack(list(cues.values())))
        targets.append(main_parts(graph, scores) & (peak >= tuned.LEAST_SCORE))
    shares = np.concatenate([one.graph.area for one in examples])
    inputs = np.vstack(rows), np.concatenate(targets), shares
    options = {"units": UNITS, "decay": DECAY, "steps": steps}
    return averaged([fit_network(*inputs, **options, seed=seed) for seed in range(NETWORKS)])


def train(examples: list[Example], folder: Path = FOLDER, **more: int) -> None:
    fitted, source = fit_probe(examples), f"{len(examples)} pictures of BSDS500 train and val"
    write_weights(probe.WEIGHTS, probe.INPUTS, source, fitted.arrays(), folder)
    network, inputs = fit_saliency(examples, fitted, **more), examples[0].cues
    source += ", model-labelled by the probe"
    write_weights(saliency.WEIGHTS, list(inputs), source, network.arrays(), folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bsds", type=Path)
    parser.add_argument("--leave-out", type=Path)
    given = parser.parse_args()
    scored = {path.stem for path in given.leave_out.iterdir()} if given.leave_out else set()
    paths = [path for split in ("train", "val") for path in pictures(given.bsds, split)]
    train([read(path) for path in paths if path.stem not in scored])
