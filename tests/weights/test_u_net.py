"""The U-Nets' examples and their training, on tiny inputs."""

import numpy as np
import pytest

from dev.simulation.objects.drawing import Scene
from dev.simulation.objects.scenes import scene
from dev.training import ground, object_network, objects
from dev.training.u_net import fit_u_net
from dpseg.objects.network import fitted_weights
from dpseg.weights.u_net import layers_of, log_odds

DISC = np.hypot(*np.mgrid[-40:40, -40:40]) < 9


@pytest.mark.parametrize("kind", objects.JUDGED)
def test_every_kind_of_scene_gives_an_example(kind):
    labelled = [
        Scene((0.2 + 0.6 * (b == DISC))[..., None].repeat(3 - 2 * b, 2), DISC * 1, b)
        for b in (True, False)
    ]
    drawn = scene(np.random.default_rng(3), 96, kind, labelled)
    one = object_network.example(drawn)
    assert np.isfinite(one.image).all() and np.array_equal(one.depth > 0, drawn.ids > 0)


def test_the_confidence_learns_which_candidates_are_right():
    drawn = (scene(np.random.default_rng(n), 128, "particles", []) for n in range(8))
    found = [objects.candidates(one, fitted_weights()) for one in drawn]
    features, right = map(np.concatenate, zip(*found, strict=True))
    judged = objects.fit_confidence(found, steps=200)(features) > 0
    assert np.mean(judged == right) > max(right.mean(), 1 - right.mean())


def test_a_products_ground_is_near_its_background():
    examples = np.array([ground.example(seed) for seed in range(6)], np.float32)
    apart, inside = abs(examples[:, :3] - examples[:, 3:6]).max(axis=1), examples[:, 6] > 0.5
    assert np.median(apart[~inside]) < 0.02 < np.median(apart[inside])


def test_what_torch_learns_our_own_code_runs():
    pytest.importorskip("torch")

    def draw(rng):
        image = rng.normal(size=(1, 32, 32)).astype(np.float32)
        return image, np.float32(np.roll(image, 1, axis=2) > 0), np.ones_like(image)

    layers = layers_of((16, 4, 4, 4), outputs=1)
    weights = {
        name: one.astype(np.float32) for name, one in fit_u_net(layers, 1, draw, 300).items()
    }
    image, target, _ = draw(np.random.default_rng(9))
    assert np.mean((log_odds(image, layers, weights) > 0) == target) > 0.8
