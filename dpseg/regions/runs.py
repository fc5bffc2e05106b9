"""Run-length encoding of a label map, and its connected components: runs stand for many pixels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dpseg.arrays import id_type, strips
from dpseg.regions.operations import components


@dataclass(frozen=True)
class Runs:
    """A label map in little memory. A slice of its rows gives those as an array."""

    shape: tuple[int, int]
    start: np.ndarray  # Index of each run's first pixel in the flattened map.
    length: np.ndarray
    label: np.ndarray

    @classmethod
    def of(cls, labels: np.ndarray) -> Self:
        height, width = labels.shape
        starts = []
        for rows in strips(labels.shape):
            strip = labels[rows]
            begins = np.ones(strip.shape, bool)
            np.not_equal(strip[:, 1:], strip[:, :-1], out=begins[:, 1:])
            starts.append(rows.start * width + np.flatnonzero(begins))
        start = np.concatenate(starts)
        length = np.diff(start, append=labels.size)
        return cls((height, width), start, length, labels[np.divmod(start, width)].astype(np.int64))

    def touching(self) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of runs that share a pixel's side; a pair may be listed twice."""
        height, width = self.shape
        # Where two runs overlap, one of them starts directly above or below the other.
        beside = np.flatnonzero(self.start % width)
        upper = np.flatnonzero(self.start < (height - 1) * width)
        lower = np.flatnonzero(self.start >= width)
        across = np.concatenate([self.start[upper] + width, self.start[lower] - width])
        other = np.searchsorted(self.start, across, side="right") - 1
        return np.concatenate([beside, upper, lower]), np.concatenate([beside - 1, other])

    def components(self) -> np.ndarray:
        """For each run, the number of the 4-connected component of one label that holds it."""
        first, second = self.touching()
        same = self.label[first] == self.label[second]
        return components(len(self.label), first[same], second[same])

    def paint(self, values: np.ndarray) -> np.ndarray:
        """The map in which each run has the given value."""
        return np.repeat(values, self.length).reshape(self.shape)

    def __getitem__(self, rows: slice) -> np.ndarray:
        """The labels of these rows."""
        height, width = self.shape
        first, end = np.searchsorted(self.start, np.multiply(rows.indices(height)[:2], width))
        return np.repeat(self.label[first:end], self.length[first:end]).reshape(-1, width)

    def ranked(self, label: np.ndarray | None = None) -> Self:
        """With its labels, or these, renumbered 1, 2, … from the largest area down; 0 stays 0."""
        label = self.label if label is None else label
        area = np.bincount(label, self.length)[1:]
        order = np.argsort(-area, kind="stable")[: np.count_nonzero(area)]
        ids = np.zeros(len(area) + 1, id_type(len(order)))
        ids[order + 1] = np.arange(1, len(order) + 1)
        return replace(self, label=ids[label])

    def at(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        return self.label[np.searchsorted(self.start, y * self.shape[1] + x, side="right") - 1]


def connected(labels: np.ndarray) -> np.ndarray:
    """Number the 4-connected components of each label from 0. Negative labels become −1."""
    runs = Runs.of(labels)
    component = runs.components()
    used = np.bincount(component, runs.label >= 0) > 0
    return runs.paint(np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)[component])


def connect(runs: Runs, unwilling: np.ndarray | None = None) -> np.ndarray:
    """New labels for the runs, such that each label but 0 is one connected component.

    A mask can cut a region apart at full size. Its largest component keeps the label, and the
    others join the largest that they touch. An island that holds no such region becomes one.
    The `unwilling` runs take in only what nothing else does.
    """
    component = runs.components()
    area = np.bincount(component, runs.length)
    label = np.zeros(len(area), np.int64)
    label[component] = runs.label

    by_size = np.argsort(-area, kind="stable")
    largest = by_size[np.unique(label[by_size], return_index=True)[1]]
    settled = np.zeros_like(label)
    settled[largest] = label[largest]

    a, b = (component[run] for run in runs.touching())
    between = (a != b) & (label[a] > 0) & (label[b] > 0)
    a, b = a[between], b[between]
    a, b = np.concatenate([a, b]), np.concatenate([b, a])
    last_wins = np.argsort(area[b], kind="stable")
    a, b = a[last_wins], b[last_wins]
    willing = np.ones(len(area), bool)
    if unwilling is not None:
        willing[component[unwilling]] = False
    for hosts in (willing[b], np.True_):
        while (joins := hosts & (settled[a] == 0) & (settled[b] > 0)).any():
            settled[a[joins]] = settled[b[joins]]

    stranded = (settled == 0) & (label > 0)
    settled[stranded] = label.max() + 1 + components(len(label), a, b)[stranded]
    return settled[component]
