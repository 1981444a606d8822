"""The Kalman filter, linear or extended: its compiled passes, and the likelihood as a graph.

The model is in `likelihoods.statespace`. The gradient comes from one backward pass over the
forward pass's tape, and is exact for the filter as run, linearisation included.
"""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt

from .compiling import kernel, long_kernel, step
from .layout import (
    Padded,
    Structure,
    Tape,
    blank,
    blank_tape,
    pad,
    sparse,
    structure_addresses,
    system_addresses,
    tape_addresses,
    transposed,
    unpad,
)
from .ops import DensityOp
from .options import OPTION
from .ratios import add_ratios, add_ratios_pullback
from .statespace import Array, StateSpace, flatten
from .steps import (
    densities,
    forecast,
    forecast_pullback,
    predict,
    predict_pullback,
    update,
    update_pullback,
)
from .vectors import Lanes, flat, lanes_for, resized, rows


def log_likelihood(system: StateSpace, observed: Array) -> Array:
    """The log-density of `observed` (dates, series), as a PyTensor scalar.

    It is −∞, never NaN, where the system holds a NaN or a negative variance. The numbers of
    states and inputs must be static in the types of `initial_mean` and `inputs`.
    """
    sizes = (pt.as_tensor(array).type.shape[-1] for array in (system.initial_mean, system.inputs))
    return DensityOp(_value_and_gradient, 9, _widths(*sizes))(*flatten(system), observed)


