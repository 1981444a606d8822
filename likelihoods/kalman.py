"""The Kalman filter, linear or extended: its compiled passes, and the likelihood as a graph.

The model is in `likelihoods.statespace`. The gradient comes from one backward pass over the
forward pass's tape, and is exact for the filter as run, linearisation included.
"""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt

from .compiling import kernel, long_kernel
from .layout import Padded, Structure, Tape, blank_tape, pad, sparse, unpad
from .ops import DensityOp
from .options import OPTION
from .ratios import add_ratios, add_ratios_pullback
from .statespace import Array, StateSpace, flatten
from .steps import predict, predict_pullback, update, update_pullback
from .vectors import Lanes, add, lanes_for, load, store, total


def log_likelihood(system: StateSpace, observed: Array) -> Array:
    """The log-density of `observed` (dates, series), as a PyTensor scalar.

    It is −∞, never NaN, where the system holds a NaN or a negative variance. The numbers of
    states and inputs must be static in the types of `initial_mean` and `inputs`.
    """
    sizes = (pt.as_tensor(array).type.shape[-1] for array in (system.initial_mean, system.inputs))
    return DensityOp(_value_and_gradient, 9, _widths(*sizes))(*flatten(system), observed)


def run_filter(system: StateSpace, observed: np.ndarray) -> Tape:
    """Filter a system of NumPy arrays. The tape's states are padded: keep the first n."""
    return _forward(*kernel_arguments(system, observed))[2]


def kernel_arguments(system: StateSpace, observed: np.ndarray) -> tuple[Any, ...]:
    """Arrays of the one layout and type that the kernels are compiled for, and their lanes."""
    arrays = (*flatten(system), observed)
    return (
        *(
            np.array(a, np.int64 if 10 <= i <= 12 else float, order="C")
            for i, a in enumerate(arrays)
        ),
        *_widths(len(system.initial_mean), system.inputs.shape[1]),
    )


def _widths(states: int | None, inputs: int | None) -> tuple[Lanes, Lanes]:
    if states is None or inputs is None:
        raise ValueError("initial_mean and inputs need static shapes: use pt.specify_shape")
    return lanes_for(states), lanes_for(states) + lanes_for(inputs)


@long_kernel
def _forward(
    initial_mean: np.ndarray,
    initial_cov: np.ndarray,
    transition: np.ndarray,
    impact: np.ndarray,
    variance: np.ndarray,
    design: np.ndarray,
    noise: np.ndarray,
    inputs: np.ndarray,
    exponents: np.ndarray,
    weights: np.ndarray,
    terms: np.ndarray,
    first_term: np.ndarray,
    regime: np.ndarray,
    observed: np.ndarray,
    lanes: Lanes,
    wide: Lanes,
) -> tuple[Padded, Structure, Tape]:
    (dates, series), n, m, w = observed.shape, len(initial_mean), inputs.shape[1], len(lanes)
    # The kernels check no bounds, so a mismatch must stop here.
    if not (
        initial_cov.shape == (n, n)
        and transition.shape == (n, n + m)
        and impact.shape == (n, len(variance))
        and variance.shape[1] == design.shape[2] == n + m
        and design.shape[1] == len(noise) == series
        and len(inputs) == len(regime) == dates > 0
        and len(exponents) == len(weights)
        and n <= w <= len(wide) - m
        and (len(terms) == 0 or (exponents.shape[1] == n + m and len(first_term) > len(design)))
    ):
        raise ValueError("the state space's arrays do not fit each other or the observations")
    for t in range(dates):
        if not 0 <= regime[t] < len(design):
            raise ValueError("a date's regime has no design")
    for k in range(len(terms)):
        if not (0 <= terms[k, 0] < terms[k, 1] <= len(weights) and 0 <= terms[k, 2] < series):
            raise ValueError("a ratio names an entry or a series that does not exist")
        if terms[k, 4] == OPTION and (terms[k, 1] - terms[k, 0]) % 3:
            raise ValueError("an option needs three entries")

    system = Padded(
        pad(initial_mean.reshape((1, n)), n, w, w),
        pad(initial_cov, n, w, w),
        pad(transition, n, w, len(wide)),
        pad(impact.T.copy(), n, w, w),
        pad(variance, n, w, len(wide)),
        pad(design.reshape((len(design) * series, n + m)), n, w, len(wide)),
        noise.reshape((1, series)),
        pad(inputs, 0, w, len(wide)),
        pad(exponents, n, w, len(wide)),
    )
    nonzeros = (
        sparse(transition, n),
        sparse(transition[:, :n].T.copy(), n),
        sparse(impact, len(variance)),
        sparse(system.impact, n),
    )
    structure = Structure(observed, regime, weights, terms, first_term, *nonzeros, lanes, wide)
    tape = blank_tape(system, structure)
    work, spare = np.zeros((max(n, system.impact.shape[0]), w)), np.zeros((n, w))

    store(system.points, (0, 0), load(system.initial_mean, (0, 0), lanes))
    for i in range(n):
        store(tape.cov, (0, i, 0), load(system.initial_cov, (i, 0), lanes))
    for t in range(dates):
        for i in range(series):
            if not math.isnan(observed[t, i]):
                row = regime[t] * series + i
                loadings = load(system.design, (row, 0), wide)
                tape.forecast[t, i] = total(loadings * load(system.points, (t, 0), wide))
                store(tape.slope, (t, i, 0), load(system.design, (row, 0), lanes))
        if len(terms):
            add_ratios(system, structure, tape, t)
        update(system, structure, tape, t)
        if t + 1 < dates:
            predict(system, structure, tape, t, work, spare)
    return system, structure, tape


