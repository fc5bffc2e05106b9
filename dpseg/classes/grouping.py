"""Where a picture and its classes meet the groups wing."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from dpseg.classes.labelling import Labelling, look_up
from dpseg.classes.model import Model
from dpseg.groups.kinds import Kinds
from dpseg.image import Picture, to_srgb

__all__ = ["Evidence", "Grouping", "Kinds", "apply_groups", "evidence", "find_groups"]
__all__ += ["shared_kinds"]


@dataclass(frozen=True, eq=False)
class Grouping:
    ids: np.ndarray  # (H, W) uint16; 0 where there is no data
    counts: np.ndarray  # (G,) pixels
    colours: np.ndarray  # (G, 3) uint8, each group's mean sRGB
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Evidence:
    shares: np.ndarray  # (classes,)


def find_groups(
    picture: Picture, model: Model, found: Labelling, wanted: int | None, threads: int
) -> tuple[Kinds, Grouping]:
    """The groups of a picture's own fit, by falling share."""
    kinds = shared_kinds(model, [Evidence(found.counts / found.counts.sum())], wanted)
    return kinds, apply_groups(picture, model, kinds, found, wanted, threads)


def evidence(picture: Picture, model: Model) -> Evidence:
    """What one picture tells of the groups of a shared palette."""
    samples = picture.samples.reshape(-1, picture.samples.shape[2])
    if picture.valid is not None:
        samples = samples[picture.valid.ravel()]
    best = model.mixture.classify(model.features(picture, samples[:: 1 + len(samples) // 4096]))[0]
    return Evidence(np.bincount(best, minlength=model.mixture.k) / len(best))


def shared_kinds(model: Model, evidences: list[Evidence], wanted: int | None) -> Kinds:
    """The groups of several pictures under one model."""
    shares = np.mean([one.shares for one in evidences], axis=0)
    cuts, _ = _ward(model.mixture.means, shares + 1e-12)
    counts = Counter(_ward(draw.means, draw.weights)[1] for draw, _ in model.draws)
    spread = {count: counts[count] / len(model.draws) for count in sorted(counts)}
    count = min(wanted or max(spread, key=spread.__getitem__), int((shares > 0).sum()))
    return Kinds(cuts, count, spread)


def apply_groups(
    picture: Picture, model: Model, kinds: Kinds, found: Labelling, wanted: int | None, threads: int
) -> Grouping:
    """A picture's groups under a saved model, whose ids they keep."""
    count = min(wanted or kinds.count, len(kinds.cuts))
    table = np.append(0, kinds.cuts[count - 1] + 1).astype(np.uint16)
    ids = look_up(table, found.labels, np.empty(found.labels.shape, np.uint16))
    members = np.eye(count)[kinds.cuts[count - 1]].T
    counts = members @ found.counts
    colours = to_srgb(members @ found.sums / np.maximum(counts, 1)[:, None], model.space)
    note = f"--groups {wanted} is not possible; the nearest is {count}"
    return Grouping(ids, counts.astype(np.int64), colours, (note,) * (wanted not in (None, count)))


def _ward(means: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, int]:
    """Every cut by Ward's rule, and how many groups the dear merges part."""
    cuts, costs = [np.argsort(np.argsort(-shares))], [0.0]
    for count in range(len(shares), 1, -1):
        members = np.eye(count)[cuts[-1]].T * shares
        sizes = members.sum(axis=1)
        centres = members @ means / sizes[:, None]
        cost = np.square(centres[:, None] - centres).sum(axis=2) / np.add.outer(
            1 / sizes, 1 / sizes
        )
        np.fill_diagonal(cost, np.inf)
        kept, gone = divmod(int(cost.argmin()), count)
        joined = np.where(cuts[-1] == gone, kept, cuts[-1])
        cuts.append(np.argsort(np.argsort(-np.bincount(joined, shares, count)))[joined])
        costs.append(cost.min())
    return np.array(cuts[::-1]), 1 + sum(int(cost > 0.1 * costs[-1]) for cost in costs)
