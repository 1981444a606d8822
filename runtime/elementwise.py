"""PyTensor's scalar operations, by class name, in terms of the machine's."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from . import machine as m
from .recorder import ONE, ZERO, Recorder

type Rule = Callable[..., np.ndarray]


def _direct(operation: int) -> Rule:
    return lambda r, *operands: r.apply(operation, *operands)


def _swapped(operation: int) -> Rule:
    return lambda r, x, y: r.apply(operation, y, x)


def _folded(operation: int) -> Rule:
    return lambda r, *operands: reduce(partial(r.apply, operation), operands)


def _sigmoid(r: Recorder, x: np.ndarray) -> np.ndarray:
    decay = r.apply(m.EXP, r.apply(m.SUBTRACT, ZERO, x))
    return r.apply(m.DIVIDE, ONE, r.apply(m.ADD, ONE, decay))


def _softplus(r: Recorder, x: np.ndarray) -> np.ndarray:
    tail = r.apply(m.LOG1P, r.apply(m.EXP, r.apply(m.SUBTRACT, ZERO, r.apply(m.ABS, x))))
    return r.apply(m.ADD, r.apply(m.IF, r.apply(m.LESS, ZERO, x), x), tail)


def _switch(r: Recorder, test: np.ndarray, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
    return r.apply(m.ADD, r.apply(m.IF, test, yes), r.apply(m.UNLESS, test, no))


ELEMENTWISE: dict[str, Rule] = {
    "Abs": _direct(m.ABS),
    "Add": _folded(m.ADD),
    "AND": _direct(m.MULTIPLY),
    "Cast": lambda r, x: x,
    "EQ": _direct(m.EQUAL),
    "Exp": _direct(m.EXP),
    "GE": _swapped(m.AT_MOST),
    "GT": _swapped(m.LESS),
    "Identity": lambda r, x: x,
    "Invert": lambda r, x: r.apply(m.EQUAL, x, ZERO),
    "IsNan": lambda r, x: r.apply(m.SUBTRACT, ONE, r.apply(m.EQUAL, x, x)),
    "LE": _direct(m.AT_MOST),
    "Log": _direct(m.LOG),
    "Log1p": _direct(m.LOG1P),
    "LT": _direct(m.LESS),
    "Mul": _folded(m.MULTIPLY),
    "Neg": lambda r, x: r.apply(m.SUBTRACT, ZERO, x),
    "OR": lambda r, x, y: r.apply(m.LESS, ZERO, r.apply(m.ADD, x, y)),
    "Pow": _direct(m.POWER),
    "Reciprocal": lambda r, x: r.apply(m.DIVIDE, ONE, x),
    "Sigmoid": _sigmoid,
    "Sign": _direct(m.SIGN),
    "Softplus": _softplus,
    "Sqr": lambda r, x: r.apply(m.MULTIPLY, x, x),
    "Sqrt": _direct(m.SQRT),
    "Sub": _direct(m.SUBTRACT),
    "Switch": _switch,
    "Tanh": _direct(m.TANH),
    "TrueDiv": _direct(m.DIVIDE),
}
