"""Divide the maps into strata by group and by confidence, and draw points within each.

Doubtful pixels get more points, by Neyman's allocation. The confidence only steers: the estimates
are unbiased however wrong it is. One picture is in memory at a time.
"""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from dpseg.accuracy.matching import folded
from dpseg.accuracy.points.sample import Design, Point, Sample, Stratum
from dpseg.accuracy.results import Group, Result
from dpseg.arrays import strips
from dpseg.errors import InputError, WarningNote, warnings_among
from dpseg.groups.marks.marks import matching

# These three were chosen for the intervals' width on nuclei-stained, glands and alloy.
_LEAST_ERROR = 0.06  # That is expected of a certain pixel, since the confidence may be too high
_POINTS_A_STRATUM, _MOST_STRATA = 15, 8  # The latter of one group
_EQUAL = 0.15  # The share of the points that is divided equally, so that a rare group has some
_LEVELS = 256  # Of the confidence


class Frame:
    """All the pixels that a point may fall on, each with its cell: a group and a confidence."""

    def __init__(self, results: Sequence[Result]) -> None:
        self.results, self.notes = results, list[str]()
        self.groups, self._places = _common_groups(results, self.notes)
        self._sizes, self._unit, self._hectares = _pixel_sizes(results, self.notes)

    def design(self, points: int) -> Design:
        """For a sample of this size."""
        pixels, sizes = np.zeros((2, 2 * len(self.groups) + 1, _LEVELS))
        for result, size in self._parts():
            cells = self._cells(result)
            for run in strips((len(cells), 1), 1 << 21):
                counts = np.bincount(cells[run], minlength=pixels.size).reshape(pixels.shape)
                pixels, sizes = pixels + counts, sizes + size * counts
        own, marked = slice(1, 1 + len(self.groups)), slice(1 + len(self.groups), None)
        if not pixels[own].any():
            raise InputError("every pixel is marked, so none is left to check")
        if count := int(pixels[marked].sum()):
            self.notes.append(
                f"{count:,} marked pixels count in the shares, but not in the accuracy"
            )
        return Design(
            groups=self.groups,
            strata=list(_strata(self.groups, pixels[own], sizes[own], points)),
            marked=sizes[marked].sum(axis=1).tolist(),
            unit=self._unit,
            hectares=self._hectares,
            stack=any(one.shape[0] > 1 for one in self.results),
            inputs={one.name: one.input for one in self.results},
            digests={one.name: one.digest() for one in self.results},
            notes=list(self.notes),
            warnings=list(warnings_among(self.notes)),
        )

    def strata_of(self, result: Result, design: Design) -> np.ndarray:
        """(slices, H, W): each pixel's stratum, or −1 if it is marked or has no data."""
        table = np.full((2 * len(self.groups) + 1, _LEVELS), -1, np.int16)
        ids = [one.id for one in self.groups]
        for number, one in enumerate(design.strata):
            table[1 + ids.index(one.group), one.lowest : one.highest + 1] = number
        return table.ravel()[self._cells(result)].reshape(result.shape)

    def extend(self, sample: Sample, total: int) -> None:
        """Add points, without replacement, until there are `total` or no pixel is left.

        Each pixel has an exponential clock whose rate is its size, and a stratum's first to ring
        are drawn. Only those first times are simulated, in each picture in turn.
        """
        rng = np.random.default_rng([sample.seed or 0, len(sample.points)])
        have = Counter(point.stratum for point in sample.points)
        wanted = _allocation(sample.design.strata, have, total) - have
        first: dict[int, list[tuple[float, Point]]] = {number: [] for number in wanted}
        for result, size in self._parts():
            strata = self.strata_of(result, sample.design)
            left, top = result.corner
            for point in (one for one in sample.points if one.picture == result.name):
                if 0 <= point.y - top < result.shape[1] and 0 <= point.x - left < result.shape[2]:
                    strata[point.z, point.y - top, point.x - left] = -1
            for number, count in wanted.items():
                pixels = np.flatnonzero(strata == number)
                chosen = rng.choice(pixels, min(count, len(pixels)), replace=False)
                rates = size * (len(pixels) - np.arange(len(chosen)))
                times = np.cumsum(rng.exponential(1 / rates)).tolist()
                places = np.transpose(np.unravel_index(chosen, result.shape))[:, ::-1].tolist()
                new = [Point(result.name, x + left, y + top, z, number) for x, y, z in places]
                first[number] = sorted([*first[number], *zip(times, new, strict=True)])[:count]
        drawn = [point for some in first.values() for _, point in some]
        sample.points += [drawn[index] for index in rng.permutation(len(drawn))]
        sample.answers += [None] * len(drawn)

    def _parts(self) -> Iterator[tuple[Result, float]]:
        """Each picture or tile, with the size of its pixels."""
        for result, size in zip(self.results, self._sizes, strict=True):
            yield from ((part, size) for part in result.parts())

    def _cells(self, result: Result) -> np.ndarray:
        """Flat indices into a table of confidences. Its rows: no data, groups, marked groups."""
        rows = self._places[result.model][result.map("groups")]
        if (marked := result.marked(self.notes)) is not None:
            rows[marked & (rows > 0)] += len(self.groups)
        rows *= _LEVELS
        if "group_confidence" in result.files:  # Results before 0.4 have none.
            rows += result.map("group_confidence")
        return rows.ravel()


