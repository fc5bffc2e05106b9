"""How two mixtures differ: which clusters they share, and into what parts the others fall."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

# Two clusters are alike if a swap costs less log likelihood than this: in all, plus for each point.
_SLACK, _SLACK_A_POINT = 12.0, 0.2
_LINKED = 0.15  # Clusters are linked if one would take this share of the other's points.


class Clusters(NamedTuple):
    """Atoms, with the terms whose inner product is the symmetrised KL divergence between two."""

    atoms: np.ndarray
    left: np.ndarray  # (K, 2 (1 + D)²) second moments, then precisions
    right: np.ndarray  # Precisions, then second moments

    @classmethod
    def of(cls, atoms: np.ndarray) -> "Clusters":
        roots, rows = roots_of(atoms), np.tril(atoms)[:, 1:]
        moments = (roots @ roots.transpose(0, 2, 1)).reshape(len(atoms), -1)
        precisions = (rows.transpose(0, 2, 1) @ rows).reshape(len(atoms), -1)
        return cls(atoms, np.hstack([moments, precisions]), np.hstack([precisions, moments]))

    @classmethod
    def joined(cls, some: list["Clusters"]) -> "Clusters":
        return cls(*map(np.concatenate, zip(*some, strict=True)))

    def take(self, chosen: np.ndarray) -> "Clusters":
        return Clusters(*(field[chosen] for field in self))


class Difference(NamedTuple):
    """Indices into two mixtures."""

    only_first: np.ndarray
    only_second: np.ndarray
    shared: np.ndarray  # (2, n) the clusters that they share, those that moved most first
    moved: np.ndarray  # (n,) about the log likelihood that each of those would lose by a swap


def roots_of(atoms: np.ndarray) -> np.ndarray:
    """The triangles that map (1, standard normals) to (1, a point of the cluster)."""
    whiteners = np.tril(atoms)
    whiteners[:, 0, 0] = 1
    return np.tril(np.linalg.inv(whiteners))


def _losses(these: Clusters, those: Clusters) -> tuple[np.ndarray, np.ndarray]:
    """For each two clusters, the cost of a swap, and the most that it is if they are alike."""
    # Not by BLAS, whose threads would then spin on the chains' cores
    divergence = np.einsum("ik,jk->ij", these.left, those.right) / 2 - (these.atoms.shape[1] - 1)
    a, b = these.atoms[:, :1, 1], those.atoms[:, 0, 1]
    size = (a + b) / 2
    return size * divergence + (a - b) ** 2 / size, _SLACK + _SLACK_A_POINT * size


def is_among(mixture: Clusters, others: list[Clusters]) -> bool:
    """Whether one of the others has the same clusters, in any order."""
    count = len(mixture.atoms)
    if not (rivals := [other for other in others if len(other.atoms) == count]):
        return False
    alike = np.less(*_losses(mixture, Clusters.joined(rivals))).reshape(count, -1, count)
    return bool((alike.any(axis=0).all(axis=1) & alike.any(axis=2).all(axis=0)).any())


def difference(first: Clusters, second: Clusters) -> Difference:
    """Two clusters are shared if they are alike, and each is the other's nearest."""
    loss, limit = _losses(first, second)
    relative, own = loss / limit, np.arange(len(loss))
    nearest = relative.argmin(axis=1)
    kept = (relative.argmin(axis=0)[nearest] == own) & (relative[own, nearest] < 1)
    shared, unmatched = np.array([own[kept], nearest[kept]]), np.ones(loss.shape[1], bool)
    unmatched[shared[1]] = False
    moved = loss[*shared]
    order = np.argsort(-moved, kind="stable")
    return Difference(own[~kept], np.flatnonzero(unmatched), shared[:, order], moved[order])


def crossovers(host: Clusters, donor: Clusters) -> Iterator[Clusters]:
    """The host with each connected part of their difference taken from the donor in turn."""
    own, other, *_ = difference(host, donor)
    if len(own) + len(other) < 3:
        return
    linked = _shares(host.atoms, donor.atoms[other])[own] > _LINKED
    linked |= _shares(donor.atoms, host.atoms[own])[other].T > _LINKED
    left = np.ones(len(other), bool)
    while left.any():
        part = np.arange(len(other)) == left.argmax()
        while ((grown := part | linked[linked[:, part].any(axis=1)].any(axis=0)) != part).any():
            part = grown
        left &= ~part
        staying = np.delete(np.arange(len(host.atoms)), own[linked[:, part].any(axis=1)])
        yield Clusters.joined([host.take(staying), donor.take(other[part])])


def _shares(mixture: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """(K, n) the share of each atom's points that each of a mixture's clusters would take.

    An atom's points are its sigma points: two on each axis, with its mean and covariance.
    """
    columns = mixture.shape[1] - 1
    axes = np.sqrt(columns) * np.eye(columns)
    points = roots_of(atoms) @ np.vstack([np.ones(2 * columns), np.hstack([axes, -axes])])
    whitened = np.einsum("kdj,njs->kdns", np.tril(mixture)[:, 1:], points)
    terms = (np.log(mixture[:, 0, 1]) + mixture[:, 0, 0])[:, None, None] - (whitened**2).sum(1) / 2
    shares = np.exp(terms - terms.max(axis=0))
    return (shares / shares.sum(axis=0)).mean(axis=2)
