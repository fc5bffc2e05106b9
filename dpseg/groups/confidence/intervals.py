"""An interval for each group's share, from the share that is expected to be wrong.

It covers the model's own doubt, and not a group that is the wrong thing altogether.
"""

import numpy as np

# Errors in opposite directions cancel, the more so the more there are. So a share's error grows as
# the root of what is in doubt. The factor gives 90% coverage on simulated specimens, told the count.
_FACTOR = 0.29
_STEEPEST = 3  # But the interval reaches no further than so many times what is in doubt.


def share_intervals(shares: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """(G, 2) the lowest and highest share of each group. `wrong` (G,) is what each may lose.

    What one loses, the others gain in proportion to their own doubt.
    """
    rivals = (1 - np.eye(len(wrong))) * (wrong + 1e-12)
    passed = wrong[:, None] * rivals / rivals.sum(axis=1, keepdims=True).clip(1e-30)
    doubts = np.column_stack([passed.sum(axis=1), passed.sum(axis=0)])
    reach = np.minimum(_FACTOR * np.sqrt(doubts), _STEEPEST * doubts)
    return (shares[:, None] + [-1, 1] * reach).clip(0, 1)
