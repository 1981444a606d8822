"""The two steps of the compiled Kalman filter, each beside its adjoint.

Series are taken one at a time, so there is no matrix to invert and a gap is a skipped line.
`d_name` is the derivative of the log-likelihood in `name`. `likelihoods.plain` has the same
filter in matrix form.
"""

import math

import numpy as np

from .compiling import step
from .layout import Padded, Sparse, Structure, Tape
from .vectors import Lanes, add, load, store, total, zeros

LOG_TWO_PI = math.log(2 * math.pi)


@step
def update(system: Padded, structure: Structure, tape: Tape, t: int) -> None:
    """Condition the predicted point, and the covariance on the tape, on date t's series."""
    n, cov, lanes = tape.cov.shape[1], tape.cov, structure.lanes
    move = zeros(lanes)
    density = 0.0
    for i in range(structure.observed.shape[1]):
        if math.isnan(structure.observed[t, i]):
            continue
        slope, gain = load(tape.slope, (t, i, 0), lanes), zeros(lanes)
        for j in range(np.uint64(n)):
            gain = gain + load(cov, (t, j, 0), lanes) * tape.slope[t, i, j]
        store(tape.gain, (t, i, 0), gain)
        precision = 1.0 / (total(slope * gain) + system.noise[0, i])
        error = structure.observed[t, i] - tape.forecast[t, i] - total(slope * move)
        move = move + gain * (error * precision)
        shrink = gain * -precision
        for j in range(np.uint64(n)):
            add(cov, (t, j, 0), shrink * tape.gain[t, i, j])
        tape.error[t, i], tape.precision[t, i] = error, precision
    for i in range(structure.observed.shape[1]):
        if not math.isnan(structure.observed[t, i]):
            precision = tape.precision[t, i]
            density += 0.5 * (math.log(precision) - tape.error[t, i] ** 2 * precision - LOG_TWO_PI)
    tape.density[t] = density
    store(tape.filtered, (t, 0), load(system.points, (t, 0), structure.wide))
    add(tape.filtered, (t, 0), move)


@step
def update_pullback(
    system: Padded,
    structure: Structure,
    tape: Tape,
    t: int,
    d_cov: np.ndarray,
    d_forecast: np.ndarray,
    d_slope: np.ndarray,
    d: Padded,
    work: np.ndarray,
) -> None:
    """Undo `update` series by series. This turns the tape's covariance back into the prior's."""
    n, cov, lanes = tape.cov.shape[1], tape.cov, structure.lanes
    move = load(tape.filtered, (t, 0), lanes) - load(system.points, (t, 0), lanes)
    d_move = load(d.points, (t, 0), lanes)
    for i in range(structure.observed.shape[1] - 1, -1, -1):
        if math.isnan(structure.observed[t, i]):
            continue
        slope, gain = load(tape.slope, (t, i, 0), lanes), load(tape.gain, (t, i, 0), lanes)
        precision = tape.precision[t, i]
        scaled = tape.error[t, i] * precision
        pulled = zeros(lanes)
        for j in range(np.uint64(n)):
            pulled = pulled + load(d_cov, (j, 0), lanes) * tape.gain[t, i, j]
        along = total(d_move * gain) * precision
        d_error = along - scaled
        d_variance = (
            total(pulled * gain) * precision**2 - along * scaled + 0.5 * (scaled**2 - precision)
        )
        d_gain = d_move * scaled - pulled * (2.0 * precision) + slope * d_variance
        store(work, (0, 0), d_gain)
        move = move - gain * scaled
        through = gain * d_variance - move * d_error
        restore = gain * precision
        for j in range(np.uint64(n)):
            row = load(cov, (t, j, 0), lanes) + restore * tape.gain[t, i, j]
            store(cov, (t, j, 0), row)
            through = through + row * work[0, j]
        half_slope, half_gain = slope * 0.5, d_gain * 0.5
        for j in range(np.uint64(n)):
            row = load(d_cov, (j, 0), lanes) + half_slope * work[0, j]
            store(d_cov, (j, 0), row + half_gain * tape.slope[t, i, j])
        d_move = d_move - slope * d_error
        store(d_slope, (i, 0), through)
        d_forecast[i] = -d_error
        d.noise[0, i] += d_variance


