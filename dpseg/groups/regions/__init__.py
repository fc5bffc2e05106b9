"""Groups of regions: cut the merge tree, describe each region, and cluster the descriptors."""