@kernel
def _backward(system: Padded, structure: Structure, tape: Tape, d: Padded) -> None:
    dates, series = structure.observed.shape
    (n, w), lanes, wide = system.initial_cov.shape, structure.lanes, structure.wide
    d_forecast, d_slope = np.zeros(series), np.zeros((series, w))
    d_positive = np.zeros((1, system.points.shape[1]))
    work, spare = np.zeros((max(n, system.impact.shape[0]), w)), np.zeros((n, w))
    d_cov = d.initial_cov  # which is what it holds once the first date is undone
    for t in range(dates - 1, -1, -1):
        if t + 1 < dates:
            predict_pullback(system, structure, tape, t, d_cov, d, d_positive, work, spare)
        update_pullback(system, structure, tape, t, d_cov, d_forecast, d_slope, d, work)
        if len(structure.terms):
            add_ratios_pullback(system, structure, tape, t, d_forecast, d_slope, d)
        for i in range(series):
            if not math.isnan(structure.observed[t, i]):
                row = structure.regime[t] * series + i
                add(d.design, (row, 0), load(d_slope, (i, 0), lanes))
                add(d.design, (row, 0), load(system.points, (t, 0), wide) * d_forecast[i])
                add(d.points, (t, 0), load(system.design, (row, 0), wide) * d_forecast[i])
    store(d.initial_mean, (0, 0), load(d.points, (0, 0), lanes))


@long_kernel
def _value_and_gradient(*args: Any) -> tuple[Any, ...]:
    system, structure, tape = _forward(*args)
    d = Padded(
        np.zeros(system.initial_mean.shape),
        np.zeros(system.initial_cov.shape),
        np.zeros(system.transition.shape),
        np.zeros(system.impact.shape),
        np.zeros(system.variance.shape),
        np.zeros(system.design.shape),
        np.zeros(system.noise.shape),
        np.zeros(system.points.shape),
        np.zeros(system.exponents.shape),
    )
    value = tape.density.sum()
    if math.isfinite(value):
        _backward(system, structure, tape, d)
    else:
        value = -math.inf
    (n, w), m = system.initial_cov.shape, args[7].shape[1]
    return (
        np.array(value),
        unpad(d.initial_mean, n, w, n).reshape(n),
        unpad(d.initial_cov, n, w, n),
        unpad(d.transition, n, w, n + m),
        unpad(d.impact, n, w, n).T.copy(),
        unpad(d.variance, n, w, n + m),
        unpad(d.design, n, w, n + m).reshape(args[5].shape),
        d.noise.reshape(args[6].shape),
        unpad(d.points, 0, w, m),
        unpad(d.exponents, n, w, args[8].shape[1]),
    )
