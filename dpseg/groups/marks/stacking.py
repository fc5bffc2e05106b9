"""Weigh the views, the scales and the strokes' position into one score for each kind.

This is stacked generalisation (Wolpert, 1992): a small network is given each view's answer with
that view's cross-validated reliability. It runs in stages, each of which also sees the answer
before it averaged over regions and over lookalikes (auto-context; Tu, 2008). It knows no kind by
name: it scores one kind against the best of the others.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dpseg.groups.marks import tuned
from dpseg.groups.marks.averages import AVERAGES, Averages
from dpseg.groups.marks.descriptors import LAYOUT, frame_contact
from dpseg.groups.marks.mixtures import PIXEL_VIEWS, VIEWS, Mixtures, margins
from dpseg.groups.marks.pixels import CODEWORDS
from dpseg.groups.marks.plane import Plane
from dpseg.groups.marks.shift import Shift
from dpseg.groups.marks.strokes import Marked
from dpseg.regions.cut import geodesic
from dpseg.regions.operations import sum_by
from dpseg.weights import read_weights
from dpseg.weights.dense import Network

WEIGHTS = "marks"

# A pixel departs from its superpixel by five tables of evidence: the marks' three views of it,
# and how the last stage labelled its codeword and its smoothed codeword.
READS = np.array([1, 2, 2, 1, 2])
_NEARNESS = ("length", "borders", "colour", "merge tree", "near heat", "far heat")
_UNUSUAL = [VIEWS.index(v) for v in ("colour of the superpixel", "all of the superpixel", "tokens")]
FIXED = (
    *(f"{what}: {view}" for what in ("lead", "reliability", "trusted lead") for view in VIEWS),
    *(f"pixels' lead, {where}" for where in ("by region", "near")),
    *(f"density: {VIEWS[view]}" for view in _UNUSUAL),
    *(f"{whose} {name}" for whose in ("own", "kind's", "kind's lead in") for name in LAYOUT),
    *(f"{what} by {name}" for what in ("nearness", "lead in nearness") for name in _NEARNESS),
    "marked pixels",
    "marked pixels of others",
    "kind is marked here",
    "kinds marked here",
    "purity of regions",
    "strokes",
    "kinds",
    "area",
    "has tokens",
    *(f"{part} within regions" for part in ("colour", "texture")),
)
_COMPARED = (
    "lead: smoothed pixel",
    "lead: texture of the region",
    "lead: layout",
    "lead: all, linear",
    "lead: tokens, linear",
    "lead in nearness by merge tree",
)
CONTEXT = (
    *(f"{what} over {name}" for what in ("lead", "agreement") for name in AVERAGES),
    *(f"agreement with {name}" for name in _COMPARED),
    "share",
    "share of the frame",
)
INPUTS = FIXED + CONTEXT


@dataclass(frozen=True, eq=False)
class Scores:
    """A pixel's score for kind k is base[s, k] + Σ weights[s, k, j] · evidence[w, k, j].

    s is its superpixel, and w the codeword that table j `READS`. `chances` (K, n) are those of the
    superpixels as wholes.
    """

    chances: np.ndarray
    base: np.ndarray
    weights: np.ndarray
    evidence: np.ndarray

    @classmethod
    def of_one_kind(cls, superpixels: int) -> Self:
        shapes = (superpixels, 1), (superpixels, 1, len(READS)), (CODEWORDS, 1, len(READS))
        return cls(np.ones((1, superpixels), "f4"), *(np.zeros(shape, "f4") for shape in shapes))

    def at(self, pixels: np.ndarray) -> np.ndarray:
        """(K, ...) the scores of some `Plane.pixels` (3, ...)."""
        total = self.base.T.take(pixels[0], axis=1)
        for weights, evidence, row in zip(self.weights.T, self.evidence.T, READS, strict=True):
            total += weights.take(pixels[0], axis=1) * evidence.take(pixels[row], axis=1)
        return total


@dataclass(frozen=True, eq=False)
class Inputs:
    """What the marks say of one slice: `fixed` (K, FIXED, n), and `tables` (K, 3, codewords)."""

    averages: Averages
    has_tokens: bool
    fixed: np.ndarray
    tables: np.ndarray

    @classmethod
    def of(
        cls, plane: Plane, mixtures: Mixtures, marked: Marked | None, shift: Shift | None = None
    ) -> Self:
        kinds, count, described = len(mixtures.weights), len(plane.graph), plane.descriptors
        undone = (shift or Shift.none(len(described.variance))).undone
        tables = np.tanh(mixtures.of_codewords(undone(plane.codebook.colours)))
        standard = replace(described, appearance=undone(described.appearance))
        leads, densities = mixtures.of_superpixels(standard)
        leads = np.concatenate(
            [superpixel_means(plane.averages, tables), np.arcsinh(leads)], axis=1
        )
        reliability = mixtures.reliability[..., None]
        typical = (mixtures.weights @ mixtures.points.layout)[..., None]
        unexplained = np.diag(described.within) / described.variance.clip(1e-12)
        unexplained[described.variance == 0] = 0
        channels = len(plane.spread)
        has_tokens = mixtures.points.tokens.size > 0 and described.tokens is not None
        graph, by_pixel = plane.graph, leads[:, 1].T
        pooled = graph.pooled(by_pixel, graph.level(80)), plane.averages.diffused(by_pixel)[0]
        parts = [
            leads,
            (reliability + reliability.mean(axis=0)) / 2,
            leads * reliability.mean(axis=0).clip(0),
            np.transpose(pooled, (2, 0, 1)),
            densities[:, np.subtract(_UNUSUAL, len(PIXEL_VIEWS))],
            described.layout.T,
            typical,
            margins(typical),
            *_position(plane, np.unique(mixtures.points.ids), marked),
            1 / mixtures.strokes[:, None, None],
            [[1 / kinds]],
            np.log(plane.graph.area)[None],
            [[has_tokens]],
            [[unexplained[0]], [unexplained[2 * channels : 2 * channels + 10].mean()]],
        ]
        whole = [np.broadcast_to(part, (kinds, np.shape(part)[-2], count)) for part in parts]
        return cls(plane.averages, has_tokens, np.concatenate(whole, axis=1, dtype="f4"), tables)

    def vote(self) -> np.ndarray:
        """(K, n) chances to start from: the views' answers, each by its reliability."""
        count = len(VIEWS)
        say = np.exp(4 * self.fixed[:, count : 2 * count, 0].mean(axis=0))
        say *= self.fixed[:, :count].any(axis=(0, 2)) + 1e-9
        return softmax(2 * (say / say.sum()).astype(np.float32) @ self.fixed[:, :count])

    def context(self, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(K, CONTEXT, n) averages of the last chances, and (K, 5, codewords) the evidence."""
        graph, share = self.averages.graph, chances @ self.averages.graph.area
        averages, by_codeword = self.averages.of_chances(chances, self.has_tokens)
        found, count = np.zeros((len(chances), len(CONTEXT), len(graph)), "f4"), averages.shape[1]
        found[:, :count] = margins(np.log(averages + 0.03))
        # How much of a kind's variation each average keeps, and so how far it may be trusted
        centred = (chances - share[:, None]) * graph.area / (share * (1 - share) + 1e-4)[:, None]
        found[:, len(AVERAGES) :][:, :count] = averages @ centred[..., None]
        compared = self.fixed[:, [FIXED.index(name) for name in _COMPARED]].astype(np.float32)
        found[:, 2 * len(AVERAGES) : -2] = np.tanh(2 * compared) @ centred[..., None]
        on_frame = frame_contact(graph) + 1e-9
        found[:, -2:] = np.stack([share, chances @ on_frame / on_frame.sum()], axis=1)[..., None]
        return found, np.concatenate([self.tables, margins(by_codeword)], axis=1)

    def scores(self, stages: Sequence[Network]) -> Scores:
        chances = self.vote()
        for stage in stages:
            context, evidence = self.context(chances)
            outputs = forward(stage, self.fixed, context)
            chances = softmax(outputs[:, 0])
        weights = np.logaddexp(0, outputs[:, 1:])
        base = outputs[:, 0] - (weights * superpixel_means(self.averages, evidence)).sum(axis=1)
        by_row = (np.ascontiguousarray(np.moveaxis(a, -1, 0)) for a in (base, weights, evidence))
        return Scores(chances, *by_row)


def forward(stage: Network, fixed: np.ndarray, context: np.ndarray) -> np.ndarray:
    """(K, 1 + tables, n): each superpixel's score, and the tables' weights before a softplus."""
    inputs = (np.vstack(pair, dtype=np.float32).T for pair in zip(fixed, context, strict=True))
    return np.stack([stage(one).T for one in inputs])


@functools.cache
def fitted_stages() -> list[Network]:
    """The file's arrays have the stages along their first axis."""
    arrays = read_weights(WEIGHTS, INPUTS)
    stages = range(len(arrays["lowest"]))
    return [Network.of({key: a[stage] for key, a in arrays.items()}) for stage in stages]


def softmax(scores: np.ndarray) -> np.ndarray:
    """Over the first axis."""
    powers = np.exp((scores - scores.max(axis=0)).clip(-30))
    return powers / powers.sum(axis=0)


def superpixel_means(averages: Averages, tables: np.ndarray) -> np.ndarray:
    """(K, J, n) of the first J tables (K, J, codewords)."""
    means = [averages.histograms[READS[j] - 1] @ tables[:, j].T for j in range(tables.shape[1])]
    return np.transpose(means, (2, 0, 1))


def _position(plane: Plane, ids: np.ndarray, marked: Marked | None) -> list[np.ndarray]:
    """How near each superpixel is to each kind's strokes in this slice, in several senses."""
    graph = plane.graph
    seeds = np.zeros((len(ids), len(graph)), np.float32)
    if marked is not None:
        known = np.isin(marked.ids, ids)
        np.add.at(
            seeds,
            (np.searchsorted(ids, marked.ids[known]), marked.superpixels[known]),
            np.float32(1),
        )
    here = seeds.any(axis=1)
    nearness = np.zeros((len(ids), len(_NEARNESS), len(graph)), np.float32)
    for kind in np.flatnonzero(here):
        sources = np.flatnonzero(seeds[kind])
        for number, tolls in enumerate(plane.tolls):
            nearness[kind, number] = np.log(4.01 / (geodesic(tolls, sources, 4) + 0.01))
    purity = np.zeros(len(ids))  # How little of the other kinds' strokes a kind's regions hold
    shares = seeds / seeds.sum(axis=1, keepdims=True).clip(1)
    if here.any():
        for regions in map(graph.level, tuned.LEVELS):
            held = sum_by(regions, shares.T, int(regions.max()) + 1)
            nearness[:, 3] += (held.T > 0).take(regions, axis=1) / np.float32(3)
            purity += (held**2 / held.sum(axis=1, keepdims=True).clip(1e-9)).sum(axis=0)
        heat = np.transpose(plane.averages.diffused((shares / graph.area).T), (2, 0, 1))
        nearness[:, 4:] = np.log1p(1e3 * heat.clip(0)) / 2
    # Distance from a kind's strokes counts against it only if every kind is marked in this slice.
    lead = margins(nearness) * here.all()
    pixels = graph.area * plane.picture.usable
    own, others = (np.sqrt((s / pixels).clip(0, 1))[:, None] for s in (seeds, seeds.sum(0) - seeds))
    of_kinds = np.column_stack([here, np.full(len(ids), here.mean()), purity / len(tuned.LEVELS)])
    return [nearness, lead, own, others, of_kinds[..., None]]


def scores_of(
    plane: Plane, mixtures: Mixtures, marks: np.ndarray | None, shift: Shift | None = None
) -> Scores:
    """`marks` (H, W) are the slice's own, if it has any."""
    if len(mixtures.weights) == 1:
        return Scores.of_one_kind(len(plane.graph))
    marked = None if marks is None else Marked.of(plane, marks)
    return Inputs.of(plane, mixtures, marked, shift).scores(fitted_stages())
