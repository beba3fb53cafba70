"""A Numba type that holds one number for each of eight trials, in the processor's vector lanes.

Loops written with it read as they would for one trial, and are always vectorised. Arithmetic
takes real or complex lanes, and plain numbers, which are given the lanes' precision.

An array of lanes is an aligned NumPy array whose last axis has `LANES` entries, and `load` and
`store` count its rows. A complex row holds eight real parts and then eight imaginary ones.
`abreast.py` puts two rows into one value, which has the same arithmetic.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr,
    models,
    register_model,
    type_callable,
)

LANES = 8
Lanes = Any
"""Exists only inside compiled code."""

_CACHE_LINE = 64
_FUSED = ("contract",)  # allows fused multiply-adds, and no other change of the arithmetic
_COMPLEX = {types.float32: types.complex64, types.float64: types.complex128}
_INDEX = ir.IntType(32)


def padded(count: int) -> int:
    """Return the next multiple of the lanes."""
    return LANES * math.ceil(count / LANES)


def lanes_array(shape: int | tuple[int, ...], dtype: Any, *, zeroed: bool = True) -> np.ndarray:
    """Return an array of lanes, which starts on a line of the cache."""
    full = (*shape, LANES) if isinstance(shape, tuple) else (shape, LANES)
    size = math.prod(full) * np.dtype(dtype).itemsize
    memory = (np.zeros if zeroed else np.empty)(size + _CACHE_LINE, np.uint8)
    start = -memory.__array_interface__["data"][0] % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(full)


class LanesType(types.Type):
    """The Numba type of some rows of lanes of ``dtype``: real, complex or boolean."""

    def __init__(self, dtype: Any, rows: int = 1) -> None:
        super().__init__(f"Lanes({dtype}, {rows})")
        self.dtype, self.rows, self.is_complex = dtype, rows, isinstance(dtype, types.Complex)
        self.real = dtype.underlying_float if self.is_complex else dtype
        scalar = {types.float32: ir.FloatType(), types.float64: ir.DoubleType()}.get(self.real)
        self.vector = ir.VectorType(scalar or ir.IntType(1), rows * LANES)


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        held = ir.ArrayType(lanes.vector, 2) if lanes.is_complex else lanes.vector
        super().__init__(manager, lanes, held)


def shuffled(builder: Any, left: Any, right: Any, order: Iterable[int]) -> Any:
    """Return some entries of two vectors, counted through both."""
    places = [int(place) for place in order]
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(places))(places))


def _parts(context: Any, builder: Any, value: Any, given: Any, like: LanesType) -> list[Any]:
    """Return the real vector of a value, and the imaginary one if it has any."""
    if isinstance(given, LanesType):
        return unpacked(builder, value, given)
    scalars = [value]
    if isinstance(given, types.Complex):
        scalars, given = cgutils.unpack_tuple(builder, value, 2), given.underlying_float
    firsts = (
        builder.insert_element(
            like.vector(None), context.cast(builder, x, given, like.real), _INDEX(0)
        )
        for x in scalars
    )
    return [shuffled(builder, first, first, [0] * like.vector.count) for first in firsts]


def packed(builder: Any, parts: list[Any]) -> Any:
    """Return lanes from their real vector, and their imaginary one if they have any."""
    return cgutils.pack_array(builder, parts) if len(parts) == 2 else parts[0]


def unpacked(builder: Any, value: Any, lanes: LanesType) -> list[Any]:
    """Undo `packed`."""
    return cgutils.unpack_tuple(builder, value, 2) if lanes.is_complex else [value]


def lowering(build: Callable[..., list[Any]]) -> Callable[..., Any]:
    """Turn a rule on the parts of each argument into a Numba lowering."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        like = [given for given in signature.args if isinstance(given, LanesType)][-1]
        arguments = zip(values, signature.args, strict=True)
        parts = build(builder, *(_parts(context, builder, *pair, like) for pair in arguments))
        return packed(builder, parts)

    return lower


def _common(*given: Any) -> LanesType | None:
    """Return the type of a result; None unless the arguments' lanes agree in precision and rows."""
    kinds = {(each.real, each.rows) for each in given if isinstance(each, LanesType)}
    if len(kinds) != 1 or not all(isinstance(g, LanesType | types.Number) for g in given):
        return None
    any_complex = any(isinstance(getattr(each, "dtype", each), types.Complex) for each in given)
    real, rows = kinds.pop()
    return LanesType(_COMPLEX[real] if any_complex else real, rows)


def _define(*operators: Any, build: Callable[..., list[Any]], compares: bool = False) -> None:
    def typer(left: Any, right: Any) -> LanesType | None:
        result = _common(left, right)
        return LanesType(types.boolean, result.rows) if compares and result else result

    for function in operators:
        type_callable(function)(lambda context: typer)
        for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            lower_builtin(function, *pair)(lowering(build))


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    both = [builder.fadd(x, y, flags=_FUSED) for x, y in zip(a, b, strict=False)]
    return both + a[len(both) :] + b[len(both) :]


