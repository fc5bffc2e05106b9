"""Show bands as a colour composite: a few of them, each stretched and given a colour."""

from dataclasses import dataclass

import numpy as np

from dpseg.image.raster import Channel

_PLAIN_TINTS = {1: [[1, 1, 1]], 2: [[0, 1, 0], [1, 0, 1]], 3: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}
_COLOUR_WORDS = {1: ["grey"], 2: ["green", "magenta"], 3: ["red", "green", "blue"]}
_VISIBLE = {"red": 640, "green": 550, "blue": 470}  # Nanometres
_TAIL = 0.005  # The share of values at either end that is shown as black, or in full


@dataclass(frozen=True, eq=False)
class Composite:
    columns: np.ndarray  # (n,) which of a picture's bands are shown
    low: np.ndarray  # (n,) the value that is black
    high: np.ndarray  # (n,) the value that has the band's full colour
    tints: np.ndarray  # (n, 3) sRGB from 0 to 1

    @classmethod
    def of(cls, samples: np.ndarray, channels: tuple[Channel, ...]) -> "Composite":
        """For samples (n, B): the file's own colours, true colour, or the most telling bands."""
        tints = [channel.tint for channel in channels]
        if all(tints) and len(set(tints)) > 1:
            columns, colours = list(range(len(tints))), np.array(tints, float)
        else:
            columns = list(range(len(channels)))
            if len(columns) > 3:
                columns = _true_colour(channels) or _most_telling(samples)
            colours = np.array(_PLAIN_TINTS[len(columns)], float)
        return cls(np.array(columns), *_ranges(samples[:, columns]), colours)

    def refitted(self, samples: np.ndarray) -> "Composite":
        return Composite(self.columns, *_ranges(samples[:, self.columns]), self.tints)

    def shown(self, samples: np.ndarray) -> np.ndarray:
        """sRGB from 0 to 1, (n, 3) float32, of samples (n, B)."""
        planes = np.zeros((3, len(samples)), np.float32)
        for column, low, high, tint in zip(
            self.columns, self.low, self.high, self.tints, strict=True
        ):
            share = ((samples[:, column] - low) / (high - low)).clip(0, 1).astype(np.float32)
            for channel in np.flatnonzero(tint):
                planes[channel] += np.float32(tint[channel]) * share
        return planes.clip(0, 1, out=planes).T

    def legend(self, names: tuple[str, ...]) -> str:
        count = len(self.columns)
        if not np.array_equal(self.tints, _PLAIN_TINTS.get(count, [])):
            return "the pictures show the bands in their stored colours"
        if [names[column].strip().lower() for column in self.columns] == list(_VISIBLE):
            return "the pictures are in true colour"
        parts = zip(self.columns, _COLOUR_WORDS[count], strict=True)
        return "the pictures show " + ", ".join(f"{names[i]} as {word}" for i, word in parts)


def _ranges(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    samples = samples.astype(np.float64)
    low, high = np.quantile(samples, [_TAIL, 1 - _TAIL], axis=0)
    least, most = samples.min(axis=0), samples.max(axis=0)
    # If nearly all values are equal, stretch to the extremes. A constant band is mid grey.
    low, high = np.where(low < high, low, least), np.where(low < high, high, most)
    margin = (low == high) * np.maximum(np.abs(low), 1)
    return low - margin, high + margin


def _true_colour(channels: tuple[Channel, ...]) -> list[int] | None:
    names = [(channel.name or "").strip().lower() for channel in channels]
    if set(_VISIBLE) <= set(names):
        return [names.index(name) for name in _VISIBLE]
    lengths = np.array([channel.wavelength or np.inf for channel in channels])
    gaps = np.abs(lengths - np.array(list(_VISIBLE.values()))[:, None])
    return gaps.argmin(axis=1).tolist() if gaps.min(axis=1).max() < 40 else None


def _most_telling(samples: np.ndarray) -> list[int]:
    """Three bands, each in turn the one that best predicts what is left of all the others.

    The last of them is shown as red, since bands tend to be stored by rising wavelength.
    """
    centred = samples - samples.mean(axis=0, dtype=np.float64)
    centred /= np.maximum(np.sqrt((centred**2).sum(axis=0)), 1e-300)
    # A band with few levels, such as a thermal one, makes a coarse picture.
    fine = np.array(
        [min(1, len(np.unique(band)) / 64) for band in samples[:: 1 + len(samples) // 2000].T]
    )
    left, chosen = centred.T @ centred, list[int]()
    for _ in range(3):
        explained = fine * (left**2).sum(axis=0) / np.maximum(left.diagonal(), 1e-9)
        explained[chosen] = -1
        chosen.append(best := int(explained.argmax()))
        left = left - np.outer(left[best], left[best]) / max(left[best, best], 1e-9)
    return sorted(chosen, reverse=True)
