"""A PyTensor graph as a function that threads can share."""

import threading
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor import config
from pytensor.graph import Variable

from . import machine
from .lowering import Lowering, Slots
from .pruning import prune
from .recorder import Block, Call, Code, Recorder, assemble

LONG_STRETCH = 30_000  # operations


class Program:
    """The graph from `inputs` to `outputs`, for arguments shaped as `examples` are.

    A product with a constant zero is zero even if the other factor is NaN, as it is after
    PyTensor's own rewrites. Long stretches of arithmetic release the interpreter's lock.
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
        self._template = recorder.memory[: recorder.size][live]
        self._arguments = [(_span(renamed[table]), table.shape) for table in arguments]
        self._results = [
            (_reader(renamed[table]), x.dtype) for table, x in zip(results, outputs, strict=True)
        ]
        self._stretches: list[Code | Call] = []
        for kind, group in groupby(steps, type):
            run: list[Any] = list(group)
            if kind is Block:
                self._stretches.append(assemble(run))
            else:
                self._stretches += [c._replace(operands=[*map(_reader, c.operands)]) for c in run]
        self._local = threading.local()

    def __call__(self, *arguments: Any) -> list[np.ndarray]:
        if not hasattr(self._local, "memory"):
            self._local.memory = self._template.copy()
        memory = self._local.memory
        for (span, shape), argument in zip(self._arguments, arguments, strict=True):
            if np.shape(argument) != shape:
                raise ValueError(f"an argument has shape {np.shape(argument)}, not {shape}")
            memory[span] = np.ravel(argument)
        for stretch in self._stretches:
            if isinstance(stretch, Code):
                long = len(stretch.left) > LONG_STRETCH
                (machine.run_unlocked if long else machine.run)(memory, *stretch)
                continue
            start = stretch.target
            results = stretch.function(*(read(memory) for read in stretch.operands))
            for result, shape in zip(results, stretch.shapes, strict=True):
                if result.shape != shape and np.isnan(result).all():
                    result = np.full(shape, np.nan)  # a failed solve answers in the matrix's shape
                elif result.shape != shape:
                    raise ValueError("an Op's shape depends on the values of its inputs")
                memory[start : start + result.size] = result.ravel()
                start += result.size
        return [np.array(read(memory), dtype) for read, dtype in self._results]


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
    program = Program(list(inputs.values()), leaves, list(examples.values()))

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


def _span(table: np.ndarray) -> slice:
    return slice(int(table.flat[0]), int(table.flat[0]) + table.size) if table.size else slice(0)


def _reader(table: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """How to get these slots from a memory. Consecutive ones are a view, and not a copy."""
    span, shape = _span(table), table.shape
    if np.array_equal(table.ravel(), np.arange(span.start or 0, span.stop)):
        return lambda memory: memory[span].reshape(shape)
    return lambda memory: memory.take(table, mode="wrap")  # the mode that checks least
