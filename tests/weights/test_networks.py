import importlib.util
import re

import numpy as np
import pytest
from scipy.signal import correlate
from scipy.special import expit

from dev.training.loop import averaged, fit_network
from dpseg.weights import FOLDER, write_weights
from dpseg.weights.convolutional import convolve
from dpseg.weights.dense import load_network

INPUTS = ("width", "height", "constant")
FEATURES = np.random.default_rng(0).normal([3, -50, 7], [2, 10, 0], (2000, 3))
ODDS = np.abs(FEATURES[:, 0] - 3) - 0.1 * FEATURES[:, 1] - 6


def fitted(steps=20, **options):
    return fit_network(
        FEATURES, expit(ODDS), np.ones(2000), units=8, decay=0, steps=steps, **options
    )


@pytest.mark.parametrize("activation", ["relu", "tanh"])
def test_the_fit_recovers_known_log_odds(activation):
    network = fitted(1500, activation=activation)
    assert np.abs(network(FEATURES) - ODDS).mean() < 0.15


def test_given_log_odds_are_only_corrected():
    network = fitted(500, offset=ODDS - 1)
    assert np.abs(network(FEATURES) - 1).mean() < 0.05


def test_examples_count_by_their_weights():
    target, weight = np.arange(2000) % 2, np.tile([1.0, 3.0], 1000)
    network = fit_network(FEATURES, target, weight, units=0, decay=0, steps=500)
    assert expit(network(FEATURES)).mean() == pytest.approx(0.75, abs=0.02)


def test_far_features_count_as_the_farthest_seen():
    far, farther = fitted()(np.array([[1e3, 0, 0], [1e9, 0, -np.inf]]))
    assert far == farther


def test_an_average_of_networks_is_a_network():
    networks = [fitted(seed=seed, jitter=0.2) for seed in range(3)]
    expected = np.mean([network(FEATURES) for network in networks], axis=0)
    np.testing.assert_allclose(averaged(networks)(FEATURES), expected, atol=1e-5)


def test_a_saved_network_loads_only_for_its_own_inputs(tmp_path):
    network = fitted(activation="tanh")
    write_weights("plane", INPUTS, "a plane", network.arrays(), tmp_path)
    loaded = load_network("plane", INPUTS, tmp_path)
    np.testing.assert_array_equal(loaded(FEATURES), network(FEATURES))
    with pytest.raises(ValueError, match="constant, depth"):
        load_network("plane", ("width", "height", "depth"), tmp_path)
    with pytest.raises(ValueError, match="their order"):
        load_network("plane", INPUTS[::-1], tmp_path)


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (7, 5)])
def test_convolution_matches_scipy(shape):
    rng = np.random.default_rng(0)
    image, taps = rng.normal(size=(4, *shape)), rng.normal(size=(3, 2, 3, 4))
    padded = np.pad(image, [(0, 0), (1, 1), (1, 1)])
    expected = [correlate(padded, one, "valid")[0] for one in taps.transpose(1, 3, 0, 2)]
    np.testing.assert_allclose(convolve(image, taps), expected, atol=1e-12)


def test_every_fitted_file_is_in_one_folder_with_a_card():
    files = sorted(FOLDER.parent.rglob("*.npz"))
    assert files and files == sorted(card.with_suffix(".npz") for card in FOLDER.glob("*.md"))
    assert sum(path.stat().st_size for path in files) < 2_500_000
    for path in files:
        card = dict(
            re.findall(r"^- \*\*(.*?):\*\* (.*)", path.with_suffix(".md").read_text(), re.M)
        )
        assert list(card) == ["Does", "Fitted to", "Terms", "Script"]
        script = re.search(r"python -m ([\w.]+)", card["Script"])[1]
        assert importlib.util.find_spec(script)
