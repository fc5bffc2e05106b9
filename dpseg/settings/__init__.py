"""Every setting, with its default and its checks. This package is light, so that `--help` is."""

from dpseg.settings.declare import flag, thread_count, whole
from dpseg.settings.mixture import (
    BASES,
    COVARIANCES,
    PROCESSES,
    SAMPLERS,
    STARTS,
    MixtureSettings,
    samplers_for,
)
from dpseg.settings.picture import (
    FEATURES,
    MAX_MEGAPIXELS,
    SPACES,
    WITH_A_MODEL,
    BandChoice,
    Settings,
    pixel_limit,
)

__all__ = [
    "BASES",
    "COVARIANCES",
    "FEATURES",
    "MAX_MEGAPIXELS",
    "PROCESSES",
    "SAMPLERS",
    "SPACES",
    "STARTS",
    "WITH_A_MODEL",
    "BandChoice",
    "MixtureSettings",
    "Settings",
    "flag",
    "pixel_limit",
    "samplers_for",
    "thread_count",
    "whole",
]
