"""A PyTensor graph as a function that threads can share."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor import config
from pytensor.graph import Variable, ancestors

from . import machine
from .compacting import reuse, shared
from .foreign import Slots
from .linking import link
from .lowering import Lowering
from .pruning import prune
from .recorder import Block, Call, Recorder, in_one_piece


class Program:
    """The graph from `inputs` to `outputs`, for arguments shaped as `examples` are.

    A product with a constant zero is zero even if the other factor is NaN, as it is after
    PyTensor's own rewrites. `foreign` names the Ops that need the interpreter. Nothing else does.
    """

    def __init__(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], examples: Sequence[Any]
    ) -> None:
        recorder = Recorder()
        lowering = Lowering(recorder)
        arguments = [recorder.hold(np.asarray(example)) for example in examples]
        results = lowering.graph(inputs, outputs, [Slots(table) for table in arguments])
        results = [lowering.slots(result) for result in results]

        steps, live, renamed = prune(recorder.steps, recorder.size, arguments + results)
        kept = [renamed[table] for table in arguments + results]
        steps, given, renamed = reuse(steps, int(live.sum()), kept)
        self.arguments = [renamed[table] for table in kept[: len(arguments)]]
        self.results = [renamed[table] for table in kept[len(arguments) :]]
        self.dtypes = [output.dtype for output in outputs]
        self.foreign = sorted({s.name for s in steps if isinstance(s, Call) and not s.kernel})
        self._lay_out(steps, recorder.memory[: recorder.size][live][given])
        self._local = threading.local()

    def __call__(self, *arguments: Any) -> list[np.ndarray]:
        if not hasattr(self._local, "workspace"):
            self._local.workspace = Workspace(self)
        return self._local.workspace(*arguments)

    def _lay_out(self, steps: Sequence[Block | Call], given: np.ndarray) -> None:
        """A call needs each operand in one piece. Scattered ones get room after the other slots."""
        size, words = max([len(given), *(step.target + step.size for step in steps)]), 0
        memory, moving = np.pad(given, (0, size - len(given))), np.arange(size) >= len(given)
        for table in self.arguments:
            moving[table] = True
        blocks, rooms, nothing = [], [memory], np.zeros(0, int)
        self.calls: list[Call] = []
        for step in steps:
            if isinstance(step, Block):
                blocks.append(step)
                continue
            operands = []
            for table in step.operands:
                if not in_one_piece(table):
                    slots, own = table.ravel(), moving[table.ravel()]
                    table = np.arange(size, size + table.size).reshape(table.shape)
                    blocks.append(Block(machine.COPY, 0, slots[own], table.ravel()[own]))
                    rooms.append(memory[slots])
                    size += table.size
                operands.append(table)
            self.calls.append(step._replace(operands=operands))
            blocks.append(Block(machine.CALL, words, nothing, nothing))
            words += 3 + machine.RESULT_WORDS * len(step.shapes) * bool(step.kernel)
        self.template, self.code = np.concatenate(rooms), shared(blocks)


class Workspace:
    """A memory for one program, and so for one thread at a time.

    Compiled code runs it by calling `machine.run_at` with `address`.
    """

    def __init__(self, program: Program) -> None:
        self.program, self.memory = program, program.template.copy()
        self.failures: list[BaseException] = []
        self._arguments = [self._view(table) for table in program.arguments]
        self._links = [
            link(call, [*map(self._view, call.operands)], self.memory, self.failures)
            for call in program.calls
        ]
        words = np.array([word for each in self._links for word in each.words], np.int64)
        self._arrays = (self.memory, *program.code, words)
        self._table = np.array(
            [(array.ctypes.data, len(array)) for array in self._arrays], np.int64
        )
        self.address = self._table.ctypes.data

    def set(self, *arguments: Any) -> None:
        """Write the first arguments. The others stay as they were."""
        for view, argument in zip(self._arguments, arguments, strict=False):
            if np.shape(argument) != view.shape:
                raise ValueError(f"an argument has shape {np.shape(argument)}, not {view.shape}")
            view[...] = argument

    def __call__(self, *arguments: Any) -> list[np.ndarray]:
        self.set(*arguments)
        if failed := machine.run(*self._arrays):
            if self.failures:
                raise self.failures.pop()
            # A kernel's exception has no message until Python calls it.
            calls = (
                self.program.code.blocks[: failed - 1, machine.OPERATION] == machine.CALL
            ).sum()
            call = self.program.calls[calls]
            call.function(*map(self._view, call.operands))
            raise ValueError(f"the shape of {call.name} depends on the values of its inputs")
        results = zip(self.program.results, self.program.dtypes, strict=True)
        # That mode checks least.
        return [np.asarray(self.memory.take(table, mode="wrap"), dtype) for table, dtype in results]

    def _view(self, table: np.ndarray) -> np.ndarray:
        first = int(table.flat[0]) if table.size else 0
        return self.memory[first : first + table.size].reshape(table.shape)


def untraced() -> Any:
    """Build graphs without a stack trace on every node, which takes a quarter of the time."""
    return config.change_flags(traceback__limit=0)


def compile_tree(
    build: Callable[[Mapping[str, Any]], Any], examples: Mapping[str, np.ndarray]
) -> Callable[[Mapping[str, Any]], Any]:
    """A program for `build`, which maps named tensors to nested tuples and dicts of tensors.

    It takes named arrays like `examples`, and returns the same nesting with arrays.
    """
    inputs = {name: pt.tensor(dtype=a.dtype, shape=a.shape) for name, a in examples.items()}
    with untraced():
        tree = build(inputs)
    leaves: list[Variable] = []
    _map_tensors(tree, leaves.append)
    used = set(ancestors(leaves))
    inputs = {name: tensor for name, tensor in inputs.items() if tensor in used}
    program = Program(list(inputs.values()), leaves, [examples[name] for name in inputs])

    def run(values: Mapping[str, Any]) -> Any:
        results = iter(program(*(values[name] for name in inputs)))
        return _map_tensors(tree, lambda _: next(results))

    return run


def _map_tensors(tree: Any, visit: Callable[[Variable], Any]) -> Any:
    if isinstance(tree, Variable):
        return visit(tree)
    if isinstance(tree, Mapping):
        return {key: _map_tensors(branch, visit) for key, branch in tree.items()}
    if isinstance(tree, tuple):
        branches = [_map_tensors(branch, visit) for branch in tree]
        return tree._make(branches) if hasattr(tree, "_make") else tuple(branches)
    return tree
