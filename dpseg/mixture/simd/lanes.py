"""`Lanes`: sixteen numbers that a kernel treats as one.

Arithmetic on lanes reads like scalar code and compiles to vector instructions by construction,
where an auto-vectoriser may silently give up. LLVM maps a vector to one AVX-512 register, two of
AVX2 or four of NEON. An array holds lanes along its last axis.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

Lanes = Any
"""In annotations: a value that exists only inside compiled code."""


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


_FLOATS, _MASK = LanesType(types.float32), LanesType(types.boolean)


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """`value` as lanes of the wanted type: a scalar is repeated in every lane."""
    if isinstance(given, LanesType):
        return value
    vector = context.get_value_type(wanted)
    scalar = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _common(*operands: Any) -> LanesType | None:
    """The one type of lanes among the operands, if the rest are scalars."""
    lanes = {operand for operand in operands if not isinstance(operand, types.Number)}
    found = lanes.pop() if len(lanes) == 1 else None
    return found if isinstance(found, LanesType) else None


def _define(symbol: Any, on_floats: str, on_integers: str = "") -> None:
    """Give lanes an operator, as the named LLVM instruction or comparison."""
    compares = not on_floats.isalpha() and bool(on_floats)

    @type_callable(symbol)
    def infer(context: Any) -> Callable[..., Any]:
        return lambda left, right: (
            _common(left, right) and (_MASK if compares else _common(left, right))
        )

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _common(*signature.args)
        assert lanes is not None
        left, right = (
            _spread(context, builder, value, given, lanes)
            for value, given in zip(values, signature.args, strict=True)
        )
        if compares:
            return builder.fcmp_ordered(on_floats, left, right)
        if isinstance(lanes.dtype, types.Float):
            return getattr(builder, on_floats)(left, right, flags=("contract",))
        return getattr(builder, on_integers)(left, right)

    for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(symbol, *pair)(lower)


_define(operator.add, "fadd", "add")
_define(operator.iadd, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv")
_define(operator.xor, "", "xor")
_define(operator.lshift, "", "shl")
_define(operator.rshift, "", "lshr")
_define(operator.gt, ">")
_define(operator.ge, ">=")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to array[*index, :], for the first two arguments (array, index)."""
    array_type, index_type = signature.args[:2]
    assert array_type.layout == "C"
    if isinstance(index_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    else:
        parts = [(values[1], index_type)]
    index = [context.cast(builder, value, given, types.intp) for value, given in parts]
    array = context.make_array(array_type)(context, builder, values[0])
    shape = cgutils.unpack_tuple(builder, array.shape)
    if len(index) < len(shape):  # The last axis is one vector, which makes its stride a constant.
        shape[-1] = context.get_constant(types.intp, WIDTH)
        index.append(context.get_constant(types.intp, 0))
    offset = index[0]
    for length, position in zip(shape[1:], index[1:], strict=True):
        offset = builder.add(builder.mul(offset, length), position)
    vector = context.get_value_type(LanesType(array_type.dtype))
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The sixteen numbers that start at array[index]."""
    lanes = LanesType(array.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(address, align=4, typ=context.get_value_type(lanes))

    return lanes(array, index), lower


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write sixteen numbers, starting at array[index]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, index, value), lower) if value.dtype == array.dtype else None


@intrinsic
def fill(_: Any, scalar: Any) -> Any:
    """float32 lanes that all hold `scalar`."""
    return _FLOATS(scalar), lambda context, builder, _, values: _spread(
        context, builder, values[0], scalar, _FLOATS
    )


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, …, 15 as 32-bit integers."""
    lanes = LanesType(types.int32)
    return lanes(), lambda context, *_: context.get_value_type(lanes)(list(range(WIDTH)))


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    lanes = _common(chosen, otherwise) or _FLOATS

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(
            values[0],
            _spread(context, builder, values[1], chosen, lanes),
            _spread(context, builder, values[2], otherwise, lanes),
        )

    return lanes(mask, chosen, otherwise), lower


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), lower


@intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    """The sum of float lanes, added in the same order on every processor."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector, index = values[0], ir.IntType(32)
        for distance in (8, 4, 2, 1):
            partners = ir.VectorType(index, WIDTH)([lane ^ distance for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, partners))
        return builder.extract_element(vector, index(0))

    return lanes.dtype(lanes), lower


def _conversion(instruction: str, dtype: Any) -> Any:
    result = LanesType(dtype)

    def convert(_: Any, lanes: Any) -> Any:
        return result(lanes), lambda context, builder, _, values: getattr(builder, instruction)(
            values[0], context.get_value_type(result)
        )

    return intrinsic(convert)


as_double = _conversion("fpext", types.float64)
as_float = _conversion("sitofp", types.float32)
as_integer = _conversion("fptosi", types.int32)
bits_of = _conversion("bitcast", types.int32)
from_bits = _conversion("bitcast", types.float32)
