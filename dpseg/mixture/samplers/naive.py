"""The paper's Algorithm 1 (Neal's 1): every point redraws its own θ given the others' (eq. 44).

Points that share a θ contribute equal terms to eq. 44, so adding those up gives the first half of
Algorithm 2 exactly. What is missing is the second half: a cluster's θ never changes, and the
cluster can only move by its points leaving one at a time.
"""

from dpseg.mixture.samplers.gibbs import reseat as step

__all__ = ["step"]
