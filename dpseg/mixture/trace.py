"""The chains' traces, and the posterior of K with its convergence diagnostics."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dpseg.mixture import diagnostics

AGREEING_RHAT = 1.1  # Gelman and Rubin's customary limit
_APART_RHAT = 1.2  # Above it, a longer run of the same sampler seldom helps.
_SETTLED_RHAT, _SETTLED_ESS = 1.04, 100  # Stricter, since stopping on a figure flatters it


@dataclass(frozen=True, eq=False)
class KPosterior:
    """The number of clusters, pooled over the chains after burn-in.

    Attributes:
        trace: (chains, iterations) K after each iteration, burn-in included.
        burn_in: How many iterations of each chain are left out of every summary.
        stopped: What ended the run: "iters", or with `iters="auto"` "agreed", "stuck" or "cap".
    """

    trace: np.ndarray
    burn_in: int
    stopped: str = "iters"

    @property
    def _kept(self) -> np.ndarray:
        return self.trace[:, self.burn_in :]

    @cached_property
    def posterior(self) -> dict[int, float]:
        """The share of the kept draws at each K."""
        values, counts = np.unique(self._kept, return_counts=True)
        return dict(zip(values.tolist(), (counts / counts.sum()).tolist(), strict=True))

    @property
    def mode(self) -> int:
        return max(self.posterior, key=self.posterior.__getitem__)

    @property
    def mean(self) -> float:
        return float(self._kept.mean())

    @cached_property
    def rhat(self) -> float | None:
        """None if K stands still within every half chain, or there are under four draws."""
        return diagnostics.rhat(self._kept)

    @cached_property
    def ess(self) -> float | None:
        return diagnostics.effective_size(self._kept)

    @property
    def moves(self) -> float:
        """The share of kept iterations in which K changed."""
        changed = np.diff(self._kept) != 0
        return float(changed.mean()) if changed.size else 0.0

    @property
    def agree(self) -> bool:
        """Whether the chains tell the same story."""
        return len(self.posterior) == 1 if self.rhat is None else self.rhat <= AGREEING_RHAT

    @property
    def apart(self) -> bool:
        """Whether the chains seem to be in different modes."""
        return not self.agree if self.rhat is None else self.rhat > _APART_RHAT

    @property
    def settled(self) -> bool:
        """Whether the chains agree closely, on enough effective draws to stop."""
        if self.rhat is None or self.ess is None:
            return self.agree
        return self.rhat <= _SETTLED_RHAT and self.ess >= _SETTLED_ESS

    def record(self) -> dict[str, Any]:
        return {
            "mode": self.mode,
            "mean": self.mean,
            "posterior": {str(k): share for k, share in self.posterior.items()},
            "rhat": self.rhat,
            "ess": self.ess,
            "moves": self.moves,
            "chain_means": self._kept.mean(axis=1).tolist(),
            "chains_agree": self.agree,
            "stopped": self.stopped,
        }

    def __repr__(self) -> str:
        return f"KPosterior(mode={self.mode}, mean={self.mean:.2f}, rhat={self.rhat})"


def unmoved_notes(k: KPosterior) -> tuple[str, ...]:
    """Agreement is judged by how K moves, so it says little of chains in which it does not."""
    note = (
        f"K never moved from {k.mode}, so the chains' agreement cannot be checked, "
        "and other values may have been missed; compare another --seed"
    )
    return (note,) * (len(k.posterior) == 1)


@dataclass(frozen=True, eq=False)
class Trace:
    """Arrays of shape (chains, iterations), burn-in included.

    Attributes:
        k: The number of clusters.
        log_joint: log p(X, z), in the data's own units.
        alpha: The concentration, which varies if it is learned.
        seconds: The time since the chain began.
        prior_scale: S₀ over eq. 71's, which varies if it is learned.
    """

    k: np.ndarray
    log_joint: np.ndarray
    alpha: np.ndarray
    seconds: np.ndarray
    prior_scale: np.ndarray
