"""Every fitted file that dpseg ships, and the one way to load it.

NAME.npz holds the numbers, and NAME.md is their card. A file's `inputs` names what the numbers
expect to be given, in order, and its `trained_on` says what they were fitted to.
"""

import functools
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

FOLDER = Path(__file__).parent
Weights = Mapping[str, np.ndarray]


def read_weights(name: str, inputs: Sequence[str], folder: Path = FOLDER) -> Weights:
    """The arrays of a fitted file, which must expect exactly these inputs. Reals become float32."""
    with np.load(path := folder / f"{name}.npz") as file:
        arrays = dict(file)
    stored = arrays.pop("inputs").tolist()
    if stored != list(inputs):
        difference = ", ".join(sorted(set(stored) ^ set(inputs))) or "their order"
        raise ValueError(f"{path} was fitted to other inputs ({difference}); fit it again")
    del arrays["trained_on"]
    return {
        key: values.astype(np.float32) if values.dtype.kind == "f" else values
        for key, values in arrays.items()
    }


def write_weights(
    name: str, inputs: Sequence[str], trained_on: str, arrays: Mapping[str, ArrayLike], folder: Path
) -> None:
    contents: dict = {"inputs": list(inputs), "trained_on": trained_on, **arrays}
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / f"{name}.npz", **contents)


def digests(names: Iterable[str]) -> dict[str, str]:
    """The SHA-256 of each of these files that ships, by which a saved model notices a change."""
    return {name: _digest(name) for name in names if name in _shipped()}


@functools.cache
def _shipped() -> set[str]:
    return {path.stem for path in FOLDER.glob("*.npz")}


@functools.cache
def _digest(name: str) -> str:
    return hashlib.sha256((FOLDER / f"{name}.npz").read_bytes()).hexdigest()
