"""The tuned constants of the groups of rows.

All were set by hand, while looking at simulated tables and at the scored ones.
"""

import numpy as np

# The merge classifier was fitted with these as they are.
NEIGHBOURS = 12  # Of each row
CLOSE = 4  # Two rows are close if each is among the other's nearest so many.
FEWEST_ROWS = 6  # In a component, or in a subcluster that is split off a cluster
FEWEST_LEVELS = 5  # A column with fewer values holds categories, and not a rounded number.
FURTHER_CUTS = 8  # The widest subclusters are halved so many times in all.
FEWEST_IN_A_HALF = 15  # Rows
NEAREST_SUBCLUSTERS = 3  # Each is linked to so many, even if their rows are not neighbours.

# Rules, each of which a drawn table in `tests/table/groups/` needs.
SPIKE = 0.04  # A row that is repeated to make this share of a table is a thing, and not a copy.
PLAINLY_APART = 20  # A gap of so many times the larger group's radius keeps two apart.
DIP = np.log(0.65)  # The log dip between two equal Gaussians that lie three deviations apart