def _strata(
    groups: Sequence[Group], pixels: np.ndarray, sizes: np.ndarray, points: int
) -> Iterator[Stratum]:
    """Cut each group's row of confidences into parts that need about as many points each."""
    error = np.minimum(np.linspace(1, 0, _LEVELS), 0.5) * (1 - 2 * _LEAST_ERROR) + _LEAST_ERROR
    demands = sizes * np.sqrt(error * (1 - error))
    totals = demands.sum(axis=1)
    shares = (1 - _EQUAL) * totals / totals.sum() + _EQUAL / np.count_nonzero(totals)
    for place in np.flatnonzero(totals).tolist():
        parts = int(np.clip(points * shares[place] // _POINTS_A_STRATUM, 1, _MOST_STRATA))
        demand = demands[place] / totals[place]
        part = ((demand.cumsum() - demand / 2) * parts).astype(int)
        for _, run in groupby(np.flatnonzero(demand).tolist(), part.__getitem__):
            at = list(run)
            size, count = float(sizes[place, at].sum()), int(pixels[place, at].sum())
            need = float(shares[place] * demand[at].sum())
            yield Stratum(groups[place].id, at[0], at[-1], size, count, need)


def _allocation(strata: Sequence[Stratum], have: Counter[int], total: int) -> Counter[int]:
    """Points by stratum: two each first, then in proportion, by Sainte-Laguë's rule."""

    def claim(number: int) -> tuple[int, float, int]:
        return min(counts[number], 2), (counts[number] + 0.5) / strata[number].demand, number

    counts = have.copy()
    claims = sorted(claim(n) for n, one in enumerate(strata) if counts[n] < one.pixels)
    for _ in range(total - counts.total()):
        if claims:
            number = heapq.heappop(claims)[2]
            counts[number] += 1
            if counts[number] < strata[number].pixels:
                heapq.heappush(claims, claim(number))
    return counts


def _common_groups(
    results: Sequence[Result], notes: list[str]
) -> tuple[list[Group], dict[int, np.ndarray]]:
    """The groups of all the pictures, and for each model a table from its ids to their places.

    Places count from 1. Groups of two models are one if they have one name, paint or id.
    """
    common, tables = list[Group](), dict[int, np.ndarray]()
    for result in (one for one in results if one.model not in tables):
        known, table = list(common), np.zeros(result.groups[-1].id + 1, np.int32)
        for group in result.groups:
            same = next((place for place, one in enumerate(known, 1) if _same(one, group)), None)
            if not same:
                taken = [one.id for one in common]
                common.append(group._replace(id=max(taken) + 1) if group.id in taken else group)
            table[group.id] = same or len(common)
        tables[result.model] = table
    if len(tables) > 1 and not all(group.marked for one in results for group in one.groups):
        notes.append(
            WarningNote(
                "the pictures were fitted apart, so a group may be another kind in each, which "
                "lowers the accuracy and widens the intervals; segment with --shared-palette"
            )
        )
    return common, tables


def _same(first: Group, second: Group) -> bool:
    if first.name and second.name:
        return folded(first.name) == folded(second.name)
    if first.paint and second.paint:
        return bool(matching({1: first.paint}, {1: second.paint})[1])
    return first.id == second.id


def _pixel_sizes(
    results: Sequence[Result], notes: list[str]
) -> tuple[list[float], str | None, float | None]:
    """Each picture's pixel's area or volume, their unit, and the hectares in that unit."""
    given = [one.pixel_size for one in results if one.pixel_size]
    unit = given[0].suited().unit if given else ""
    sizes = [own for size in given if (own := size.to(unit)) and bool(own.z) == bool(given[0].z)]
    if len(sizes) < len(results):
        if given:
            notes.append("not all the pictures have a pixel size of one kind, so no area is given")
        return [1.0] * len(results), None, None
    if not all(size.agrees(sizes[0]) for size in sizes):
        notes.append(
            "the pictures' pixels differ in size, so shares are of the area, not of pixels"
        )
    first = sizes[0]
    metres = first.to("m") if all(one.georeference for one in results) and not first.z else None
    hectares = (metres.x / first.x) ** 2 / 10_000 if metres else None
    return [s.x * s.y * (s.z or 1) for s in sizes], unit + ("³" if first.z else "²"), hectares
