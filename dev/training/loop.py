"""The training loop of every fitted network: minibatch gradient descent with Adam.

Kingma and Ba, "Adam: a method for stochastic optimization", 2015.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from dpseg.weights.convolutional import Layer
from dpseg.weights.dense import Activation, Network, activate

Weights = dict[str, np.ndarray]
BATCH = 512
REACH = 4  # A network's inputs are held within so many standard deviations of their means.
WARM_UP = 100
MUON_RATE, MUON_DECAY = 8 / 3, 0.03  # The first is relative to Adam's rate.


def descend(
    weights: Weights,
    gradient: Callable[[int], Mapping[str, np.ndarray]],
    steps: int,
    rate: float,
    orthogonalised: Collection[str] = (),
) -> None:
    """Improve the weights in place, given their gradient on each step's batch.

    The rate warms up, then falls linearly to 0. The `orthogonalised` weights, whose second axis
    is their outputs, take Muon's steps (Jordan and others, 2024): along the momentum with its
    singular values made equal. Convolutions need far fewer of those.
    """
    means = {name: np.zeros_like(values) for name, values in weights.items()}
    squares = {name: np.zeros_like(values) for name, values in weights.items()}
    for step in range(steps):
        pace = rate * min((step + 1) / WARM_UP, 1) * (1 - step / steps)
        for name, slope in gradient(step).items():
            values, mean, square = weights[name], means[name], squares[name]
            mean += 0.1 * (slope - mean)
            if name in orthogonalised:
                ahead = (0.9 * mean + 0.1 * slope).swapaxes(0, 1)
                direction = _orthogonal(ahead.reshape(len(ahead), -1)).reshape(ahead.shape)
                values -= pace * MUON_RATE * (direction.swapaxes(0, 1) + MUON_DECAY * values)
            else:
                square += 0.01 * (slope * slope - square)
                values -= pace * mean / (np.sqrt(square / (1 - 0.99 ** (step + 1))) + 1e-8)


def _orthogonal(matrix: np.ndarray) -> np.ndarray:
    """The nearest matrix with orthonormal rows, except along directions that hardly occur."""
    squares, axes = np.linalg.eigh(matrix @ matrix.T)
    return (axes / np.sqrt(squares.clip(0) + 1e-5 * squares[-1] + 1e-30)) @ axes.T @ matrix


def first_convolutions(
    layers: Mapping[str, Layer], filters: int, rng: np.random.Generator
) -> Weights:
    """Random weights for a U-Net that is given so many channels (He and others, 2015)."""
    weights = {}
    for name, layer in layers.items():
        source = layer.sources[0]
        inputs = layers[source].channels if source in layers else filters
        spread = np.sqrt((2 if layer.rectified else 0.1) / (9 * inputs * len(layer.sources)))
        weights[name] = rng.normal(0, spread, (3, layer.channels, 3, inputs)).astype(np.float32)
        weights[f"{name}_bias"] = np.zeros(layer.channels, np.float32)
    return weights


def fit_network(
    features: np.ndarray,
    target: np.ndarray,
    weight: np.ndarray,
    *,
    units: int,
    decay: float,
    steps: int = 6000,
    activation: Activation = "relu",
    jitter: float = 0,
    offset: np.ndarray | None = None,
    seed: int = 0,
) -> Network:
    """Minimise weighted cross-entropy plus decay × |weights|² / 2, on standardised features.

    Args:
        features: (n, F).
        target: (n,) the chance of a yes, or simply yes or no.
        weight: (n,) how much each example counts.
        jitter: Noise added to the features, in standard deviations, against overfitting.
        offset: (n,) log odds that are given, so that the network learns a correction to them.
    """
    rng, count = np.random.default_rng(seed), features.shape[1]
    centre, spread = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float)
    scale = np.divide(1, spread, out=np.zeros(count), where=spread > 1e-9)
    standard = ((features - centre) * scale).clip(-REACH, REACH).astype(np.float32)
    target, given = target.astype(np.float32), np.zeros(len(target)) if offset is None else offset
    first = {
        "linear": np.zeros(count),
        "hidden": rng.normal(0, 0.5 / count**0.5, (count, units)),
        "hidden_bias": np.zeros(units),
        "output": rng.normal(0, 1, units) / max(units, 1) ** 0.5,
        "bias": np.zeros(()),
    }
    weights = {name: values.astype(np.float32) for name, values in first.items()}
    batches = rng.choice(len(target), (steps, BATCH), p=weight / weight.sum(dtype=float))

    def gradient(step: int) -> Weights:
        batch = batches[step]
        x = standard[batch]
        if jitter:
            x += jitter * rng.standard_normal(x.shape, np.float32)
        active = activate(x @ weights["hidden"] + weights["hidden_bias"], activation)
        odds = x @ weights["linear"] + active @ weights["output"] + weights["bias"] + given[batch]
        error = (expit(odds) - target[batch]).astype(np.float32) / BATCH
        slope = 1 - active**2 if activation == "tanh" else active > 0
        back = np.outer(error, weights["output"]) * slope
        return {
            "linear": error @ x + decay * weights["linear"],
            "hidden": x.T @ back + decay * weights["hidden"],
            "hidden_bias": back.sum(axis=0),
            "output": error @ active + decay * weights["output"],
            "bias": error.sum(),
        }

    descend(weights, gradient, steps, rate=0.01)
    linear, hidden = weights["linear"] * scale, weights["hidden"] * scale[:, None]
    in_own_units = Network(
        (hidden, weights["output"]),
        (weights["hidden_bias"] - centre @ hidden, weights["bias"] - centre @ linear),
        centre - REACH * spread,
        centre + REACH * spread,
        linear,
        activation,
    )
    return Network.of(in_own_units.arrays())


def averaged(networks: Sequence[Network]) -> Network:
    """One network whose log odds are the mean of theirs. They must be fitted to the same data."""
    hidden, output = zip(*(network.matrices for network in networks), strict=True)
    hidden_bias, bias = zip(*(network.biases for network in networks), strict=True)
    return replace(
        networks[0],
        matrices=(np.hstack(hidden), np.concatenate(output) / len(networks)),
        biases=(np.concatenate(hidden_bias), np.mean(bias)),
        shortcut=np.mean([network.shortcut for network in networks], axis=0),
    )


def lowered(network: Network, height: float) -> Network:
    """The classifier with its log odds less by `height`."""
    return replace(network, biases=(*network.biases[:-1], network.biases[-1] - height))
