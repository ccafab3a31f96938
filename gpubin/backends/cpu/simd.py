"""Vectors of 16 lanes for Numba kernels whose shape LLVM's loop vectoriser does not find.

They are plain LLVM vectors, so they compile to whatever the processor has. Arithmetic, comparison and bit
operators work lane by lane; a number on the right is first converted to the lanes' type.
Loads and stores are not bounds-checked.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_model

from gpubin.jit import inline, kernel

LANES = 16
# How many float32 vectors stay in registers beside two others. Numba's cache is per set of processor features.
ACCUMULATORS = 12 if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2] else 6
_INDEX = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


def _address(context: Any, builder: Any, kinds: Any, args: Any) -> Any:
    kind, index = kinds[:2]
    parts = zip(cgutils.unpack_tuple(builder, args[1]), index, strict=True)
    indices = [context.cast(builder, value, part, types.intp) for value, part in parts]
    array = context.make_array(kind)(context, builder, args[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(pointer, context.get_value_type(Vector(kind.dtype)).as_pointer())


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, like: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    empty = ir.Constant(context.get_value_type(like), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, like.dtype), _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, LANES), None))


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The 16 elements of a C-contiguous array that start at the tuple `index`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, args), align=1)

    return (Vector(array.dtype)(array, index), generate) if array.layout == "C" else None


@intrinsic
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature.args, args), align=1)

    fits = array.layout == "C" and array.dtype == vector.dtype
    return (types.void(array, index, vector), generate) if fits else None


@intrinsic
def store_all(_typing: Any, array: Any, index: Any, vectors: Any) -> Any:
    """A tuple of vectors, one after the other."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = _address(context, builder, signature.args, args)
        for position, vector in enumerate(cgutils.unpack_tuple(builder, args[2])):
            builder.store(vector, builder.gep(first, [_INDEX(position)]), align=1)

    return types.void(array, index, vectors), generate


@intrinsic
def accumulators(_typing: Any) -> Any:
    """A tuple of ACCUMULATORS float32 vectors of 0."""
    result = types.UniTuple(Vector(types.float32), ACCUMULATORS)
    return result(), lambda context, *_: context.get_constant_null(result)


@intrinsic
def accumulate(_typing: Any, totals: Any, vector: Any, array: Any, index: Any, stride: Any) -> Any:
    """`totals[i]` plus `vector` times the number that lies `i * stride` elements on from `index`."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(_address(context, builder, (array, index), args[2:]), ir.FloatType().as_pointer())
        sums = []
        for before in cgutils.unpack_tuple(builder, args[0]):
            number = _broadcast(context, builder, builder.load(pointer), array.dtype, vector)
            sums.append(builder.fadd(before, builder.fmul(number, args[1], flags=["contract"]), flags=["contract"]))
            pointer = builder.gep(pointer, [args[4]])
        return context.make_tuple(builder, totals, sums)

    return totals(totals, vector, array, index, types.intp), generate


@intrinsic
def splat(_typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _broadcast(context, builder, args[0], value, Vector(value))

    return Vector(value)(value), generate


@intrinsic
def where(_typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.select(args[0], args[1], _broadcast(context, builder, args[2], other, chosen))

    return chosen(mask, chosen, other), generate


@intrinsic
def pack(_typing: Any, values: Any) -> Any:
    """A vector from a tuple of numbers of one type; the remaining lanes are 0."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.Constant(context.get_value_type(signature.return_type), None)
        for lane, value in enumerate(cgutils.unpack_tuple(builder, args[0])):
            vector = builder.insert_element(vector, value, _INDEX(lane))
        return vector

    return Vector(values.dtype)(values), generate


@intrinsic
def convert(_typing: Any, vector: Any, dtype: Any) -> Any:
    """Widen or narrow unsigned lanes, or go between integers and floats. No value may be negative."""
    result = Vector(dtype.instance_type)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        if isinstance(vector.dtype, types.Float):
            return builder.fptosi(args[0], context.get_value_type(result))
        to_float = builder.sitofp if vector.dtype.signed else builder.uitofp
        resize = builder.zext if result.dtype.bitwidth > vector.dtype.bitwidth else builder.trunc
        return (to_float if isinstance(result.dtype, types.Float) else resize)(args[0], context.get_value_type(result))

    return result(vector, dtype), generate


def _shuffle(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), list(lanes)))


