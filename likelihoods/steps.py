"""The steps of the compiled Kalman filter, each beside its adjoint.

Series are taken one at a time, so there is no matrix to invert and a gap is a skipped line.
`d_name` is the derivative of the log-likelihood in `name`, and `at` is the place of a date's
series on the tape. `likelihoods.plain` has the same filter in matrix form.

A long tape outgrows the caches, so each step prefetches what it will need on a coming date. The
requests are spread through the loops: in one burst a date, they gain little.
"""

import math

from .compiling import inlined
from .layout import Padded, Sparse, Structure, Tape
from .vectors import Rows, Vector, prefetch, resized, skip, total, transpose, zeros

LOG_TWO_PI = math.log(2 * math.pi)


@inlined
def _combine(matrix: Rows, weights: Rows, i: int) -> Vector:
    """weights[i] · matrix. Two sums take turns, since each must wait for its last term."""
    even = odd = zeros(matrix)
    for j in range(0, len(weights), 2):
        even += matrix[j] * weights[i, j]
        odd += matrix[j + 1] * weights[i, j + 1]
    return even + odd


@inlined
def _multiply(matrix: Sparse, source: Rows, target: Rows, keep: bool) -> None:
    """target = matrix · source, added to what is there if `keep`."""
    k = 0
    for i in range(0, matrix.height, 2):
        upper, lower = (target[i], target[i + 1]) if keep else (zeros(target), zeros(target))
        end = matrix.ends[i >> 1]
        while k < end:
            row = source[matrix.columns[k]]
            upper += row * matrix.values[2 * k]
            lower += row * matrix.values[2 * k + 1]
            k += 1
        target[i], target[i + 1] = upper, lower


@inlined
def _expect(system: Padded, structure: Structure, tape: Tape, t: int) -> None:
    """Start to fetch date t's short rows."""
    series, shocks = structure.series, structure.shocking.height
    prefetch(system.points, t, 1)
    prefetch(tape.filtered, t, 1)
    prefetch(tape.positive, t, 1)
    prefetch(tape.shock_variance, t * shocks, shocks)
    prefetch(tape.error, t * series, series)
    prefetch(tape.precision, t * series, series)


@inlined
def forecast(system: Padded, structure: Structure, tape: Tape, t: int) -> None:
    """The linear part of each observed series at the predicted point, and its slope."""
    design, point = skip(system.design, structure.regime[t] * structure.series), system.points[t]
    for i in range(structure.series):
        at = t * structure.series + i
        if not math.isnan(structure.observed[at]):
            tape.forecast[at] = total(design[i] * point)
            tape.slope[at] = resized(design[i], tape.slope)


@inlined
def forecast_pullback(
    system: Padded, structure: Structure, t: int, d_forecast: Rows, d_slope: Rows, d: Padded
) -> None:
    point, d_point = system.points[t], d.points[t]
    for i in range(structure.series):
        if not math.isnan(structure.observed[t * structure.series + i]):
            row = structure.regime[t] * structure.series + i
            d.design[row] += resized(d_slope[i], point) + point * d_forecast[i]
            d_point += system.design[row] * d_forecast[i]
    d.points[t] = d_point


@inlined
def update(system: Padded, structure: Structure, tape: Tape, t: int) -> None:
    """Condition the predicted point, and the covariance on the tape, on date t's series."""
    cov, first = skip(tape.cov, t * len(tape.cov)), t * structure.series
    move = zeros(cov)
    for at in range(first, first + structure.series):
        if math.isnan(structure.observed[at]):
            continue
        prefetch(tape.slope, at + structure.series, 1)
        prefetch(tape.gain, at + structure.series, 1)
        slope, gain = tape.slope[at], _combine(cov, tape.slope, at)
        precision = 1.0 / (total(slope * gain) + system.noise[at - first])
        error = structure.observed[at] - tape.forecast[at] - total(slope * move)
        tape.gain[at], tape.error[at], tape.precision[at] = gain, error, precision
        move += gain * (error * precision)
        shrink = gain * precision
        for j in range(len(cov)):
            cov[j] -= shrink * tape.gain[at, j]
    tape.filtered[t] = system.points[t] + resized(move, tape.filtered)


@inlined
def densities(structure: Structure, tape: Tape) -> None:
    """Each date's log-density, from its forecast errors."""
    for t in range(structure.dates):
        density = 0.0
        for at in range(t * structure.series, (t + 1) * structure.series):
            if not math.isnan(structure.observed[at]):
                precision = tape.precision[at]
                density += math.log(precision) - tape.error[at] ** 2 * precision - LOG_TWO_PI
        tape.density[t] = 0.5 * density


