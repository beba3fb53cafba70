"""Rows of lanes side by side in one register, and the exchange of lanes with rows.

The widest registers hold sixteen numbers in single precision. The busiest loops therefore take two
rows *abreast* in that precision, and one in double. The count does not depend on the processor,
since sums that different machines have made are added.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from beamstat.simulation.kernel.lanes import (
    LANES,
    LanesType,
    lower_load,
    lowering,
    packed,
    shuffled,
    unpacked,
)

# Three rounds of exchanges transpose eight rows. Each takes these entries of two rows, and then
# those that lie a step further. Only the last round crosses the halves of a row, which is slow.
_EXCHANGES = (
    ([0, 8, 1, 9, 4, 12, 5, 13], 2),
    ([0, 1, 8, 9, 4, 5, 12, 13], 2),
    ([0, 1, 2, 3, 8, 9, 10, 11], 4),
)
_PLACES_AFTER_EXCHANGES = (0, 2, 1, 3, 4, 6, 5, 7)


@cache
def abreast(dtype: Any) -> int:
    """Return how many rows of a NumPy or Numba type go abreast."""
    return 2 if str(dtype) in ("float32", "complex64") else 1


def _joined(builder: Any, vectors: Sequence[Any]) -> Any:
    return shuffled(builder, vectors[0], vectors[-1], range(len(vectors) * LANES))


def _row_of(builder: Any, vector: Any, row: int) -> Any:
    return shuffled(builder, vector, vector, range(row * LANES, (row + 1) * LANES))


@intrinsic
def rows_abreast(_: Any, array: Any) -> Any:
    """Return how many rows of an array go abreast, as a constant."""
    count = abreast(array.dtype)
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load_abreast(_: Any, array: Any, row: Any) -> Any:
    """Return rows that were stored abreast. ``row`` counts such sets of rows."""
    return LanesType(array.dtype, abreast(array.dtype))(array, row), lower_load


@intrinsic
def apart(_: Any, lanes: Any) -> Any:
    """Return the single rows of some that are abreast, as a tuple."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = unpacked(builder, values[0], lanes)
        rows = [[_row_of(builder, part, row) for part in parts] for row in range(lanes.rows)]
        return cgutils.pack_array(builder, [packed(builder, row) for row in rows])

    return types.UniTuple(LanesType(lanes.dtype), lanes.rows)(lanes), lower


@intrinsic
def repeated(_: Any, lanes: Any) -> Any:
    """Return one row, in the place of each that goes abreast."""
    rows = abreast(lanes.dtype)
    lower = lowering(lambda builder, parts: [_joined(builder, [part] * rows) for part in parts])
    return LanesType(lanes.dtype, rows)(lanes), lower


@intrinsic
def numbers_abreast(_: Any, table: Any, at: Any) -> Any:
    """Return plain numbers of a table, one in all lanes of each row. ``at`` counts such sets."""
    lanes = LanesType(table.dtype, abreast(table.dtype))
    planes = 2 if lanes.is_complex else 1
    kind = ir.VectorType(lanes.vector.element, planes * lanes.rows)
    orders = np.arange(kind.count).reshape(-1, planes).T.repeat(LANES, axis=1)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        index = context.cast(builder, values[1], at, types.intp)
        place = builder.gep(builder.bitcast(data, kind.as_pointer()), [index], inbounds=True)
        numbers = builder.load(place, align=4)
        return packed(builder, [shuffled(builder, numbers, numbers, order) for order in orders])

    return lanes(table, at), lower


@intrinsic
def parts_abreast(_: Any, lanes: Any) -> Any:
    """Return a complex row as two real ones, which a real factor multiplies in one step."""
    return LanesType(lanes.real, 2)(lanes), lowering(lambda builder, a: [_joined(builder, a)])


@intrinsic
def transposed(_: Any, eight: Any) -> Any:
    """Exchange the lanes of eight values with their order: lane k of value t goes to t of k."""
    lanes = eight.dtype
    # For each row that is abreast, its entries in one vector and then in another.
    entries = np.hstack([*np.arange(2 * lanes.vector.count).reshape(2, -1, LANES)])

    def exchanged(builder: Any, vectors: Sequence[Any]) -> list[Any]:
        for order, step in _EXCHANGES:
            vectors = [
                shuffled(builder, one, other, entries[:, np.add(order, by)].ravel())
                for by in (0, step)
                for one, other in zip(vectors[::2], vectors[1::2], strict=True)
            ]
        return [vectors[place] for place in _PLACES_AFTER_EXCHANGES]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        each = cgutils.unpack_tuple(builder, values[0], LANES)
        parts = zip(*(unpacked(builder, value, lanes) for value in each), strict=True)
        turned = zip(*(exchanged(builder, part) for part in parts), strict=True)
        return cgutils.pack_array(builder, [packed(builder, list(own)) for own in turned])

    return eight(eight), lower
