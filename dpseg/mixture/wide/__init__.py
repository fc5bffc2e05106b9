"""Exact moves for wide data, on the labels with every θ integrated out.

With many columns a drawn θ fits its own points so closely that none can leave, and no proposal for
θ is near enough to be accepted. Without θ, a point is judged by the others in each cluster.
"""

from dpseg.mixture.wide.move import step

__all__ = ["step"]
