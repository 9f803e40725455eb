"""Numba types for numbers that the processor handles together.

A *vector* holds one real or complex number for each of `WIDTH` lanes, and a *block* holds a vector for each of
the `NODES` Gauss nodes of a step. They add and multiply as NumPy's arrays do: a float goes into every lane, and
a vector to every node. A complex block is too large for the registers, so it is worked on node by node.
LLVM turns that into the vector instructions that the machine has, so the kernel's speed
does not hang on what the auto-vectoriser makes of loops over a handful of levels.

Everything here writes LLVM's instructions directly. Numba spends a tenth of a second on even the smallest
function that it compiles, and none on these.
"""

from __future__ import annotations

import ctypes
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.polynomial import legendre

# A vector should fill one register. With narrower ones than AVX-512's, eight lanes would spill into memory.
_CHOSEN = getattr(config, "CPU_FEATURES", None)
_FEATURES = get_host_cpu_features() if _CHOSEN is None else _CHOSEN
WIDTH = 8 if "+avx512f" in _FEATURES else 4
NODES = 8


def aligned(count: int) -> np.ndarray:
    """Memory for that many floats, which starts on a cache line."""
    memory = np.empty(count + 8)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % 64 // 8
    return memory[first : first + count]


_ROOTS, _WEIGHTS = legendre.leggauss(NODES)
PLACES = (_ROOTS + 1) / 2  # of the nodes, in a step from 0 to 1
# Row i integrates the polynomial through the nodes from 0 to node i, less half its integral over the whole step.
_PARTIAL = legendre.legval(
    _ROOTS, legendre.legint(np.linalg.inv(legendre.legvander(_ROOTS, NODES - 1)), lbnd=-1)
)
_PARTIAL = _PARTIAL.T / 2 - _WEIGHTS / 4
# The nodes lie symmetrically, so working on their sums and differences halves the multiplications. These are the
# weights of the sums in half the step's integral, and then for each early node those of the differences and the sums.
_HALF = NODES // 2
_EARLY, _LATE = _PARTIAL[:_HALF, :_HALF], _PARTIAL[:_HALF, : _HALF - 1 : -1]
_RULE = np.append(_WEIGHTS[:_HALF] / 4, np.hstack([_EARLY - _LATE, _EARLY + _LATE]) / 2)
QUADRATURE = aligned(len(_RULE) * WIDTH)
QUADRATURE[:] = _RULE.repeat(WIDTH)

Parts = list[Any]  # LLVM vectors: a number's real part, and its imaginary part if it has one


class _Lanes(types.Type):
    """A vector or a block. In memory, all its real parts come before its imaginary parts."""

    def __init__(self, count: int, parts: int) -> None:
        super().__init__(f"Lanes({count}, {parts})")
        self.count = count
        self.parts = parts


class _Row(types.Type):
    """Vectors or blocks that follow each other in memory. An index into them is not checked."""

    def __init__(self, item: _Lanes) -> None:
        super().__init__(f"Row({item})")
        self.item = item


def _doubles(count: int) -> Any:
    return ir.VectorType(ir.DoubleType(), count)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(_doubles(kind.count), kind.parts))


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Row) -> None:
        super().__init__(manager, kind, _doubles(kind.item.count).as_pointer())


_COMPLEX_VECTOR = _Lanes(WIDTH, 2)
_SLOPES = _Lanes(WIDTH, 2 * NODES)  # the real and the imaginary part at each node in turn


def _pick(builder: Any, first: Any, second: Any, places: Any) -> Any:
    places = list(places)
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(places))(places))


def _unpack(builder: Any, value: Any, count: int) -> Parts:
    """The parts of a float, a vector or a block, each repeated to `count` numbers."""
    if isinstance(value.type, ir.DoubleType):
        parts = [builder.insert_element(_doubles(1)(None), value, ir.IntType(32)(0))]
    else:
        parts = [builder.extract_value(value, k) for k in range(value.type.count)]
    held = parts[0].type.count
    if held == count:
        return parts
    return [_pick(builder, part, part, (k % held for k in range(count))) for part in parts]


def _pack(builder: Any, parts: Parts) -> Any:
    value = ir.ArrayType(parts[0].type, len(parts))(ir.Undefined)
    for k, part in enumerate(parts):
        value = builder.insert_value(value, part, k)
    return value


def _fused(builder: Any) -> list[Callable]:
    """Addition, subtraction and multiplication, which LLVM may fuse."""
    return [partial(emit, flags=("contract",)) for emit in (builder.fadd, builder.fsub, builder.fmul)]


def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    add, _, _ = _fused(builder)
    return [*map(add, a, b), *a[len(b) :], *b[len(a) :]]


def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    _, subtract, _ = _fused(builder)
    return [*map(subtract, a, b), *a[len(b) :], *map(builder.fneg, b[len(a) :])]


