"""Label pixels as subject or background by a minimum cut, which is cheap along sharp edges."""

import numpy as np
from scipy import ndimage

_SLOPE = 9  # Pixels over which a slope is taken
_PACE = 0.35  # The primal step, times the greatest cost


def sharpness(colours: np.ndarray) -> np.ndarray:
    """(2, h, w) the squared step to the next row and column, less the slope around it.

    So a soft shadow has no edge. `colours` is (3, h, w).
    """
    steps = np.zeros((2, *colours.shape[1:]), np.float32)
    for axis, out in enumerate(steps):
        step = np.diff(colours, axis=axis + 1, append=colours.take([-1], axis + 1))
        step = ndimage.uniform_filter1d(step, 3, 2 - axis)
        sudden = step - ndimage.uniform_filter1d(step, _SLOPE, axis + 1)
        np.minimum(np.square(step).sum(axis=0), np.square(sudden).sum(axis=0), out=out)
    return steps


def minimum_cut(gains: np.ndarray, costs: np.ndarray, start: np.ndarray, steps: int) -> np.ndarray:
    """The mask (h, w) whose `gains`, less the `costs` (2, h, w) of the pairs it parts, are most.

    The relaxation to [0, 1] has the same optimum. This is Chambolle and Pock's (2011) algorithm 1.
    """
    width, pace = gains.shape[1], np.float32(_PACE / max(costs.max(), 1e-6))
    # In units in which the primal step is 1, and so the dual step is 1/8.
    gains, limits = (gains * pace).astype(np.float32).ravel(), (costs * pace).astype(np.float32)
    limits[1, :, -1] = 0
    inside = start.astype(np.float32).ravel()
    ahead = inside / 8
    links = [(lag, one.ravel()[:-lag]) for lag, one in zip((width, 1), limits, strict=True)]
    flows = [(lag, -most, most, np.zeros_like(most)) for lag, most in links]
    for _ in range(steps):
        moved = inside + gains
        for lag, least, most, flow in flows:
            flow += ahead[lag:]
            flow -= ahead[:-lag]
            np.minimum(np.maximum(flow, least, out=flow), most, out=flow)
            moved[:-lag] += flow
            moved[lag:] -= flow
        moved.clip(0, 1, out=moved)
        np.subtract(moved / 4, inside / 8, out=ahead)
        inside = moved
    return inside.reshape(start.shape) > 0.5
