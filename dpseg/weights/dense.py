"""A multilayer perceptron, which is what most of the fitted files hold."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np

from dpseg.weights import FOLDER, Weights, read_weights

Activation = Literal["relu", "tanh"]


@dataclass(frozen=True, eq=False)
class Network:
    """Affine layers with an activation between them. A single layer is a linear probe.

    Attributes:
        matrices, biases: Of each layer. The last matrix is a vector if there is one output.
        lowest, highest: (F,) the inputs are held between these, since the fit says nothing of
            values far from those that it saw.
        shortcut: (F,) the weights of a skip connection from the inputs to the output.
    """

    matrices: tuple[np.ndarray, ...]
    biases: tuple[np.ndarray, ...]
    lowest: np.ndarray | None = None
    highest: np.ndarray | None = None
    shortcut: np.ndarray | None = None
    activation: Activation = "relu"

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """(..., outputs) of features (..., F). A classifier gives its log odds, as (...)."""
        if self.lowest is not None and self.highest is not None:
            features = np.maximum(features, self.lowest, dtype=np.float32)
            np.minimum(features, self.highest, out=features)
        units = features
        for matrix, bias in zip(self.matrices[:-1], self.biases, strict=False):
            units = activate(units @ matrix + bias, self.activation)
        output = units @ self.matrices[-1]
        if self.shortcut is not None:
            output += features @ self.shortcut
        return output + self.biases[-1]

    @classmethod
    def of(cls, arrays: Weights) -> Self:
        layers = range(sum(key.startswith("matrix") for key in arrays))
        return cls(
            tuple(_flushed(arrays[f"matrix{layer}"]) for layer in layers),
            tuple(_flushed(arrays[f"bias{layer}"]) for layer in layers),
            arrays.get("lowest"),
            arrays.get("highest"),
            arrays.get("shortcut"),
            arrays["activation"].item() if "activation" in arrays else "relu",
        )

    def arrays(self) -> dict[str, np.ndarray]:
        """What `of` takes."""
        named = {"lowest": self.lowest, "highest": self.highest, "shortcut": self.shortcut}
        for layer, (matrix, bias) in enumerate(zip(self.matrices, self.biases, strict=True)):
            named |= {f"matrix{layer}": matrix, f"bias{layer}": bias}
        reals = {key: np.asarray(a, np.float32) for key, a in named.items() if a is not None}
        return reals | {"activation": np.array(self.activation)}


def _flushed(weights: np.ndarray) -> np.ndarray:
    """With 0 for what weight decay has all but removed. Subnormal numbers can be very slow."""
    return np.where(abs(weights) < 1e-12, 0, weights)


@functools.cache
def load_network(name: str, inputs: Sequence[str], folder: Path = FOLDER) -> Network:
    return Network.of(read_weights(name, inputs, folder))


def activate(sums: np.ndarray, activation: Activation) -> np.ndarray:
    return np.tanh(sums) if activation == "tanh" else np.maximum(sums, 0)
