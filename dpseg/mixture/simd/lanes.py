"""`Lanes`: sixteen numbers that a kernel treats as one.

Arithmetic on lanes reads like scalar code and compiles to vector instructions by construction,
where an auto-vectoriser may silently give up. LLVM maps a vector to one AVX-512 register, two of
AVX2 or four of NEON. `views.py` reads and writes them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

Lanes = Any
"""In annotations: a value that exists only inside compiled code."""


class LanesType(types.Type):
    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


_FLOATS, _MASK = LanesType(types.float32), LanesType(types.boolean)


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """`value` as lanes of the wanted type: a scalar is repeated in every lane."""
    if isinstance(given, LanesType):
        return value
    vector = context.get_value_type(wanted)
    scalar = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), wanted.width)(None))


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
_define(operator.isub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv")
_define(operator.xor, "", "xor")
_define(operator.lshift, "", "shl")
_define(operator.rshift, "", "lshr")
_define(operator.gt, ">")
_define(operator.ge, ">=")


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
def count_lanes(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64(mask), lower


@intrinsic
def lane_bits(_: Any, mask: Any) -> Any:
    """A number whose bit i says whether lane i is true."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), lower


@intrinsic
def lane(_: Any, lanes: Any, number: Any) -> Any:
    """One of the sixteen."""
    return lanes.dtype(lanes, number), lambda _, builder, __, values: builder.extract_element(
        *values
    )


@intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    """The larger in each lane; `right` where either is not a number."""
    lanes = _common(left, right)

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        assert lanes is not None
        first = _spread(context, builder, values[0], left, lanes)
        second = _spread(context, builder, values[1], right, lanes)
        return builder.select(builder.fcmp_ordered(">", first, second), first, second)

    return lanes and (lanes(left, right), lower)


def _fold(builder: Any, vector: Any) -> Any:
    half = vector.type.count // 2
    numbers = ir.VectorType(ir.IntType(32), half)
    low, high = (numbers(list(range(start, start + half))) for start in (0, half))
    return builder.fadd(
        *(builder.shuffle_vector(vector, vector, part) for part in (low, high)), flags=("contract",)
    )


@intrinsic
def folded(_: Any, lanes: Any) -> Any:
    """The first half of some float lanes plus the second half."""
    result = LanesType(lanes.dtype, lanes.width // 2)
    return result(lanes), lambda _, builder, __, values: _fold(builder, values[0])


@intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    """The sum of float lanes, added in the same order on every processor."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = values[0]
        while vector.type.count > 1:
            vector = _fold(builder, vector)
        return builder.extract_element(vector, ir.IntType(32)(0))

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
