"""The tuned constants of the merge tree.

Saved groups of regions and saved marks rebuild the tree, so a change here changes what they give.
docs/methods/regions.md says what each rule earns.
"""

from dpseg.regions.scale import WORKING_PIXELS

# Superpixels and the order of merging: set by hand on BSDS500 train. The classifiers were fitted
# with these as they are.
EDGE_WEIGHT = 2.0  # Of the edge network's chance in the watershed's relief, beside the gradient
FLAT_SLOPE = 0.02  # Below it the edge map fades out, so that a flat colour stays one superpixel.
STEP_WEIGHT = 0.01  # Blurred edges round corners off; the step between two pixels restores them.
COARSE_REGIONS = 250  # With this few regions left, the coarse stage's features are affordable.
# Above so many regions, a round considers as many borders as this share of them.
PACE = ((1000, 0.6), (COARSE_REGIONS, 0.4), (60, 0.2), (0, 0.08))
DWARFED = 4  # A region this many times the size of another is hardly changed by absorbing it.

# The cost. The threshold is from cross-validation on BSDS500 train (`dev/training/threshold.py`),
# and the rest were chosen by hand on the same pictures.
THRESHOLD = -0.65  # The log odds at the automatic cut. Training fine-tunes the bias to it.
FINE_SIZE_WEIGHT = 0.1  # Small merges go first: they risk little, and sharpen the later evidence.
COARSE_SIZE_WEIGHT = 0.05  # The same for the coarse stage
SALIENCY_WEIGHT = 0.9  # People draw the parts of a thing, but users more often want it whole.
LARGE_MERGE = 0.01  # Parts of a figure below this `ward_factor`, such as eyes, get less of that.
UNSEEN_COST = -2.5  # Low enough that more detail shows parts of things before it shows specks
DETAIL_RANGE = 1.5  # How far the cut's height falls for each unit of the detail's log odds

# Rules that overrule the cost: set by hand on the drawn pictures of `tests/regions/`.
PLAIN_CONTRAST = 4.0  # A step of this many of a region's own standard deviations is plain to see.
PLAIN_CONTACT = 0.05  # Less of a perimeter than this is a point, as between a chessboard's squares.
PLAIN_AREA = 120 / WORKING_PIXELS  # The share of the picture that a region needs for those two
PLAIN_WIDTH = 3 / WORKING_PIXELS**0.5  # The width that it needs, as a share of the picture's side
SLIVER = 0.5  # A region under this share of that width, or its square of that area, is dissolved.
BLANK_TEXTURE = 0.15  # Two sides whose log energies are nearer than this have one texture.
SMOOTH = -1.3  # A mean log energy below this is no texture at all. A flat colour has −1.7.
BLANK_COLOUR = 0.7  # Two sides whose means are nearer than this in Lab have one colour.
BLANK_STEP = 1.6  # A smaller step in Lab across the border is part of a smooth ramp.
CRISP_COST = 1.0  # The least cost of a border between crisp groups
CRISP = 0.17  # A crisp group strays by less than this share of the way to the next; a ramp, 0.29.
SMOOTHING = 2.0  # The blur, in pixels, that takes out noise and leaves shading and texture
UNSEEN_SHADING = 3.0  # Shading of fewer Lab units does not count against crispness.
NOISE_LEFT = 0.4  # Smoothing leaves less than this share of noise, and more of a photograph.
SOLID = 0.3  # A group with a smaller share of inner pixels is a fringe or a sprinkle.
SPECK = 12  # A part of a crisp group needs so many working pixels to be a region.

# Thin structures: set by hand on the same pictures. Lengths are in about working pixels.
PLAIN_SPREAD = 18.0  # Three quarters of a plain tile lie this near its median, in RGB levels.
DRIFT = 14.0  # The most that a background's colour changes from one plain tile to the next
BACKGROUND_REACH = 3  # A background goes on for so many tiles behind whatever stands on it.
BACKGROUND_SHARE, BACKGROUND_TILES = 0.03, 12  # The least of the picture that one covers
LEAST_INK, INK_SPREADS = 30.0, 3.0  # Ink is this far from its background: in RGB, and in spreads.
DISTINCT = 2.4  # A structure's own colour is this many times as far.
THICK = 6  # Ink that holds a square of this half-width is a body, which the merge tree can see.
LEAST_LENGTH = 12  # Of a structure
CLUTTER_REACH = 4  # The background's unevenness is judged this far from a structure.
CLARITY = (20, 200), (22, 9)  # At these lengths, the contrast is so many times that unevenness.
SLENDER = 20  # A structure that touches a body is this many times as long as their contact is wide.

# Boundary refinement: set by hand.
COLOUR_REACH = 3  # A region's local colour is the mean within this many blocks.
BORDER_WEIGHT = 0.01  # Blocks on a border may show either side's colour, so they hardly count.
LEAST_VARIANCE = 12.0  # Of a region's local colour, summed over R, G and B
SMOOTHNESS = 12.0  # What position weighs against the squared colour distance over that variance
SWEEPS = 12  # Passes over the pixels that would change region
