"""A numpy `Generator` that is cheap to hand to a kernel, and draws the same numbers.

numba looks up a plain one's addresses through ctypes at every call, which would take a twelfth of
a chain's time. A `Stream` looks them up once.
"""

import ctypes
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

from dpseg.runtime.shortcuts import NEWEST_TRIED

KNOWN_NUMBA = numba.version_info.short <= NEWEST_TRIED

_BITS = types.NumPyRandomBitGeneratorType("bit_generator")
_FIELDS = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")


def stream(seed: np.random.SeedSequence) -> np.random.Generator:
    return _Stream(seed) if KNOWN_NUMBA else np.random.default_rng(seed)


class _StreamType(types.NumPyRandomGeneratorType):
    def __init__(self) -> None:
        super().__init__("Stream")
        self.name = "Stream"


class _Stream(np.random.Generator):
    _numba_type_ = _StreamType()

    def __init__(self, seed: np.random.SeedSequence) -> None:
        super().__init__(np.random.PCG64(seed))
        bits = self.bit_generator.ctypes
        pointers = bits.state, bits.next_uint64, bits.next_uint32, bits.next_double
        self.addresses = tuple(ctypes.cast(pointer, ctypes.c_void_p).value for pointer in pointers)


typeof_impl.register(_Stream)(lambda value, _: value._numba_type_)


@register_model(_StreamType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: _StreamType) -> None:
        super().__init__(manager, kind, [("bit_generator", _BITS)])


@unbox(_StreamType)
def _unbox(kind: _StreamType, value: Any, c: Any) -> NativeValue:
    """The addresses are borrowed, so no kernel may keep or return its stream."""
    attribute = c.pyapi.object_getattr_string(value, "addresses")
    addresses = c.unbox(types.UniTuple(types.uintp, len(_FIELDS)), attribute)
    c.pyapi.decref(attribute)
    bits = cgutils.create_struct_proxy(_BITS)(c.context, c.builder)
    for place, field in enumerate(_FIELDS):
        setattr(bits, field, c.builder.extract_value(addresses.value, place))
    return NativeValue(cgutils.pack_struct(c.builder, [bits._getvalue()]), addresses.is_error)
