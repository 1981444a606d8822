"""PyTensor Ops made from numba kernels."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key


class KernelOp(Op):
    """Calls `kernel(*arrays, *constants)`, which returns a tuple of float arrays.

    `ranks` gives each result's number of dimensions. The kernel always receives C-ordered arrays
    of float64 or int64, so it is compiled once whatever graph it stands in. It must leave them
    as they are. The Op has no gradient: subclasses add one.
    """

    __props__ = ("kernel", "ranks", "constants")

    def __init__(
        self, kernel: Any, ranks: tuple[int, ...], constants: tuple[Any, ...] = ()
    ) -> None:
        self.kernel, self.ranks, self.constants = kernel, ranks, constants

    def __str__(self) -> str:
        return self.kernel.__name__

    def result_types(self, inputs: Sequence[Any]) -> list[Any]:
        return [pt.TensorType("float64", (None,) * rank) for rank in self.ranks]

    def make_node(self, *arrays: Any) -> Apply:
        tensors = map(pt.as_tensor, arrays)
        inputs = [x.astype("int64" if "int" in x.dtype else "float64") for x in tensors]
        return Apply(self, inputs, [kind() for kind in self.result_types(inputs)])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        results = self.kernel(*map(_packed, inputs), *self.constants)
        for output, result in zip(outputs, results, strict=True):
            output[0] = result


def _packed(array: np.ndarray) -> np.ndarray:
    return array if array.flags.carray else np.array(array, order="C")


class DensityOp(KernelOp):
    """A kernel that returns a scalar and its gradient in each of the first `count` arrays."""

    __props__ = ("kernel", "count", "constants")
    default_output = 0

    def __init__(self, kernel: Any, count: int, constants: tuple[Any, ...] = ()) -> None:
        super().__init__(kernel, (), constants)
        self.count = count

    def result_types(self, inputs: Sequence[Any]) -> list[Any]:
        return [pt.dscalar, *(x.type for x in inputs[: self.count])]

    def infer_shape(self, *args: Any) -> list[Any]:
        return [(), *args[-1][: self.count]]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Any) -> list[Any]:
        if not all(isinstance(c.type, DisconnectedType) for c in cotangents[1:]):
            raise NotImplementedError(f"{self} has no second derivatives")
        fixed = [grad_not_implemented(self, i, inputs[i]) for i in range(self.count, len(inputs))]
        return [cotangents[0] * gradient for gradient in outputs[1:]] + fixed


@register_funcify_and_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **_: Any) -> tuple[Callable[..., Any], str]:
    names = [f"x{i}" for i in range(len(node.inputs))]
    arguments = [f"{name}.copy()" for name in names] + [repr(c) for c in op.constants]
    call = f"kernel({', '.join(arguments)})" + ("[0]" if len(node.outputs) == 1 else "")
    source = f"def call_kernel({', '.join(names)}):\n    return {call}"
    function = compile_numba_function_src(source, "call_kernel", {"kernel": op.kernel})
    # PyTensor's disk cache never looks at source code. Without its hash, an edited or upgraded
    # kernel would go on running as it was first compiled.
    code = Path(inspect.getfile(op.kernel.py_func)).read_text(encoding="utf-8")
    key = hashlib.sha256(f"{op.kernel.__qualname__}{code}{source}".encode())
    return numba_njit(function), key.hexdigest()
