"""Numba types for numbers that the processor handles together.

A *vector* holds one real or complex number for each of `WIDTH` lanes, and a *block* holds a vector for each of
the `NODES` Gauss nodes of a step. They add and multiply as NumPy's arrays do: a float goes into every lane, and
a vector to every node. LLVM turns that into the vector instructions that the machine has, so the kernel's speed
does not hang on what the auto-vectoriser makes of loops over a handful of levels.

Everything here writes LLVM's instructions directly. Numba spends a tenth of a second on even the smallest
function that it compiles, and none on these.
"""

from __future__ import annotations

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

_ROOTS, _WEIGHTS = legendre.leggauss(NODES)
PLACES = (_ROOTS + 1) / 2  # of the nodes, in a step from 0 to 1
# Row i integrates the polynomial through the nodes from 0 to node i, less half its integral over the whole step.
_PARTIAL = legendre.legval(
    _ROOTS, legendre.legint(np.linalg.inv(legendre.legvander(_ROOTS, NODES - 1)), lbnd=-1)
)
_PARTIAL = _PARTIAL.T / 2 - _WEIGHTS / 4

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


_COMPLEX_VECTOR, _COMPLEX_BLOCK = _Lanes(WIDTH, 2), _Lanes(WIDTH * NODES, 2)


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
blocks: Any = _viewer(_COMPLEX_BLOCK)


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
zero_like: Any = _function(2, lambda builder, z: [z[0].type(None)] * 2)  # a complex zero of the same size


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


def _add_product(context: Any, total: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        add, subtract, times = _fused(builder)
        (re, im), x, y = (_unpack(builder, value, total.count) for value in arguments)
        re = subtract(add(re, times(x[0], y[0])), times(x[1], y[1]))
        im = add(add(im, times(x[0], y[1])), times(x[1], y[0]))
        return _pack(builder, [re, im])

    return total(total, a, b), emit


add_product: Any = intrinsic(
    _add_product
)  # total + a b for complex blocks or vectors, in four fused operations


def _integrate_part(builder: Any, start: Any, block: Any) -> tuple[Any, Any]:
    add, subtract, times = _fused(builder)

    def combine(total: Any, weights: np.ndarray, terms: list[Any]) -> Any:
        for weight, vector in zip(weights.tolist(), terms, strict=True):
            term = times(vector, _doubles(WIDTH)([weight] * WIDTH))
            total = term if total is None else add(total, term)
        return total

    # The nodes lie symmetrically, so working on their sums and differences halves the multiplications.
    half = NODES // 2
    k = [_pick(builder, block, block, range(j * WIDTH, (j + 1) * WIDTH)) for j in range(NODES)]
    even, odd = ([join(k[j], k[-1 - j]) for j in range(half)] for join in (add, subtract))
    rise = combine(None, _WEIGHTS[:half] / 4, even)
    middle, nodes = add(start, rise), [None] * NODES
    for i in range(half):
        early, late = _PARTIAL[i, :half], _PARTIAL[i, : half - 1 : -1]
        shared, opposed = combine(middle, (early - late) / 2, odd), combine(None, (early + late) / 2, even)
        nodes[i], nodes[-1 - i] = add(shared, opposed), subtract(shared, opposed)
    while len(nodes) > 1:
        places = range(2 * WIDTH * NODES // len(nodes))
        nodes = [_pick(builder, a, b, places) for a, b in zip(nodes[::2], nodes[1::2], strict=True)]
    return nodes[0], add(middle, rise)


def _integrals(context: Any, start: Any, slopes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        starts, rates = _unpack(builder, arguments[0], WIDTH), _unpack(builder, arguments[1], WIDTH * NODES)
        nodes, ends = zip(*map(partial(_integrate_part, builder), starts, rates), strict=True)
        results = [_pack(builder, list(nodes)), _pack(builder, list(ends))]
        return context.make_tuple(builder, signature.return_type, results)

    return types.Tuple([_COMPLEX_BLOCK, _COMPLEX_VECTOR])(_COMPLEX_VECTOR, _COMPLEX_BLOCK), emit


integrals: Any = intrinsic(_integrals)  # integrals(start, slopes): the values at the nodes, and at the end
