"""Metropolis-Hastings moves that split, merge or replace clusters, with the labels summed out.

Given the partition z, draw weights w_k ~ Gamma(N_k − σ), where σ is the discount, and atoms θ_k.
Summing the joint density over the labels then leaves

    π(w, θ) = Π_k [ open(k − 1) · w_k^(−1−σ) e^(−w_k) / Γ(1 − σ) · H(θ_k) ]
              · Π_i Σ_k w_k f(x_i | θ_k).

A move changes (w, θ) by Metropolis-Hastings under π, and draws new labels given the result. Those
labels must leave no cluster empty, or the whole move is undone. Since points are free to go to
any cluster, a split need not explain exactly the points that its parent held: that is what stops
split-merge moves on labels from being accepted on large data.

`rounds` alternates sweeps and moves. A `move` is one try at a split or a merge: it picks its
clusters (`choice`), fits new ones by EM (`cut`, `launch`), and draws from a Laplace approximation
at that fit (`offsets`, `proposal`). A `jump` goes between two of the local `modes`, which the
`mode_library` has paired.
"""

from dpseg.mixture.split_merge.rounds import step, with_blocked_sweeps

__all__ = ["step", "with_blocked_sweeps"]