def run_filter(system: StateSpace, observed: np.ndarray) -> Tape:
    """Filter a system of NumPy arrays. The tape's states are padded: keep the first n."""
    tape, series = Tape(*_filter(*kernel_arguments(system, observed))), observed.shape[1]
    shape = (len(observed), -1, tape.slope.shape[1] // series)
    cov, slope, gain = (part.reshape(shape) for part in (tape.cov, tape.slope, tape.gain))
    cov = cov[:, : len(system.initial_mean)]
    return tape._replace(density=tape.density[:, 0], cov=cov, slope=slope, gain=gain)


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


@kernel
def _prepare(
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
    w: int,
    wide: int,
) -> tuple[Padded, Structure, Tape, np.ndarray]:
    """The arrays as the passes want them, and room to work in. The passes check no bounds."""
    (dates, series), n, m = observed.shape, len(initial_mean), inputs.shape[1]
    if not (
        initial_cov.shape == (n, n)
        and transition.shape == (n, n + m)
        and impact.shape == (n, len(variance))
        and variance.shape[1] == design.shape[2] == n + m
        and design.shape[1] == len(noise) == series
        and len(inputs) == len(regime) == dates > 0
        and len(exponents) == len(weights)
        and n <= w <= wide - m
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

    most_terms = most_entries = 0
    for r in range(len(first_term) - 1):
        most_terms = max(most_terms, first_term[r + 1] - first_term[r])
        for k in range(first_term[r], first_term[r + 1]):
            most_entries = max(most_entries, terms[k, 1] - terms[first_term[r], 0])

    shocks, designs = len(variance), len(design) * series
    system = Padded(
        pad(initial_mean.reshape((1, n)), 1, n, w, w),
        pad(initial_cov, w, n, w, w),
        pad(transition, w, n, w, wide),
        pad(transposed(impact), shocks, n, w, w),
        pad(variance, shocks, n, w, wide),
        pad(design.reshape((designs, n + m)), designs, n, w, wide),
        noise.reshape((1, series)),
        pad(inputs, dates, 0, w, wide),
        pad(exponents, len(exponents), n, w, wide),
    )
    columns = transposed(system.transition)
    structure = Structure(
        *(dates, series, most_terms, most_entries),
        *(observed, regime, weights, terms, first_term, columns),
        sparse(system.transition, w, w),
        sparse(columns, w, w),
        sparse(impact, n, shocks),
        sparse(system.impact, shocks, n),
    )
    return system, structure, blank_tape(system, structure), blank(max(2 * w, shocks + 1), w)


@step
def _forward(
    padded: Padded, fixed: Structure, room: Tape, spare: np.ndarray, lanes: Lanes, wide: Lanes
) -> None:
    system, structure = system_addresses(padded, lanes, wide), structure_addresses(fixed, lanes)
    tape, work = tape_addresses(room, lanes, wide), rows(spare, lanes)
    system.points[0] += resized(system.initial_mean[0], system.points)
    for i in range(len(lanes)):
        tape.cov[i] = system.initial_cov[i]
    for t in range(structure.dates):
        forecast(system, structure, tape, t)
        if structure.most_terms:
            add_ratios(system, structure, tape, t)
        update(system, structure, tape, t)
        if t + 1 < structure.dates:
            predict(system, structure, tape, t, work)
    densities(structure, tape)


@step
def _backward(
    padded: Padded,
    fixed: Structure,
    room: Tape,
    spare: np.ndarray,
    gradient: Padded,
    d_series: tuple[np.ndarray, np.ndarray],
    lanes: Lanes,
    wide: Lanes,
) -> None:
    system, structure = system_addresses(padded, lanes, wide), structure_addresses(fixed, lanes)
    tape, work = tape_addresses(room, lanes, wide), rows(spare, lanes)
    d = system_addresses(gradient, lanes, wide)
    d_forecast, d_slope = flat(d_series[0]), rows(d_series[1], lanes)
    for t in range(structure.dates - 1, -1, -1):
        if t + 1 < structure.dates:
            predict_pullback(system, structure, tape, t, d, work)
        update_pullback(system, structure, tape, t, d_forecast, d_slope, d, work)
        if structure.most_terms:
            add_ratios_pullback(system, structure, tape, t, d_forecast, d_slope, d)
        forecast_pullback(system, structure, t, d_forecast, d_slope, d)
    d.initial_mean[0] = resized(d.points[0], d.initial_mean)


@long_kernel
def _filter(*args: Any) -> tuple[Any, ...]:
    lanes, wide = args[14:]
    system, structure, tape, work = _prepare(*args[:14], len(lanes), len(wide))
    _forward(system, structure, tape, work, lanes, wide)
    return tape[:]  # a plain tuple leaves compiled code much sooner than a named one


@long_kernel
def _value_and_gradient(*args: Any) -> tuple[Any, ...]:
    lanes, wide = args[14:]
    system, structure, tape, work = _prepare(*args[:14], len(lanes), len(wide))
    _forward(system, structure, tape, work, lanes, wide)
    d = Padded(
        blank(*system.initial_mean.shape),
        blank(*system.initial_cov.shape),
        blank(*system.transition.shape),
        blank(*system.impact.shape),
        blank(*system.variance.shape),
        blank(*system.design.shape),
        blank(*system.noise.shape),
        blank(*system.points.shape),
        blank(*system.exponents.shape),
    )
    value, n, m, w = tape.density.sum(), len(args[0]), args[7].shape[1], len(lanes)
    if math.isfinite(value):
        d_series = blank(structure.series, 1), blank(structure.series, w)
        _backward(system, structure, tape, work, d, d_series, lanes, wide)
    else:
        value = -math.inf
    return (
        np.array(value),
        unpad(d.initial_mean, 1, n, w, n).reshape(n),
        unpad(d.initial_cov, n, n, w, n),
        unpad(d.transition, n, n, w, n + m),
        transposed(unpad(d.impact, len(d.impact), n, w, n)),
        unpad(d.variance, len(d.variance), n, w, n + m),
        unpad(d.design, len(d.design), n, w, n + m).reshape(args[5].shape),
        d.noise.reshape(args[6].shape),
        unpad(d.points, len(d.points), 0, w, m),
        unpad(d.exponents, len(d.exponents), n, w, args[8].shape[1]),
    )
