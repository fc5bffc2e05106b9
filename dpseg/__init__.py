"""Segment images with a Dirichlet process mixture of Gaussians."""

__version__ = "0.1.0"