def _subtract(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return _add(builder, a, [builder.fneg(part) for part in b])


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    products = [builder.fmul(x, y, flags=_FUSED) for x in a for y in b]
    if len(products) < 4:
        return products
    return _add(builder, products[:2], [builder.fneg(products[3]), products[2]])


def _compare(sign: str) -> Callable[..., list[Any]]:
    return lambda builder, a, b: [builder.fcmp_ordered(sign, a[0], b[0])]


_define(operator.add, operator.iadd, build=_add)
_define(operator.sub, operator.isub, build=_subtract)
_define(operator.mul, operator.imul, build=_multiply)
_define(operator.truediv, build=lambda builder, a, b: [builder.fdiv(x, b[0]) for x in a])
_define(operator.and_, operator.iand, build=lambda builder, a, b: [builder.and_(a[0], b[0])])
_define(operator.or_, operator.ior, build=lambda builder, a, b: [builder.or_(a[0], b[0])])
_define(operator.gt, build=_compare(">"), compares=True)
_define(operator.ge, build=_compare(">="), compares=True)
_define(operator.lt, build=_compare("<"), compares=True)
_define(operator.le, build=_compare("<="), compares=True)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = LanesType

    def resolve_real(self, lanes: LanesType) -> LanesType:
        return LanesType(lanes.real, lanes.rows)

    resolve_imag = resolve_real


lower_getattr(LanesType, "real")(lambda _, builder, __, value: builder.extract_value(value, 0))
lower_getattr(LanesType, "imag")(lambda _, builder, __, value: builder.extract_value(value, 1))


def _row(context: Any, builder: Any, signature: Any, values: Any, lanes: LanesType) -> list[Any]:
    """Return a pointer to each vector of a row, in an array whose rows are of some type."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    planes = 2 if lanes.is_complex else 1
    rows = builder.bitcast(data, ir.ArrayType(lanes.vector, planes).as_pointer())
    return [builder.gep(rows, [row, _INDEX(plane)], inbounds=True) for plane in range(planes)]


def lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Read a row of the type that the call returns."""
    row = _row(context, builder, signature, values, signature.return_type)
    return packed(builder, [builder.load(at, align=4) for at in row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return one row of an array of lanes."""
    return LanesType(array.dtype)(array, row), lower_load


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write one row of an array of lanes. Rows abreast are counted as `load_abreast` does."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        parts = _parts(context, builder, values[2], lanes, lanes)
        for part, at in zip(parts, _row(context, builder, signature, values, lanes), strict=True):
            builder.store(part, at, align=4)

    return (types.none(array, row, lanes), lower) if lanes.dtype == array.dtype else None


@intrinsic
def touch(_: Any, array: Any, row: Any) -> Any:
    """Read a row for nothing but to bring it into the cache."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _row(context, builder, signature, values, LanesType(array.dtype))[0]
        word = builder.bitcast(first, _INDEX.as_pointer())
        builder.load_atomic(word, "monotonic", 4)  # unlike a plain load, it is never left out

    return types.none(array, row), lower


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """Return lanes of zeros, of an array's type."""
    lanes = LanesType(array.dtype)
    return lanes(array), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def paired(_: Any, real: Any, imaginary: Any) -> Any:
    """Return complex lanes from their parts."""
    lanes = LanesType(_COMPLEX[real.real], real.rows)
    return lanes(real, imaginary), lowering(lambda _, a, b: a + b)


@intrinsic
def where(_: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """Choose lane by lane between two values, both real or both complex."""

    def build(builder: Any, mask: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
        return [builder.select(mask[0], x, y) for x, y in zip(a, b, strict=True)]

    result = _common(chosen, other)
    return result and (result(condition, chosen, other), lowering(build))


@intrinsic
def square_root(_: Any, lanes: Any) -> Any:
    """Return the square root of real lanes."""

    def build(builder: Any, parts: list[Any]) -> list[Any]:
        kind, name = (
            ir.FunctionType(lanes.vector, [lanes.vector]),
            f"v{LANES}f{lanes.real.bitwidth}",
        )
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.{name}")
        return [builder.call(function, parts)]

    return lanes(lanes), lowering(build)


def _conversion(given: LanesType, wanted: LanesType) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        change = builder.fpext if wanted.real == types.float64 else builder.fptrunc
        parts = [
            change(x, wanted.vector) for x in _parts(context, builder, values[0], given, given)
        ]
        return packed(builder, parts)

    return lower


@intrinsic
def widened(_: Any, lanes: Any) -> Any:
    """Return lanes in double precision."""
    wide = LanesType(types.complex128 if lanes.is_complex else types.float64)
    return wide(lanes), _conversion(lanes, wide)


@intrinsic
def converted(_: Any, lanes: Any, array: Any) -> Any:
    """Return lanes in the precision of an array."""
    return LanesType(array.dtype)(lanes, array), _conversion(lanes, LanesType(array.dtype))


@intrinsic
def bits(_: Any, condition: Any) -> Any:
    """Return an integer whose bit t is set where a condition holds in lane t."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(condition), lower


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    """Return one trial's value from real lanes."""
    return lanes.real(lanes, index), lambda _, builder, __, values: builder.extract_element(*values)
