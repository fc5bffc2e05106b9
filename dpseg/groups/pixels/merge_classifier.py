"""The merge classifier: a small network that gives the log odds that two subclasses are two kinds.

Its hidden units let one feature count only when another does: a thin subclass is mixed pixels if it
lies on a slope, and a line if it does not.
"""

import numpy as np

from dpseg.groups.pixels.merge_features import NAMES
from dpseg.weights.dense import Network, load_network

WEIGHTS = "pixel-merges"
_SHARE = NAMES.index("share of the smaller")
_HUE = NAMES.index("separation that shading cannot give")
_NEAR = NAMES.index("interior of the smaller, near")
_FAR = NAMES.index("interior of the smaller, far")


def fitted_classifier() -> Network:
    return load_network(WEIGHTS, NAMES)


def risk_adjusted_odds(classifier: Network, features: np.ndarray) -> np.ndarray:
    """The log odds (n,), plus the log ratio of what the two mistakes would cost.

    Cutting a large thing in two spoils many pixels. Losing a small, solid thing of a hue of its own
    spoils few, but it is what the picture was taken for: a lesion, a stain, rust.
    """
    share = np.exp(features[:, _SHARE])
    large = np.interp(share, (0, 0.15), (0, 0.8))
    small = np.interp(share, (0.08, 0.12), (5, 0))
    own_hue = np.interp(features[:, _HUE], (1.8, 2.3), (0, 1))
    solid = np.interp(features[:, _NEAR], (0.6, 0.75), (0, 1))
    solid *= np.interp(features[:, _FAR], (0.08, 0.2), (0, 1))
    return classifier(features) - large + small * own_hue * solid
