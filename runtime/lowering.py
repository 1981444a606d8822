"""Turns a PyTensor graph into arithmetic on memory slots, for inputs of known shapes.

Each variable becomes either a plain value, if constants and shapes settle it, or `Slots`. An Op
that only moves numbers is simply performed on their slot numbers. A scan is unrolled.
An Op with a `kernel`, as those of `likelihoods.ops` have, is a call of that.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import TypeCastingOp
from pytensor.conditional.op import IfElse
from pytensor.graph import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scan.op import Scan
from pytensor.tensor import basic, elemwise, extra_ops, math, subtensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.linalg.solvers.general import Solve
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from . import machine
from .elementwise import ELEMENTWISE
from .foreign import Slots, Unsized, as_function, has_fixed_shape, moves, perform
from .linear import multiply, solve
from .marks import Marked
from .recorder import ONE, ZERO, Kernel, Recorder, in_one_piece

LARGEST_PRODUCT = 20_000_000  # multiplications; PyTensor gets a larger one
DENSE_PRODUCT = 20_000  # BLAS gets one of this many, unless its numbers take too long to move
MOVE_COST = 3  # in multiplications

_MOVES = (
    basic.Alloc,
    basic.ExtractDiag,
    basic.Join,
    basic.Split,
    elemwise.DimShuffle,
    Reshape,
    SpecifyShape,
    subtensor.AdvancedSubtensor,
    subtensor.Subtensor,
    TypeCastingOp,
)
_UPDATES = (subtensor.IncSubtensor, subtensor.AdvancedIncSubtensor)


class Lowering:
    """Walks graphs, and records their arithmetic."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self._orders: dict[tuple[Variable, ...], list[Apply]] = {}
        self._kernel_calls: dict[tuple, list] = {}
        self._scans = 0  # that are being unrolled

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
        if isinstance(value, Unsized):  # a program's result, which must keep its example's shape
            return self._call(value.node, value.values)[value.output]
        return value.table if isinstance(value, Slots) else self.recorder.constant(value)

    def _node(self, node: Apply, values: list) -> list:
        op = node.op
        if isinstance(op, Marked):
            return [values[0]]
        if isinstance(op, OpFromGraph):
            return self.graph(op.inner_inputs, op.inner_outputs, values)
        if isinstance(op, IfElse) and not moves(values[0]):
            return values[1 : 1 + op.n_outs] if values[0] else values[1 + op.n_outs :]
        if any(isinstance(value, Unsized) for value in values):
            return self._foreign(node, values)
        if isinstance(op, Scan) and not op.info.as_while and not moves(values[0]):
            return self._scan(op, values)
        if isinstance(op, CheckAndRaise) and (checked := self._check(op, *values)):
            return checked
        if isinstance(op, basic.AllocEmpty) and not any(map(moves, values)):
            return [np.zeros(tuple(values), op.dtype)]
        if isinstance(op, Shape | Shape_i):
            return perform(node, [v.table if isinstance(v, Slots) else v for v in values])
        if isinstance(op, elemwise.Elemwise):
            return self._elementwise(node, values)
        if not any(map(moves, values)):
            return perform(node, values)
        if isinstance(op, Blockwise) and not op.batch_ndim(node):
            op = op.core_op
        tables = self._arithmetic(op, values) or self._move(node, values)
        tables = tables or self._branch(op, values) or self._kernel(op, node, values)
        return [Slots(np.asarray(t)) for t in tables] if tables else self._foreign(node, values)

    def _check(self, op: CheckAndRaise, value: Any, *conditions: Any) -> list | None:
        """As in PyMC's own functions, an invalid parameter of a density makes that zero."""
        if not any(map(moves, conditions)) and np.all(conditions):
            return [value]
        if not getattr(op, "can_be_replaced_by_ninf", False):
            return None
        valid = ELEMENTWISE["Mul"](self.recorder, *map(self.slots, conditions))
        return [
            Slots(ELEMENTWISE["Switch"](self.recorder, valid, *map(self.slots, (value, -np.inf))))
        ]

    def _branch(self, op: Any, values: list) -> list | None:
        """Both branches of an ifelse are computed, and one is kept."""
        if not isinstance(op, IfElse):
            return None
        test, *branches = map(self.slots, values)
        pairs = list(zip(branches[: op.n_outs], branches[op.n_outs :], strict=True))
        if any(yes.shape != no.shape for yes, no in pairs):
            return None
        return [ELEMENTWISE["Switch"](self.recorder, test, *pair) for pair in pairs]

    def _kernel(self, op: Any, node: Apply, values: list) -> list | None:
        if isinstance(op, Solve) and op.assume_a == "gen":
            matrix, right = map(self.slots, values)
            operands = [matrix, right.reshape(len(right), -1)]
            answer = self.recorder.call(Kernel(solve, [None, None]), operands, "solve")
            return [answer[0].reshape(right.shape)]
        pairs = list(zip(node.inputs, values, strict=True))
        if not hasattr(op, "kernel") or any(moves(v) and x.dtype != "float64" for x, v in pairs):
            return None
        arrays = [v.table if moves(v) else np.array(v, x.dtype, order="C") for x, v in pairs]
        fixed = [None if moves(v) else a for v, a in zip(values, arrays, strict=True)]
        key = (op, *((f is None, a.shape, a.tobytes()) for f, a in zip(fixed, arrays, strict=True)))
        if key not in self._kernel_calls:
            operands = [value.table for value in values if moves(value)]
            kernel = Kernel(op.kernel, [*fixed, *op.constants])
            self._kernel_calls[key] = self.recorder.call(kernel, operands, str(op))
        return self._kernel_calls[key]

    def _foreign(self, node: Apply, values: list) -> list:
        if has_fixed_shape(node, values):
            return [Slots(table) for table in self._call(node, values)]
        return [Unsized(node, values, i) for i in range(len(node.outputs))]

    def _elementwise(self, node: Apply, values: list) -> list:
        name, dtype = type(node.op.scalar_op).__name__, node.outputs[0].dtype
        if name == "Second":  # only the first operand's shape matters
            like, value = (v.table if isinstance(v, Slots) else v for v in values)
            filled = np.broadcast_arrays(like, value)[1]
            return [Slots(filled) if isinstance(values[1], Slots) else filled.astype(dtype)]
        if not any(map(moves, values)):
            return perform(node, values)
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
        if isinstance(op, math.All) and values[0].table.size and op.axis is None:
            failed = self.recorder.apply(machine.EQUAL, values[0].table.ravel(), ZERO)
            count = self._gather(np.zeros((), int), np.zeros(1, int), failed)
            return [self.recorder.apply(machine.EQUAL, count, ZERO)]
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
        # In a scan's gradient, pruning drops most of a product. It could not drop part of a call.
        if not self._scans and (dense := self._dense_dot(left, right)):
            return dense
        left, right = left[..., :, None, :], np.swapaxes(right, -1, -2)[..., None, :, :]
        full = np.broadcast_shapes(left.shape, right.shape)
        if np.prod(full) > LARGEST_PRODUCT:
            return None
        pairs = (left != ZERO) & (right != ZERO)
        sums = np.flatnonzero(pairs) // max(full[-1], 1)
        operands = (np.broadcast_to(side, full)[pairs] for side in (left, right))
        return [self.recorder.products(int(np.prod(full[:-1])), sums, *operands).reshape(full[:-1])]

    def _dense_dot(self, left: np.ndarray, right: np.ndarray) -> list | None:
        """A large product of matrices, or of two stacks, without its rows and columns of zeros."""
        if left.size * right.shape[-1] < DENSE_PRODUCT or left.shape[:-2] != right.shape[:-2]:
            return None
        shape = (*left.shape[:-1], right.shape[-1])
        left, right = (side.reshape(-1, *side.shape[-2:]) for side in (left, right))
        rows, columns = (left != ZERO).any(axis=(0, 2)), (right != ZERO).any(axis=(0, 1))
        sides = [left[:, rows], right[:, :, columns]]
        # A matrix that lies in memory by columns is passed as it lies, which spares a copy.
        turned = [in_one_piece(side.mT) for side in sides]
        operands = [side.mT if turn else side for side, turn in zip(sides, turned, strict=True)]
        work = (np.count_nonzero(sides[0], axis=1) * np.count_nonzero(sides[1], axis=2)).sum()
        moved = sum(table.size for table in operands if not in_one_piece(table))
        if work < max(DENSE_PRODUCT, MOVE_COST * (moved + len(left) * rows.sum() * columns.sum())):
            return None
        kernel = Kernel(multiply, [None, None, np.array(turned, np.int64)])
        result = np.full((len(left), *shape[-2:]), ZERO)
        result[:, *np.ix_(rows, columns)] = self.recorder.call(kernel, operands, "dot")[0]
        return [result.reshape(shape)]

    def _move(self, node: Apply, values: list) -> list | None:
        if isinstance(node.op, basic.ScalarFromTensor | basic.TensorFromScalar):
            return [values[0].table]
        if isinstance(node.op, basic.MakeVector):
            return [np.array([self.slots(value) for value in values])]
        shuffles = isinstance(node.op, elemwise.DimShuffle)
        data = [shuffles or getattr(x.type, "dtype", None) == "float64" for x in node.inputs]
        indexed = any(isinstance(v, Slots) and not d for v, d in zip(values, data, strict=True))
        stacks = isinstance(node.op, basic.Join)
        if not isinstance(node.op, _MOVES) or indexed or (stacks and not all(data)):
            return None
        operands = [
            self.slots(v).astype(float) if d else v for v, d in zip(values, data, strict=True)
        ]
        return [np.asarray(table).astype(int) for table in perform(node, operands)]

    def _call(self, node: Apply, values: list) -> list:
        return self.recorder.call(*as_function(node, values), str(node.op))

    def _scan(self, op: Scan, values: list) -> list:
        """Run the inner graph step by step. A buffer is a list of its entries, by time."""
        info, steps = op.info, int(values[0])
        taps = [*info.mit_mot_in_slices, *info.mit_sot_in_slices, *info.sit_sot_in_slices]
        written = [*info.mit_mot_out_slices, *[(0,)] * (len(taps) - info.n_mit_mot)]
        sequences = [_entries(value) for value in op.outer_seqs(values)]
        buffers = [_entries(value) for value in values[1 + info.n_seqs :][: len(taps)]]
        collected: list[list] = [[] for _ in range(info.n_nit_sot)]
        carried, fixed = list(op.outer_untraced_sit_sot(values)), op.outer_non_seqs(values)
        self._scans += 1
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
        self._scans -= 1
        return [*(self._stack(entries) for entries in buffers + collected), *carried]

    def _stack(self, entries: list) -> Any:
        if any(map(moves, entries)):
            return Slots(np.array([self.slots(entry) for entry in entries]))
        return np.array(entries)


def _entries(value: Any) -> list:
    if isinstance(value, Slots):
        return [Slots(np.asarray(entry)) for entry in value.table]
    return [np.asarray(entry) for entry in value]


def _positions(shape: tuple[int, ...]) -> np.ndarray:
    return np.arange(np.prod(shape, dtype=int)).reshape(shape)
