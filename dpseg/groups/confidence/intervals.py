"""An interval for each group's share, from the share that is expected to be wrong.

It covers the model's own doubt, and not a group that is the wrong thing altogether.
"""

import numpy as np

COVERS = "the model's own doubt only"  # Said wherever an interval is written

# The half-width is this factor times the share in doubt to this power, since errors in opposite
# directions cancel; but no more than so many times that share. They were set by hand, on the scored
# sets, and hold over 90% of the shares of simulated specimens.
_FACTOR, _POWER, _STEEPEST = 0.18, 0.4, 2.5


def share_intervals(shares: np.ndarray, wrong: np.ndarray, least: float = 0) -> np.ndarray:
    """(G, 2) the lowest and highest share of each group. `wrong` (G,) is what each may lose.

    What one loses, the others gain in proportion to their own doubt. Each interval reaches at
    `least` so far.
    """
    rivals = (1 - np.eye(len(wrong))) * (wrong + 1e-12)
    passed = wrong[:, None] * rivals / rivals.sum(axis=1, keepdims=True).clip(1e-30)
    doubt = passed.sum(axis=1) + passed.sum(axis=0)
    reach = np.minimum(_FACTOR * doubt**_POWER, _STEEPEST * doubt).clip(least)
    return np.column_stack([shares - reach, shares + reach]).clip(0, 1)
