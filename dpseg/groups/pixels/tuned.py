"""The tuned constants of the groups of pixels.

None is fitted. Each was set by hand while looking at the simulated pictures and at the scored
micrographs, flags and scenes. docs/methods/groups.md says what the optional rules earn.
"""

# Labelling. Saved models depend on these, down to the next heading.
GRAINS = (2, 3, 4, 6, 8)  # The lags, in pixels, among which the picture's grain is chosen
GRAIN_RISE = 0.2  # The grain is the lag at which the variogram has made this much of its rise.
# By lag: a pass is made if changes at twice that lag are less than so many times the noise, since
# structure would make them grow. The widest pass rounds corners, so its limit is the strictest.
DENOISING_PASSES = {1: 1.7, 2: 1.7, 4: 1.1}
NOISE_QUANTILE = 0.6  # This quantile of the changes between neighbours is taken to be noise.
NOISE_REACH = 3.0  # A neighbour that differs by this many times the noise has no weight.
PAIRS_APART = (0.02, 0.25)  # The least and greatest distance within a pair, as shares of the side
GAIN_DEGREE = 8  # Of the light's log gain, as a polynomial in the place
PIXELS_A_DEGREE = 36  # In a small picture a high degree would follow the things themselves.
PAIRS_ALIKE = 0.4  # At least this share of the pairs is taken to lie in one kind of thing.
GAIN_RIDGE = 0.01  # The penalty on the polynomial, relative to the normal equations' diagonal
# The share of the pairs' differences that the gain leaves: at the first it is not applied, and at
# the second in full.
EVIDENT = (0.84, 0.78)
POTTS_COUPLING = (0.3, 0.8)  # The log odds that a neighbour adds, at the finest and coarsest grain
MEAN_FIELD_SWEEPS = 6  # Alternately forwards and backwards
DEGREES_OF_FREEDOM = 4  # Tails this heavy let the neighbours overrule a stray pixel.
SHARE_POWER = 0.6  # A group's share enters its score to this power; the Potts prior does the rest.
LARGEST_SHARE = 0.2  # Larger shares count as this, or EM would feed the largest group.
WIDEST_BLEND = 2  # A blend is looked across from this many pixels away, and from fewer.
BLEND_DEVIATIONS = 2.0  # A pixel within so many deviations of its group's mean is no blend.
DECISIVE = 0.995  # A class that is this often in one group keeps thin lines that the grid misses.

# Merging. The classifier was fitted with the first three as they are.
SAMPLE_SIZE = 3000  # Pixels that a picture's own groups are fitted to
SLICES = 8  # A class with at most one part in so many of the picture is one subclass.
JITTER = 0.15  # The change of colour that probes the density between subclasses, in spreads
SIZE_WEIGHT = 1.6  # The log odds that a factor of e in the pixels at stake is worth
SHAPES_RISE = 0.12  # A variogram that rises so much beyond the noise shows two groups at least.

# Log odds that are added to the classifier's, as (shares of the smaller subclass, odds) to
# interpolate. Two large things are merged more readily, and a small, solid one of its own hue less.
LARGE_ODDS = (0, 0.15), (0, 0.8)
SMALL_ODDS = (0.08, 0.12), (5, 0)
OWN_HUE = 1.8, 2.3  # The log separation in hue over which `SMALL_ODDS` comes into force
SOLID_NEAR, SOLID_FAR = (0.6, 0.75), (0.08, 0.2)  # The same for the share of interior pixels
SCENE_ODDS = (0.03, 0.1), (0, 3)  # With many bands, against merges that leave under `SCENE_GROUPS`
SCENE_GROUPS = 4

# The groups' distributions.
POOLED_COVARIANCE = 0.3  # Each covariance is drawn this far towards the groups' common one.
LEAST_WIDTH = 0.02  # No group is narrower than this share of the picture's spread.
LEAST_WIDTH_TO_NEAREST = 0.05  # Nor is it narrower than this share of the way to the nearest group.
SMALL_SHARE = 0.1  # A group with a smaller share may gain pixels only from the nearest one.
BORROWED_COVARIANCE = 0.7  # Such a group takes so much of its covariance from that one.
SHARPNESS = 2  # Sharpens the responsibilities, since labelling will also use the Potts prior.
