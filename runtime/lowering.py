"""Turns a PyTensor graph into arithmetic on memory slots, for inputs of known shapes.

Each variable becomes either a plain value, if constants and shapes settle it, or `Slots`. An Op
that only moves numbers is simply performed on their slot numbers. A scan is unrolled.
"""

from collections.abc import Sequence
from contextlib import nullcontext
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scan.op import Scan
from pytensor.tensor import basic, elemwise, extra_ops, math, subtensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from . import machine
from .elementwise import ELEMENTWISE
from .recorder import ONE, ZERO, Recorder

LARGEST_PRODUCT = 20_000_000  # multiplications; BLAS gets a larger one

_MOVES = (
    basic.Alloc,
    basic.ExtractDiag,
    basic.Join,
    basic.MakeVector,
    basic.ScalarFromTensor,
    basic.Split,
    basic.TensorFromScalar,
    elemwise.DimShuffle,
    Reshape,
    SpecifyShape,
    subtensor.AdvancedSubtensor,
    subtensor.Subtensor,
    TypeCastingOp,
)
_UPDATES = (subtensor.IncSubtensor, subtensor.AdvancedIncSubtensor)


class Slots(NamedTuple):
    """Where in memory each element of a variable will be."""

    table: np.ndarray


class Lowering:
    """Walks graphs, and records their arithmetic."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self._orders: dict[tuple[Variable, ...], list[Apply]] = {}

    def graph(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], given: Sequence
    ) -> list:
        known = dict(zip(inputs, given, strict=True))

        def look_up(variable: Variable) -> Any:
            if variable in known:
                return known[variable]
            return variable.data if isinstance(variable, Constant) else variable.get_value()

        if (key := tuple(outputs)) not in self._orders:
            self._orders[key] = list(toposort(outputs, inputs))
        for node in self._orders[key]:
            results = self._node(node, [look_up(variable) for variable in node.inputs])
            known.update(zip(node.outputs, results, strict=True))
        return [look_up(variable) for variable in outputs]

    def slots(self, value: Any) -> np.ndarray:
        return value.table if isinstance(value, Slots) else self.recorder.constant(value)

    def _node(self, node: Apply, values: list) -> list:
        op = node.op
        if isinstance(op, OpFromGraph):
            return self.graph(op.inner_inputs, op.inner_outputs, values)
        if isinstance(op, Scan) and not op.info.as_while:
            return self._scan(op, values)
        if isinstance(op, CheckAndRaise) and not any(isinstance(v, Slots) for v in values[1:]):
            return [values[0]] if np.all(values[1:]) else _perform(node, values)
        if isinstance(op, basic.AllocEmpty):
            return [np.zeros(tuple(values), op.dtype)]
        if isinstance(op, Shape | Shape_i):
            return _perform(node, [v.table if isinstance(v, Slots) else v for v in values])
        if isinstance(op, elemwise.Elemwise):
            return self._elementwise(node, values)
        if not any(isinstance(value, Slots) for value in values):
            return _perform(node, values)
        if isinstance(op, Blockwise) and not op.batch_ndim(node):
            op = op.core_op
        tables = (
            self._arithmetic(op, values) or self._move(node, values) or self._call(node, values)
        )
        return [Slots(np.asarray(table)) for table in tables]

    def _elementwise(self, node: Apply, values: list) -> list:
        name, dtype = type(node.op.scalar_op).__name__, node.outputs[0].dtype
        if name == "Second":  # only the first operand's shape matters
            like, value = (v.table if isinstance(v, Slots) else v for v in values)
            filled = np.broadcast_arrays(like, value)[1]
            return [Slots(filled) if isinstance(values[1], Slots) else filled.astype(dtype)]
        if not any(isinstance(value, Slots) for value in values):
            return _perform(node, values)
        # Memory holds doubles, so arithmetic that rounds or wraps must be left to NumPy.
        exact = dtype == "float64" or name == "Switch" or (dtype == "bool" and name != "Cast")
        if name in ELEMENTWISE and exact:
            return [Slots(ELEMENTWISE[name](self.recorder, *map(self.slots, values)))]
        return [Slots(table) for table in self._call(node, values)]

    def _arithmetic(self, op: Any, values: list) -> list | None:
        """Dot products, sums and increments."""
        if isinstance(getattr(op, "core_op", op), math.Dot):
            return self._dot(*map(self.slots, values))
        if isinstance(op, math.Sum):
            table = values[0].table
            axes = tuple(range(table.ndim)) if op.axis is None else op.axis
            table = np.moveaxis(table, axes, range(-len(axes), 0))
            kept = table.shape[: table.ndim - len(axes)]
            return [self._gather(np.zeros(kept, int), _positions(kept).ravel(), table)]
        if isinstance(op, extra_ops.CumOp) and op.mode == "add":
            sums = list(np.moveaxis(values[0].table, op.axis, 0))
            for i in range(1, len(sums)):
                sums[i] = self.recorder.apply(machine.ADD, sums[i - 1], sums[i])
            return [np.stack(sums, op.axis)]
        if isinstance(op, _UPDATES) and not any(isinstance(v, Slots) for v in values[2:]):
            table, added = map(self.slots, values[:2])
            index = tuple(subtensor.unflatten_index_variables(values[2:], op.idx_list))
            if op.set_instead_of_inc:
                table = table.copy()
                table[index] = added
                return [table]
            if not getattr(op, "ignore_duplicates", False):
                where = _positions(table.shape)[index]
                return [self._gather(table, np.ravel(where), np.broadcast_to(added, where.shape))]
        return None

    def _gather(self, table: np.ndarray, where: np.ndarray, added: np.ndarray) -> np.ndarray:
        """`table`, with equal runs of `added` summed into its flat positions `where`."""
        where = np.repeat(where, added.size // max(len(where), 1))
        sums = np.concatenate([np.arange(table.size), where])
        terms = np.concatenate([table.ravel(), added.ravel()])
        sums, terms = sums[terms != ZERO], terms[terms != ZERO]
        order = np.argsort(sums, kind="stable")
        result = self.recorder.products(
            table.size, sums[order], terms[order], np.full(len(sums), ONE)
        )
        return result.reshape(table.shape)

    def _dot(self, left: np.ndarray, right: np.ndarray) -> list | None:
        left, right = left[..., :, None, :], np.swapaxes(right, -1, -2)[..., None, :, :]
        full = np.broadcast_shapes(left.shape, right.shape)
        if np.prod(full) > LARGEST_PRODUCT:
            return None
        pairs = (left != ZERO) & (right != ZERO)
        sums = np.flatnonzero(pairs) // max(full[-1], 1)
        operands = (np.broadcast_to(side, full)[pairs] for side in (left, right))
        return [self.recorder.products(int(np.prod(full[:-1])), sums, *operands).reshape(full[:-1])]

    def _move(self, node: Apply, values: list) -> list | None:
        data = [getattr(x.type, "dtype", None) == "float64" for x in node.inputs]
        indexed = any(isinstance(v, Slots) and not d for v, d in zip(values, data, strict=True))
        stacks = isinstance(node.op, basic.MakeVector | basic.Join)
        if not isinstance(node.op, _MOVES) or indexed or (stacks and not all(data)):
            return None
        operands = [
            self.slots(v).astype(float) if d else v for v, d in zip(values, data, strict=True)
        ]
        return [np.asarray(table).astype(int) for table in _perform(node, operands)]

    def _call(self, node: Apply, values: list) -> list:
        moving = [i for i, value in enumerate(values) if isinstance(value, Slots)]
        dtypes = [node.inputs[i].dtype for i in moving]
        # A Blockwise keeps its operands and results on the node, where threads would mix them up.
        turn = Lock() if isinstance(node.op, Blockwise) else nullcontext()

        def function(*arrays: np.ndarray) -> list:
            operands = list(values)
            for i, dtype, array in zip(moving, dtypes, arrays, strict=True):
                operands[i] = np.asarray(array, dtype)
            with turn:
                return _perform(node, operands)

        return self.recorder.call(function, [values[i].table for i in moving])

    def _scan(self, op: Scan, values: list) -> list:
        """Run the inner graph step by step. A buffer is a list of its entries, by time."""
        info, steps = op.info, int(values[0])
        taps = [*info.mit_mot_in_slices, *info.mit_sot_in_slices, *info.sit_sot_in_slices]
        written = [*info.mit_mot_out_slices, *[(0,)] * (len(taps) - info.n_mit_mot)]
        sequences = [_entries(value) for value in op.outer_seqs(values)]
        buffers = [_entries(value) for value in values[1 + info.n_seqs :][: len(taps)]]
        collected: list[list] = [[] for _ in range(info.n_nit_sot)]
        carried, fixed = list(op.outer_untraced_sit_sot(values)), op.outer_non_seqs(values)
        for step in range(steps):
            given = [sequence[step] for sequence in sequences]
            for buffer, own in zip(buffers, taps, strict=True):
                given += [buffer[step - min(own) + tap] for tap in own]
            results = iter(
                self.graph(op.inner_inputs, op.inner_outputs, [*given, *carried, *fixed])
            )
            for buffer, own, targets in zip(buffers, taps, written, strict=True):
                for tap in targets:
                    buffer[step - min(own) + tap] = next(results)
            for entries in collected:
                entries.append(next(results))
            carried = list(results)
        return [*(self._stack(entries) for entries in buffers + collected), *carried]

    def _stack(self, entries: list) -> Any:
        if any(isinstance(entry, Slots) for entry in entries):
            return Slots(np.array([self.slots(entry) for entry in entries]))
        return np.array(entries)


def _entries(value: Any) -> list:
    if isinstance(value, Slots):
        return [Slots(np.asarray(entry)) for entry in value.table]
    return [np.asarray(entry) for entry in value]


def _positions(shape: tuple[int, ...]) -> np.ndarray:
    return np.arange(np.prod(shape, dtype=int)).reshape(shape)


def _perform(node: Apply, values: list) -> list:
    storage: list[list] = [[None] for _ in node.outputs]
    with np.errstate(all="ignore"):
        node.op.perform(node, values, storage)
    return [cell[0] for cell in storage]
