"""The tuned constants of the groups from marks.

All but the last two blocks were set by hand, on simulated strokes over simulated pictures and
BSDS500's train photos. Saved models depend on them, but for those of discovery and of the warning.
"""

# The stacking network was fitted with these as they are, so a change needs a new fit.
SUPERPIXELS = 1600  # The merge tree is cut into so many.
TILES = 400  # A superpixel larger than one of so many tiles is cut along them.
SNAP = 3.0  # In enlarging, a difference of the colours' whole spread weighs as so many pixels.
WINDOW = 10.0  # The deviation, in working pixels, of the middle scale's Gaussian window
REGIONS = 80  # The cut of the merge tree that gives the largest scale
SHRINKAGE = 0.03  # The part of a feature's whole variance that counts as noise
DEEPEST = 2.0  # The cap on a superpixel's geodesic distance from the frame
KERNEL_WIDTH = 0.1  # A component's squared width, in a view's whitened units
RIDGE = 0.3  # The penalty of the linear views' regressions
TOKEN_SCALE = 2.0  # Brings tokens to about the whitened views' units
LAYOUT_SCALE = 3.0  # The same for the layout
# Cuts of the merge tree within whose regions chances are averaged
POOLED_LEVELS = (400, 120, 32, 8)
DIFFUSION = (0.03, 0.25)  # How far heat spreads where there is no border, in picture sides
CLUSTERS = 40  # Of k-means, among superpixels that look alike
TOKEN_COMPONENTS = 24  # Principal components in which tokens are compared for that
# Cuts in which a superpixel may share a region with a stroke
LEVELS = (800, 400, 200, 120, 80, 50, 32, 20, 12, 8, 5, 3)

# Discovery.
# A cluster's least variance, by view, in units of that within regions
CLUSTER_WIDTHS = {"colour": 2.0, "all": 0.6}
VARIED = 4.0  # The variance between the marks' strokes is added so many times.
DISCOVERY_SHRINKAGE = 0.004  # As `SHRINKAGE`
CLEARLY = 0.3  # The lead in reliability by which all features must beat colour, to be used
NEW_CLUSTER_COST = 1.4  # The negative log density at which the term for a new cluster wins
LEAST_GAIN = 0.012  # The least that a cluster must gain, for each point of the whole picture
CORE = 0.7  # The clearest share of a new cluster, on which its strokes are drawn
MIXED = 1.5  # Working pixels on each side of an edge that may be blends


# Alignment. These were fitted and rounded, on simulated folders, on crops of pictures, and on the
# scored folders. A prior is Student's t, with a scale and degrees of freedom.
INDEPENDENT = 28  # What a picture's points count as, since the model is only roughly true
GAIN_PRIOR = (0.16, 15)  # Of the log gain
OFFSET_PRIOR = (0.08, 3)  # Of each channel's offset, over the kinds' brightness
ENERGY_POWER, ENERGY_PRIOR = 0.7, (0.13, 7)  # Coarse energy goes as this power of the gain, or so.
TEXTURE_PRIOR = (0.2, 5)  # Of the offset in a direction of texture
WIDE_GAIN, CHANNEL_GAINS = 0.35, 0.12  # In EM: the log gain's deviation, and the channels' about it
LARGEST_GAIN = 30.0  # Either way
PRESENT, RARE = 2.0, 0.02  # The shares' prior is the product of (share + RARE) to this power,
AS_USUAL, USUAL_COUNT = 6.0, 200  # but with these log odds they are Dirichlet about the usual ones.
LEAST_NOISE, LEAST_TEXTURE_NOISE = 0.16, 0.3  # Over the picture's spread
OUTLIERS, OUTLIERS_AMONG_NEW_KINDS = 0.02, 0.5  # The weight of a flat component
TEXTURE_NEEDED = 0.1  # The error by colour must be this much above twice that with texture.
OVERCONFIDENCE = 4.0  # The modes' log odds are divided by it, when their ambiguity is judged.
DISTRUST, LEAST_TRUST = 2.0, 0.15  # The points count for less by so many times the kinds' overlap.
OVERLAPPING, NEAR_USUAL = 0.15, 0.2  # With more overlap, and shares this near, moments are used.
MISFIT = 0.035  # They are also used if more than this share of a picture is unexplained.
POOLED_SPREAD = 0.1  # In those, each channel's variance gains this share of all the channels'.


# The limits beyond which a picture gets a warning, set on the same folders
# A weighted sum may reach 1: of the share on which the second opinion differs, of the share that
# is expected to be wrong, and of the shares' distance from the usual ones.
DOUBT_WEIGHTS = (9.0, 3.0, 1.2)
TOLERATED_AMBIGUITY, TOLERATED_MISFIT = 0.25, 0.15  # As in `Alignment`
TOLERATED_ZOOM = 1.4  # The ratio of the working pixels' sizes
