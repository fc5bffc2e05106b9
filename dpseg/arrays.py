"""Conventions for arrays that more than one wing keeps."""

import numpy as np


def read_only(array: np.ndarray) -> np.ndarray:
    """A C-contiguous view that cannot be written to. Kernels then compile for one layout only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def id_type(largest: int) -> type[np.unsignedinteger]:
    return np.uint16 if largest <= np.iinfo(np.uint16).max else np.uint32
