"""The tuned constants of the subject.

All were set by hand while looking at the scored sets, `objects` and `cutouts`.
"""

import numpy as np

# Choosing the regions. The classifiers were fitted with the first three as they are.
REGIONS = 300  # The merge tree is cut into so many, and each is scored.
COARSER = (4, 8, 16, 32, 64, 128)  # Cuts within whose regions the scores and features are averaged
# The frame's top, bottom, left and right. Things stand on the bottom.
SIDES = np.array([1, 0.3, 1, 1])
LESSER = 0.2  # A separate part with less than this of the main part's area is left out.
LEVEL = 0.6  # Of the peak chance, above which a region is part of the subject
LEAST_CHANCE = 0.85  # Below this peak, nothing in the picture looks like a figure.
LEAST_SCORE = 0.48  # The same for the probe of the tokens
FRAME_WEIGHT = 0.2  # What a region loses of the probe's score if it looks like those on the frame
FRAME_RANGE = 0.15  # The cosine distance within which two regions look alike
SEED_LEVEL = 0.45  # Of the peak score, above which a region seeds the subject
RIDGE = 0.002  # The penalty of the second probe, which is fitted to the picture

# Matting.
BAND = 5.0  # How far the matte may cut into the mask, in pixels of the regions' working size
OUTWARD = 0.5  # It may add only this share as much, since what it wrongly adds is a halo.
EPSILON = 1e-5  # Levin's ε: colours that vary by less than about its root say nothing of α.
FIDELITY = 0.02  # The mask's weight at the band's rim. It falls to nothing at the border.
HAZE = 0.06  # α within this of 0 or 1 is taken to be that.