def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    add, subtract, times = _fused(builder)
    if len(a) == 1 or len(b) == 1:
        return [times(x, y) for x in a for y in b]
    return [subtract(times(a[0], b[0]), times(a[1], b[1])), add(times(a[0], b[1]), times(a[1], b[0]))]


def _define(operation: Callable, emit: Callable[[Any, Parts, Parts], Parts]) -> None:
    """The operation between two vectors or blocks, or with a float on the right."""

    @type_callable(operation)
    def typing(context: Any) -> Callable:
        def result(a: Any, b: Any) -> Any:
            if isinstance(a, _Lanes) and isinstance(b, _Lanes):
                return _Lanes(max(a.count, b.count), max(a.parts, b.parts))
            return a if isinstance(a, _Lanes) and b == types.float64 else None

        return result

    @lower_builtin(operation, _Lanes, _Lanes)
    @lower_builtin(operation, _Lanes, types.float64)
    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = (_unpack(builder, value, signature.return_type.count) for value in arguments)
        return _pack(builder, emit(builder, a, b))


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)


def _addresses(builder: Any, row: Any, index: Any, parts: int) -> list[Any]:
    first = builder.mul(index, index.type(parts))
    return [builder.gep(row, [builder.add(first, index.type(k))], inbounds=True) for k in range(parts)]


@type_callable(operator.getitem)
def _type_reading(context: Any) -> Callable:
    return lambda row, index: row.item if isinstance(row, _Row) else None


@lower_builtin(operator.getitem, _Row, types.Integer)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    addresses = _addresses(builder, arguments[0], arguments[1], signature.return_type.parts)
    return _pack(builder, [builder.load(address, align=8) for address in addresses])


@type_callable(operator.setitem)
def _type_writing(context: Any) -> Callable:
    return lambda row, index, value: types.none if isinstance(row, _Row) else None


@lower_builtin(operator.setitem, _Row, types.Integer, _Lanes)
@lower_builtin(operator.setitem, _Row, types.Integer, types.float64)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, index, value = arguments
    item = signature.args[0].item
    parts = [*_unpack(builder, value, item.count), _doubles(item.count)(None)]
    for part, address in zip(parts, _addresses(builder, row, index, item.parts), strict=False):
        builder.store(part, address, align=8)
    return context.get_dummy_value()