@step
def _multiply(
    matrix: Sparse, source: np.ndarray, target: np.ndarray, keep: bool, lanes: Lanes
) -> None:
    """target = matrix · source, added to what is there if `keep`."""
    k = np.uint64(0)
    for i in range(len(matrix.ends)):
        row = load(target, (i, 0), lanes) if keep else zeros(lanes)
        while k < matrix.ends[i]:
            row = row + load(source, (matrix.columns[k], 0), lanes) * matrix.values[k]
            k += np.uint64(1)
        store(target, (i, 0), row)


@step
def _transpose(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(np.uint64(len(target))):
        for j in range(np.uint64(len(target))):
            target[i, j] = source[j, i]


@step
def predict(
    system: Padded,
    structure: Structure,
    tape: Tape,
    t: int,
    work: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Carry date t's filtered moments to date t + 1."""
    n, lanes, wide = tape.cov.shape[1], structure.lanes, structure.wide
    point = load(tape.filtered, (t, 0), wide)
    store(tape.positive, (t, 0), point)
    for i in range(n):
        system.points[t + 1, i] = total(load(system.transition, (i, 0), wide) * point)
        mean = tape.filtered[t, i]
        tape.positive[t, i] = 0.5 * (mean + math.sqrt(mean**2 + abs(tape.cov[t, i, i])))
    # T P Tᵀ, as T (T P)ᵀ.
    _multiply(structure.lags, tape.cov[t], work, False, lanes)
    _transpose(work, spare)
    _multiply(structure.lags, spare, tape.cov[t + 1], False, lanes)
    point = load(tape.positive, (t, 0), wide)
    for k in range(system.impact.shape[0]):
        tape.shock_variance[t, k] = total(load(system.variance, (k, 0), wide) * point)
        store(work, (k, 0), load(system.impact, (k, 0), lanes) * tape.shock_variance[t, k])
    _multiply(structure.shocked, work, tape.cov[t + 1], True, lanes)


@step
def predict_pullback(
    system: Padded,
    structure: Structure,
    tape: Tape,
    t: int,
    d_cov: np.ndarray,
    d: Padded,
    d_positive: np.ndarray,
    work: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Turn derivatives in date t + 1's predicted moments into those in date t's filtered ones."""
    n, lanes, wide = tape.cov.shape[1], structure.lanes, structure.wide
    store(d_positive, (0, 0), zeros(wide))
    _multiply(structure.shocking, d_cov, work, False, lanes)
    for k in range(system.impact.shape[0]):
        pulled = load(work, (k, 0), lanes)
        add(d.impact, (k, 0), pulled * (2.0 * tape.shock_variance[t, k]))
        d_variance = total(pulled * load(system.impact, (k, 0), lanes))
        add(d.variance, (k, 0), load(tape.positive, (t, 0), wide) * d_variance)
        add(d_positive, (0, 0), load(system.variance, (k, 0), wide) * d_variance)
    # dT = 2 dP (T P), and dP becomes Tᵀ dP T.
    _multiply(structure.lags, tape.cov[t], work, False, lanes)
    for i in range(n):
        row = zeros(lanes)
        for j in range(np.uint64(n)):
            row = row + load(work, (j, 0), lanes) * d_cov[i, j]
        add(d.transition, (i, 0), row * 2.0)
    _multiply(structure.leads, d_cov, work, False, lanes)
    _transpose(work, spare)
    _multiply(structure.leads, spare, d_cov, False, lanes)
    for i in range(n):
        root = 2.0 * tape.positive[t, i] - tape.filtered[t, i]
        if d_positive[0, i] != 0.0 and root > 0.0:
            d_cov[i, i] += 0.25 * d_positive[0, i] / root
            d_positive[0, i] *= tape.positive[t, i] / root
    d_point = load(d_positive, (0, 0), wide)
    for i in range(n):
        add(d.transition, (i, 0), load(tape.filtered, (t, 0), wide) * d.points[t + 1, i])
        d_point = d_point + load(system.transition, (i, 0), wide) * d.points[t + 1, i]
    store(d.points, (t, 0), d_point)
