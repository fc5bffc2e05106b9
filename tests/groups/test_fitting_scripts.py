"""The training scripts, on tiny inputs."""

import numpy as np
from sklearn.metrics import roc_auc_score

from dev.training import cases, confidence, groups, region_pairs, unit
from dpseg.groups.pixels.merge_features import NAMES
from dpseg.weights.dense import load_network
from tests.pictures import SAMPLES


def test_the_merge_classifier_learns_from_a_few_pictures(tmp_path):
    seeds = [0, 4, 1500]
    groups.train(seeds, tmp_path, tmp_path, steps=120)
    classifier, rng = load_network(groups.WEIGHTS, NAMES, tmp_path), np.random.default_rng(0)
    batches = groups.batched([groups.example(seed, tmp_path) for seed in seeds])
    rand, _ = groups.scores([groups.roll_out(batch, classifier, rng)[0] for batch in batches])
    assert rand > 0.8


def test_the_choice_of_unit_is_learned_from_a_few_pictures(tmp_path):
    examples = [*unit.photos([SAMPLES / "chelsea.png"]), *unit.simulated([0, 1, 2], 0)]
    features, target = unit.measured(examples)
    unit.train(features, target, tmp_path, steps=120)
    odds = load_network(unit.WEIGHTS, unit.NAMES, tmp_path)(features)
    assert (odds > 0).tolist() == [True, True, False, False, False]


def test_kinship_of_regions_is_learned_from_a_few_mosaics(tmp_path):
    wanted = [one for one in cases.sources([], 0.1) if one[::2] == ("mosaic", "colour")]
    examples = [case for case in cases.cases(wanted, tmp_path) if case.seen.hierarchy]
    region_pairs.train(examples, tmp_path, steps=150)
    features, same, weights = region_pairs.pairs(examples[0])
    odds = load_network(region_pairs.WEIGHTS, region_pairs.NAMES, tmp_path)(features)
    assert weights @ ((odds > 0) == (same > 0.5)) > 0.95
    assert (odds[same > 0.9] > 0).mean() > 0.7


def test_confidence_is_learned_from_a_few_pictures(tmp_path):
    wanted = [one for one in cases.sources([], 0.01) if one[::2] == ("scene", "colour")]
    parts = [part for source in wanted for part in confidence.examples(source, tmp_path)]
    confidence.train(parts, len(wanted), tmp_path, steps=400)
    features, right, _ = map(np.concatenate, zip(*parts, strict=True))
    odds = load_network(confidence.WEIGHTS, confidence.NAMES, tmp_path)(features)
    assert roc_auc_score(right, odds) > 0.85