def _viewer(item: _Lanes) -> Any:
    def typing(context: Any, array: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = context.make_array(array)(context, builder, arguments[0]).data
            return builder.bitcast(data, _doubles(item.count).as_pointer())

        return _Row(item)(array), emit

    return intrinsic(typing)


# Each of these shows a contiguous array of floats as a row of its kind.
real_vectors: Any = _viewer(_Lanes(WIDTH, 1))
real_blocks: Any = _viewer(_Lanes(WIDTH * NODES, 1))
vectors: Any = _viewer(_COMPLEX_VECTOR)


def _lane_copier(inwards: bool) -> Any:
    def typing(context: Any, array: Any, index: Any, count: Any, row: Any, lane: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values, index, count, row, lane = arguments
            data = context.make_array(array)(context, builder, values).data
            floats = builder.bitcast(row, data.type)
            with cgutils.for_range(builder, count) as loop:
                outside = builder.gep(data, [builder.add(builder.mul(index, count), loop.index)])
                inside = builder.gep(floats, [builder.add(builder.mul(loop.index, lane.type(WIDTH)), lane)])
                source, target = (outside, inside) if inwards else (inside, outside)
                builder.store(builder.load(source), target)
            return context.get_dummy_value()

        return types.none(array, types.intp, types.intp, row, types.intp), emit

    return intrinsic(typing)


# (array, k, count, vectors, lane): copies the k-th run of `count` floats of a contiguous array, to or from one lane.
into_lane: Any = _lane_copier(True)
out_of_lane: Any = _lane_copier(False)


def _function(parts: int, emit_parts: Callable[[Any, Parts], Parts]) -> Any:
    """A function of one vector or block, whose result has that many parts."""

    def typing(context: Any, z: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _pack(builder, emit_parts(builder, _unpack(builder, arguments[0], z.count)))

        return _Lanes(z.count, parts)(z), emit

    return intrinsic(typing)


real: Any = _function(1, lambda builder, z: z[:1])
imag: Any = _function(1, lambda builder, z: z[1:])
conjugate: Any = _function(2, lambda builder, z: [z[0], builder.fneg(z[1])])
negative: Any = _function(2, lambda builder, z: [builder.fneg(part) for part in z])
times_i: Any = _function(2, lambda builder, z: [builder.fneg(z[1]), z[0]])
zero_like: Any = _function(1, lambda builder, z: [z[0].type(None)])  # a real zero of the same size
zero_slopes: Any = _function(2 * NODES, lambda builder, z: [z[0].type(None)] * 2 * NODES)  # given any vector


def _phasor(builder: Any, angle: Parts) -> Parts:
    add, _, times = _fused(builder)

    def constant(value: float) -> Any:
        return angle[0].type([value] * angle[0].type.count)

    cycles = builder.fmul(angle[0], constant(0.5 / math.pi))
    rounder = constant(1.5 * 2.0**52)  # adding this, and taking it off again, rounds to a whole number
    half = times(
        builder.fsub(cycles, builder.fsub(builder.fadd(cycles, rounder), rounder)), constant(math.pi)
    )
    square, series = times(half, half), [constant((-1) ** (k // 2) / math.factorial(k)) for k in range(22)]
    cos, sin = series[-2:]
    for k in range(len(series) - 4, -1, -2):
        cos, sin = add(times(cos, square), series[k]), add(times(sin, square), series[k + 1])
    root = [cos, times(sin, half)]
    return _multiply(builder, root, root)


phasor: Any = _function(2, _phasor)  # exp(i angle) in every lane at once, which the system's sine cannot do


def _complex_of(context: Any, re: Any, im: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pack(builder, [builder.extract_value(value, 0) for value in arguments])

    return _COMPLEX_VECTOR(re, im), emit


complex_of: Any = intrinsic(_complex_of)  # the complex vector with these two real ones as its parts


def _multiply_add(builder: Any, total: Parts, x: Parts, y: Parts) -> Parts:
    add, subtract, times = _fused(builder)
    re = subtract(add(total[0], times(x[0], y[0])), times(x[1], y[1]))
    return [re, add(add(total[1], times(x[0], y[1])), times(x[1], y[0]))]


def _add_product(context: Any, total: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pack(
            builder, _multiply_add(builder, *(_unpack(builder, value, WIDTH) for value in arguments))
        )

    return total(total, a, b), emit


add_product: Any = intrinsic(_add_product)  # total + a b for complex vectors, in four fused operations


def _slope_adder(varying: bool) -> Any:
    def typing(context: Any, slopes: Any, entries: Any, slot: Any, y: Any, source: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            slopes, entries, slot, y, source = arguments
            totals, count = _unpack(builder, slopes, WIDTH), 2 * NODES if varying else 2
            left, right = _addresses(builder, entries, slot, count), _addresses(builder, y, source, 2 * NODES)
            for k in range(0, 2 * NODES, 2):
                a, b = (
                    [builder.load(at, align=8) for at in each]
                    for each in (left[k % count :][:2], right[k : k + 2])
                )
                totals[k : k + 2] = _multiply_add(builder, totals[k : k + 2], a, b)
            return _pack(builder, totals)

        return _SLOPES(slopes, entries, types.intp, y, types.intp), emit

    return intrinsic(typing)


# (slopes, entries, slot, y, source): adds the block, or the vector, `slot` of `entries` times the block `source` of y.
add_varying: Any = _slope_adder(True)
add_constant: Any = _slope_adder(False)


def _integrate_part(builder: Any, start: Any, slopes: Parts, weights: Any, nodes: list[Any]) -> Any:
    """The real or imaginary part at the step's end. Its values at the nodes go to the addresses `nodes`, if any."""
    add, subtract, times = _fused(builder)

    def combine(total: Any, first: int, terms: Parts) -> Any:
        # Weights read from memory between the stores need no registers; as constants they would double the work.
        for address, vector in zip(
            _addresses(builder, weights, ir.IntType(64)(first), _HALF), terms, strict=True
        ):
            term = times(vector, builder.load(address, align=8))
            total = term if total is None else add(total, term)
        return total

    even, odd = ([join(slopes[j], slopes[-1 - j]) for j in range(_HALF)] for join in (add, subtract))
    rise = combine(None, 0, even)
    middle = add(start, rise)
    for i in range(len(nodes) // 2):
        shared, opposed = combine(middle, 1 + 2 * i, odd), combine(None, 2 + 2 * i, even)
        builder.store(add(shared, opposed), nodes[i], align=8)
        builder.store(subtract(shared, opposed), nodes[-1 - i], align=8)
    return add(middle, rise)


def _integrator(at_nodes: bool) -> Any:
    def typing(context: Any, start: Any, slopes: Any, weights: Any, y: Any, row: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            starts, rates = (_unpack(builder, value, WIDTH) for value in arguments[:2])
            weights, y, row = arguments[2:]
            nodes = _addresses(builder, y, row, 2 * NODES) if at_nodes else []
            return _pack(
                builder,
                [_integrate_part(builder, starts[k], rates[k::2], weights, nodes[k::2]) for k in (0, 1)],
            )

        return _COMPLEX_VECTOR(start, slopes, weights, y, types.intp), emit

    return intrinsic(typing)


# (start, slopes, QUADRATURE, y, row): the value at the step's end. The first also fills the block `row` of y.
integrate_nodes: Any = _integrator(True)
integrate_end: Any = _integrator(False)