@inlined
def update_pullback(
    system: Padded,
    structure: Structure,
    tape: Tape,
    t: int,
    d_forecast: Rows,
    d_slope: Rows,
    d: Padded,
    work: Rows,
) -> None:
    """Undo `update` series by series. This turns the tape's covariance back into the prior's.

    `d.initial_cov` holds the derivative in the covariance at hand, and ends as its name says.
    """
    cov, d_cov = skip(tape.cov, t * len(tape.cov)), d.initial_cov
    move, d_move = resized(tape.filtered[t] - system.points[t], cov), resized(d.points[t], cov)
    for i in range(structure.series - 1, -1, -1):
        at = t * structure.series + i
        if math.isnan(structure.observed[at]):
            continue
        prefetch(tape.slope, at - structure.series, 1)
        prefetch(tape.gain, at - structure.series, 1)
        slope, gain, precision = tape.slope[at], tape.gain[at], tape.precision[at]
        scaled, pulled = tape.error[at] * precision, _combine(d_cov, tape.gain, at)
        along = total(d_move * gain) * precision
        d_error = along - scaled
        d_variance = (
            total(pulled * gain) * precision**2 - along * scaled + 0.5 * (scaled**2 - precision)
        )
        work[0] = d_gain = d_move * scaled - pulled * (2.0 * precision) + slope * d_variance
        half_slope, half_gain = slope * 0.5, d_gain * 0.5
        for j in range(len(cov)):
            d_cov[j] = d_cov[j] + half_slope * work[0, j] + half_gain * tape.slope[at, j]
        move -= gain * scaled
        through, restore = gain * d_variance - move * d_error, gain * precision
        for j in range(len(cov)):
            cov[j] = row = cov[j] + restore * tape.gain[at, j]
            through += row * work[0, j]
        d_move -= slope * d_error
        d_slope[i], d_forecast[i] = through, -d_error
        d.noise[i] += d_variance


@inlined
def predict(system: Padded, structure: Structure, tape: Tape, t: int, work: Rows) -> None:
    """Carry date t's filtered moments to date t + 1."""
    w, shocks = len(tape.cov), structure.shocking.height
    cov, ahead = skip(tape.cov, t * w), skip(tape.cov, (t + 1) * w)
    system.points[t + 1] += resized(_combine(structure.columns, tape.filtered, t), system.points)
    tape.positive[t] = tape.filtered[t]
    _expect(system, structure, tape, t + 2)
    for i in range(w):
        prefetch(ahead, w + i, 1)
        mean = tape.filtered[t, i]
        tape.positive[t, i] = 0.5 * (mean + math.sqrt(mean**2 + abs(cov[i, i])))
    # T P Tᵀ, as T (T P)ᵀ.
    _multiply(structure.lags, cov, work, False)
    transpose(work, skip(work, w))
    _multiply(structure.lags, skip(work, w), ahead, False)
    point = tape.positive[t]
    for k in range(shocks):
        tape.shock_variance[t * shocks + k] = variance = total(system.variance[k] * point)
        work[k] = system.impact[k] * variance
    _multiply(structure.shocked, work, ahead, True)


@inlined
def predict_pullback(
    system: Padded, structure: Structure, tape: Tape, t: int, d: Padded, work: Rows
) -> None:
    """Turn derivatives in date t + 1's predicted moments into those in date t's filtered ones."""
    w, shocks = len(tape.cov), structure.shocking.height
    d_cov, positive, d_positive = d.initial_cov, tape.positive[t], zeros(d.points)
    _multiply(structure.shocking, d_cov, work, False)
    for k in range(shocks):
        d_variance = total(work[k] * system.impact[k])
        d.impact[k] += work[k] * (2.0 * tape.shock_variance[t * shocks + k])
        d.variance[k] += positive * d_variance
        d_positive += system.variance[k] * d_variance
    d.points[t] = d_positive
    # dT = 2 dP (T P) + dx uᵀ, and dP becomes Tᵀ dP T.
    _multiply(structure.lags, skip(tape.cov, t * w), work, False)
    point = tape.filtered[t]
    _expect(system, structure, tape, t - 2)
    prefetch(d.points, t - 2, 1)
    for i in range(0, w, 2):
        prefetch(tape.cov, (t - 1) * w + i, 2)
        upper = lower = zeros(work)
        for j in range(w):
            upper += work[j] * d_cov[i, j]
            lower += work[j] * d_cov[i + 1, j]
        d.transition[i] += resized(upper * 2.0, point) + point * d.points[t + 1, i]
        d.transition[i + 1] += resized(lower * 2.0, point) + point * d.points[t + 1, i + 1]
    _multiply(structure.leads, d_cov, work, False)
    transpose(work, skip(work, w))
    _multiply(structure.leads, skip(work, w), d_cov, False)
    for i in range(w):
        if d.points[t, i] != 0.0:
            root = 2.0 * tape.positive[t, i] - tape.filtered[t, i]
            if root > 0.0:
                d_cov[i, i] += 0.25 * d.points[t, i] / root
                d.points[t, i] *= tape.positive[t, i] / root
    d_point = d.points[t]
    for i in range(w):
        d_point += system.transition[i] * d.points[t + 1, i]
    d.points[t] = d_point