@intrinsic
def running_sum(_typing: Any, vector: Any) -> Any:
    """Each integer lane plus all those before it."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        sums, zero = args[0], ir.Constant(args[0].type, None)
        for shift in (1, 2, 4, 8):
            sums = builder.add(sums, _shuffle(builder, zero, sums, range(LANES - shift, 2 * LANES - shift)))
        return sums

    return vector(vector), generate


@intrinsic
def splat_last(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[0], [LANES - 1] * LANES)

    return vector(vector), generate


def _call(builder: Any, name: str, result: Any, args: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), args, **options)


@intrinsic
def sqrt(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _call(builder, f"sqrt.v{LANES}f32", args[0].type, args)

    return vector(vector), generate


@intrinsic
def bits(_typing: Any, mask: Any) -> Any:
    """A mask as an integer, lane 0 in its lowest bit."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(LANES))

    return types.uint16(mask), generate


@intrinsic
def bits_above(_typing: Any, values: Any, first: Any, level: Any) -> Any:
    """A bit for each of the 16 unsigned values from `first` on that lies within the flat array and is above `level`."""
    kind = Vector(values.dtype)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        array, vector = context.make_array(values)(context, builder, args[0]), context.get_value_type(kind)
        start = context.cast(builder, args[1], first, types.intp)
        address = builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())
        found = cgutils.alloca_once(builder, vector)
        ends = (builder.icmp_unsigned("<", builder.add(start, start.type(i)), array.nitems) for i in (0, LANES - 1))
        with builder.if_else(builder.and_(*ends), likely=True) as (whole, part):
            with whole:
                builder.store(builder.load(address, align=1), found)
            with part:
                builder.store(ir.Constant(vector, None), found)
                with cgutils.for_range(builder, start.type(LANES)) as lane:
                    at = builder.add(start, lane.index)
                    with builder.if_then(builder.icmp_unsigned("<", at, array.nitems)):
                        value = builder.load(builder.gep(array.data, [at]))
                        builder.store(builder.insert_element(builder.load(found), value, lane.index), found)
        above = builder.icmp_unsigned(">", builder.load(found), _broadcast(context, builder, args[2], level, kind))
        return builder.zext(builder.bitcast(above, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(values, first, level), generate


@intrinsic
def trailing_zeros(_typing: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return value(value), generate


@intrinsic
def count_ones(_typing: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return value(value), generate


def _reduction(name: str) -> Any:
    @intrinsic
    def reduce(_typing: Any, vector: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            element = args[0].type.element
            if vector.dtype == types.float32:
                symbol = f"vector.reduce.f{name}.v{LANES}f32"
                return _call(builder, symbol, element, [element(0), *args], fastmath=["reassoc"])
            return _call(builder, f"vector.reduce.{name}.v{LANES}i{element.width}", element, args)

        return vector.dtype(vector), generate

    return reduce


# Across the lanes of an unsigned vector; `total` takes float32 too.
total = _reduction("add")
least = _reduction("umin")
greatest = _reduction("umax")


def _define(symbol: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return emit(builder, left.dtype, args[0], _broadcast(context, builder, args[1], right, left))

        return (Vector(types.boolean) if compares else left)(left, right), generate

    @overload(symbol, strict=False)
    def implement(left: Any, right: Any) -> Any:
        if isinstance(left, Vector) and (right == left or isinstance(right, types.Number)):
            return lambda left, right: apply(left, right)
        return None


def _arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        if isinstance(dtype, types.Float):
            return getattr(builder, f"f{name}")(left, right, flags=["contract"])
        return getattr(builder, name)(left, right)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        if isinstance(dtype, types.Float):
            return builder.fcmp_ordered(sign, left, right)
        return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(sign, left, right)

    return emit


for _name, _plain in {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "div": "truediv",
    "and_": "and_",
    "lshr": "rshift",
}.items():
    _define(getattr(operator, _plain), _arithmetic(_name))
    _define(getattr(operator, f"i{_plain.rstrip('_')}"), _arithmetic(_name))
for _sign, _symbol in {"<": operator.lt, "<=": operator.le, ">": operator.gt, "==": operator.eq}.items():
    _define(_symbol, _comparison(_sign), compares=True)


def empty(shape: tuple[int, ...]) -> np.ndarray:
    """Like `zeros`, but not cleared, and for calls from Python."""
    size = math.prod(shape)
    memory = np.empty(size + LANES, np.float32)
    skip = -(memory.ctypes.data // 4) % LANES
    return memory[skip : skip + size].reshape(shape)


@kernel
def zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Float32 that starts on a cache line: a vector that straddles two costs twice as much."""
    size = 1
    for side in shape:
        size *= side
    memory = np.zeros(size + LANES, np.float32)
    skip = -np.int64(memory.ctypes.data // 4) % LANES
    return memory[skip : skip + size].reshape(shape)


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Numba's slice assignment is several times slower than this loop."""
    for index in range(len(source)):
        target[index] = source[index]
