"""Bayesian mixtures of Gaussians on arrays. Nothing here knows of images, files or terminals."""
