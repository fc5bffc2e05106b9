"""Segment images with a Dirichlet process mixture of Gaussians."""

import importlib
from typing import TYPE_CHECKING, Any

from dpseg.errors import InputError, SettingError

if TYPE_CHECKING:
    from dpseg.api import SharedModel, check, fit, segment
    from dpseg.estimator import DirichletProcessMixture
    from dpseg.pipeline.result import Segmentation

__version__ = "0.4.0"
__all__ = [
    "DirichletProcessMixture",
    "InputError",
    "Segmentation",
    "SettingError",
    "SharedModel",
    "check",
    "fit",
    "segment",
]

# These load numba, which `dpseg --help` should not wait for.
_LAZY = dict.fromkeys(("segment", "fit", "check", "SharedModel"), "api")
_LAZY |= {"DirichletProcessMixture": "estimator", "Segmentation": "pipeline.result"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'dpseg' has no attribute {name!r}")
    return getattr(importlib.import_module(f"dpseg.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
