"""The tuned constants of the groups of regions.

They were found by a random search, on simulated pictures, BSDS500's train photos and the sets
`everyday`, `skin`, `textures` and `glands`, and rounded. `objects` was looked at for `balance`.
"""

from typing import NamedTuple


class Constants(NamedTuple):
    """Of the partition's posterior, for one kind of descriptor.

    Attributes:
        power: A region's weight is its area to this power, since its pixels are not independent.
        precision: Of a point of weight 1 about its group's mean, in a picture whose spread is 1.
        focus: The precision grows as the spread falls, to this power: among fabrics, a finer
            difference is a new kind than among animals, grass and sky.
        floor: The least spread.
        cost: Of a group, in log odds.
        coupling: What a pair's log odds of being of one kind count for, times both weights.
        offset, figure, height: Corrections to those log odds: a constant, and factors on the pair's
            lesser saliency and on the height at which the merge tree joins it. The network learnt
            from people who outlined the parts of a thing, and these hold a whole thing together.
        balance: In the dendrogram a region's weight is its area to this power.
        regions: The fewest that a picture is cut into, and the most that it usually is.
        tokens, pooled: Whether the features are a pretrained network's, or else a neighbourhood's.
    """

    power: float
    precision: float
    focus: float
    floor: float
    cost: float
    coupling: float
    offset: float
    figure: float = 0
    height: float = 0
    balance: float = 1
    regions: tuple[int, int] = (14, 20)
    tokens: bool = False
    pooled: bool = False


COLOUR = Constants(0.68, 10.5, 0.9, 0.15, 2.25, 110, -0.7, figure=1, balance=0.3)
TEXTURE = Constants(1, 190, 0.75, 0.3, 3.4, 45, -1.65, pooled=True)
TOKENS = Constants(0.45, 145, 2.4, 0.5, 4.2, 66, 0.6, 1.8, -0.4, 0.5, (20, 256), tokens=True)

TIES = 0.7  # The say of the model's terms in the dendrogram, where the co-clustering's is 1


class Across(NamedTuple):
    """For regions from several pictures.

    Attributes:
        alike: A pair from two pictures attracts within this squared distance, in spreads.
        slope: Its log odds fall by so much for each spread.
        fading: The precision falls with the number of pictures, to this power.
    """

    alike: float
    slope: float
    fading: float


ACROSS, ACROSS_TOKENS = Across(0.6, 5.5, 0), Across(0.65, 65, 0.5)
PICTURES_POWER = 0.8  # Evidence grows more slowly than the pictures do, since they are alike.

# Saved models depend on these weights: of the texture energies, and of a neighbourhood's classes.
ENERGY, POOLED = 0.05, 1.8
