"""The pilot: a chain's first exact iterations, which show how hard its later ones must work.

Most pictures mix quickly, and a few need several times the moves. Each chain is judged by the
*other* chains' pilots. Its moves thus do not depend on its own past, and it stays exact.
"""

import numpy as np

from dpseg.mixture.trace import KPosterior

LENGTH = 170
_RHATS, _EFFORTS = (1.15, 1.4), (1, 5)  # So short a run often has an R-hat above 1.1 by chance.


def efforts(traces: np.ndarray) -> list[int]:
    """The factor on each chain's rounds, given K over the pilots: (chains, iterations)."""
    if len(traces) == 1:
        return [1]
    others = (KPosterior(np.delete(traces, own, axis=0), 0) for own in range(len(traces)))
    return [_effort(k) for k in others]


def _effort(k: KPosterior) -> int:
    still = 1.0 if k.agree else np.inf
    return round(np.interp(k.rhat or still, _RHATS, _EFFORTS))
