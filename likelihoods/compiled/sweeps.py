"""One pass over a covariance that both updates it and multiplies it by a vector.

Such passes are most of the filter's work. Each keeps a few whole rows in vector registers, and
without AVX-512 a long row would not fit. So the columns are taken in strips that do.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from ..compiling import FAST_MATH
from .vectors import VectorType, from_quads, load, quads_of, spread, store

SPARE = 4  # registers, for the row at hand and its factors
BUSY = 7  # products in a row that take about as long as one sum waits

type Quads = list[ir.Value]


@intrinsic
def sweep(_: Any, matrix: Any, height: Any, weights: Any, vectors: Any, factors: Any) -> Any:
    """Add Σ factors[k][0, j] · vectors[k] to each row j. Give Σ weights[0, j] · row j after that.

    `vectors` and `factors` are tuples of one length, which may be zero. `height` must be even.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, rows, weighing, added, scaling = args
        added = [quads_of(builder, v) for v in cgutils.unpack_tuple(builder, added, len(vectors))]
        scaling = cgutils.unpack_tuple(builder, scaling, len(factors))
        registers, held = (32, 2) if "+avx512f" in context.codegen().magic_tuple()[2] else (16, 1)
        widest = held * ((registers - SPARE) // (len(added) + 1))  # in quads
        quads, result = np.arange(matrix.width // 4), []
        for strip in np.array_split(quads, -(-len(quads) // widest)):
            start = builder.gep(first, [rows.type(4 * int(strip[0]))])
            terms = [([v[q] for q in strip], f) for v, f in zip(added, scaling, strict=True)]
            # A sum must wait for its last term, so in a narrow strip two take turns.
            turns = 1 + (len(strip) * (len(added) + 1) < BUSY * held)
            shape = (matrix.width, VectorType(4 * len(strip)), turns)
            result += _strip(builder, start, rows, weighing, terms, *shape)
        return from_quads(builder, result)

    return VectorType(matrix.width)(matrix, types.intp, weights, vectors, factors), emit


def _strip(
    builder: Any,
    start: ir.Value,
    height: ir.Value,
    weights: ir.Value,
    terms: list[tuple[Quads, ir.Value]],
    stride: int,
    kind: VectorType,
    turns: int,
) -> Quads:
    def plus(total: ir.Value, vector: ir.Value, address: ir.Value, j: ir.Value) -> ir.Value:
        """total + vector · address[j]."""
        pieces = [cgutils.unpack_tuple(builder, each) for each in (total, vector)]
        number = spread(builder, builder.load(builder.gep(address, [j])), kind)
        sums = [
            builder.fadd(a, builder.fmul(b, c, flags=("contract",)), flags=("contract",))
            for a, b, c in zip(*pieces, number, strict=True)
        ]
        return cgutils.make_anonymous_struct(builder, sums)

    vectors, size = [from_quads(builder, quads) for quads, _ in terms], height.type
    nothing = ir.LiteralStructType(kind.pieces)(None)
    totals = [cgutils.alloca_once_value(builder, nothing) for _ in range(turns)]
    with cgutils.for_range_slice(builder, size(0), height, size(turns)) as (first, _):
        for turn, total in enumerate(totals):
            j = builder.add(first, size(turn))
            row = load(builder, place := builder.gep(start, [builder.mul(j, size(stride))]), kind)
            for vector, (_, factors) in zip(vectors, terms, strict=True):
                row = plus(row, vector, factors, j)
            if terms:
                store(builder, place, kind, row)
            builder.store(plus(builder.load(total), row, weights, j), total)
    found = [quads_of(builder, builder.load(total)) for total in totals]
    if turns == 1:
        return found[0]
    return [builder.fadd(*pair, flags=FAST_MATH) for pair in zip(*found, strict=True)]
