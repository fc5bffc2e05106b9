"""The tuned constants of the subject.

All were set by hand while looking at the scored sets and at drawn products.
"""

import numpy as np

# Choosing the regions. The classifiers were fitted with the first three as they are.
REGIONS = 300  # The merge tree is cut into so many, and each is scored.
COARSER = (4, 8, 16, 32, 64, 128)  # Cuts within whose regions the scores and features are averaged
# The frame's top, bottom, left and right. Things stand on the bottom.
SIDES = np.array([1, 0.3, 1, 1])
LESSER = 0.2  # A separate part with less than this of the main part's area is left out.
LEVEL = 0.65  # Of the peak chance, above which a region is part of the subject
LEAST_CHANCE = 0.85  # Below this peak, nothing in the picture looks like a figure.
LEAST_SCORE = 0.48  # The same for the probe of the tokens
FRAME_WEIGHT = 0.2  # What a region loses of the probe's score if it looks like those on the frame
FRAME_RANGE = 0.15  # The cosine distance within which two regions look alike
SEED_LEVEL = 0.45  # Of the peak score, above which a region seeds the subject
RIDGE = 0.002  # The penalty of the second probe, which is fitted to the picture

STRAY = 0.45  # The most that a part scores which was left out

# Deciding pixels by their colours. Odds are in nats, and colours in 8-bit levels.
PRIOR = 4.0  # The log odds of a region that scores 1
COLOUR = 1.25  # The weight of the colours' log likelihood ratio
HANDICAP = 1.0  # Taken from that ratio, since the regions err by keeping background
MOST_ODDS = 4.0  # The ratio's bound
VAGUENESS = (7, 2)  # Noise on the colours that the subject's mixture, and the other, is given
ANY_COLOUR = -19.0  # The log density that either side has at least
BORDER = 35.0  # The cost of parting two neighbours where there is no edge
STEP, LIKE = 10, 0.02  # It is halved at so many times the median squared step; its least share
ROUNDS = 60  # Of the solver
PINHOLE = 0.003  # Of the subject's area: the least hole that the colours may make

# On a plain ground.
PLAIN, MOST = 0.035, 0.75  # The ground is plain if it predicts so much of the background so nearly.
HINT = 0.1  # Added to the scores by which pieces are weighed, since the regions may miss a pale one
GROUND_BORDER = 3.0  # In place of BORDER
ASTRAY = 0.05  # The share of either side's strokes that the ground may contradict

# Doubt.
LEVELS = (0.65, 0.3)  # A strict and a lenient threshold on the regions' scores
LEEWAY = 1.0  # The same for the ground's log odds, about 0
STABLE = 0.67  # Under this overlap between the two, there is a warning.

# Matting.
BAND = 4.0  # How far the matte may cut into the mask, in pixels of the regions' working size
OUTWARD = 0.5  # It may add only this share as much, since what it wrongly adds is a halo.
EPSILON = 1e-5  # Levin's ε: colours that vary by less than about its root say nothing of α.
FIDELITY = 0.02  # The mask's weight at the band's rim. It falls to nothing at the border.
HAZE = 0.06  # α within this of 0 or 1 is taken to be that.
ADRIFT = 0.01  # A piece that the matte parts from the mask goes if it has less than this of it.
