"""The steps of the compiled Kalman filter, each beside its adjoint.

Series are taken one at a time, so there is no matrix to invert and a gap is a skipped line.
`d_name` is the derivative of the log-likelihood in `name`, and `at` is the place of a date's
series on the tape. `likelihoods.plain` has the same filter in matrix form.

A long tape outgrows the caches, so each step prefetches what it will need on a coming date. The
requests are spread through the loops: in one burst a date, they gain little.
"""

import math

from ..compiling import inlined
from .lasting import hold, lasting, release, remember, remember_pullback
from .layout import Adjoints, Padded, Sparse, Structure, Tape
from .sweeps import sweep
from .vectors import Rows, Vector, prefetch, resized, skip, total, transpose, zeros

LOG_TWO_PI = math.log(2 * math.pi)
PAIRED = 24  # the longest rows of which two fit the registers


@inlined
def _combine(matrix: Rows, weights: Rows, i: int, height: int) -> Vector:
    """weights[i] · matrix."""
    return sweep(matrix, height, skip(weights, i), (), ())


@inlined
def _multiply(matrix: Sparse, source: Rows, target: Rows, keep: bool) -> None:
    """target = matrix · source, added to what is there if `keep`."""
    k = 0
    for i in range(0, matrix.height, 2):
        if len(target) > PAIRED:
            for one in range(2):
                alone = target[i + one] if keep else zeros(target)
                for at in range(k, matrix.ends[i >> 1]):
                    alone += source[matrix.columns[at]] * matrix.values[2 * at + one]
                target[i + one] = alone
            k = matrix.ends[i >> 1]
            continue
        upper, lower = (target[i], target[i + 1]) if keep else (zeros(target), zeros(target))
        end = matrix.ends[i >> 1]
        while k < end:
            row = source[matrix.columns[k]]
            upper += row * matrix.values[2 * k]
            lower += row * matrix.values[2 * k + 1]
            k += 1
        target[i], target[i + 1] = upper, lower


@inlined
def _advance(structure: Structure, tape: Tape, t: int, source: Rows, target: Rows) -> None:
    """target = T · source."""
    _multiply(structure.lags, source, target, False)
    if lasting(tape):
        hold(structure, tape, t, source, target)


@inlined
def _retreat(structure: Structure, tape: Tape, t: int, source: Rows, target: Rows) -> None:
    """target = Tᵀ · source."""
    _multiply(structure.leads, source, target, False)
    if lasting(tape):
        release(structure, tape, t, source, target)


@inlined
def _height(structure: Structure, tape: Tape, t: int) -> int:
    return structure.gaps.height[t] if lasting(tape) else len(tape.cov)


@inlined
def _expect(system: Padded, structure: Structure, tape: Tape, t: int) -> None:
    """Start to fetch date t's short rows."""
    series, shocks = structure.series, structure.shocking.height
    prefetch(system.points, t, 1)
    prefetch(tape.filtered, t, 1)
    prefetch(tape.positive, t, 1)
    prefetch(tape.move, t, 1)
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
    system: Padded, structure: Structure, t: int, back: Adjoints, d: Padded
) -> None:
    point, d_point = system.points[t], d.points[t]
    for i in range(structure.series):
        if not math.isnan(structure.observed[t * structure.series + i]):
            row = structure.regime[t] * structure.series + i
            d.design[row] += resized(back.slope[i], point) + point * back.forecast[i]
            d_point += system.design[row] * back.forecast[i]
    d.points[t] = d_point


@inlined
def _next_seen(structure: Structure, at: int, stop: int, step: int) -> int:
    """The first quote after `at` in that direction, or else `stop`."""
    at += step
    while at != stop and math.isnan(structure.observed[at]):
        at += step
    return at


@inlined
def update(system: Padded, structure: Structure, tape: Tape, t: int) -> None:
    """Condition the predicted mean and covariance, which are on the tape, on date t's series."""
    cov, first = skip(tape.cov, t * len(tape.cov)), t * structure.series
    move, height = tape.move[t], _height(structure, tape, t)
    stop = first + structure.series
    at = _next_seen(structure, first - 1, stop, 1)
    gain = _combine(cov, tape.loading, at, height if at < stop else 0)
    while at < stop:
        prefetch(tape.loading, at + structure.series, 1)
        prefetch(tape.gain, at + structure.series, 1)
        loading, following = tape.loading[at], _next_seen(structure, at, stop, 1)
        precision = 1.0 / (total(loading * gain) + tape.noise[at])
        error = tape.error[at] - total(loading * move)
        tape.gain[at], tape.error[at], tape.precision[at] = gain, error, precision
        move += gain * (error * precision)
        # The sweep that updates the covariance gives the next series' gain.
        ahead = skip(tape.loading, following if following < stop else at)
        gain = sweep(cov, height, ahead, (gain * -precision,), (skip(tape.gain, at),))
        at = following
    tape.move[t] = move
    tape.filtered[t] = system.points[t] + resized(resized(move, tape.slope), tape.filtered)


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
    structure: Structure, tape: Tape, t: int, back: Adjoints, d: Padded, work: Rows
) -> None:
    """Undo `update` series by series. This turns the tape's covariance back into the prior's.

    `d.initial_cov` holds the derivative in the covariance at hand, and ends as its name says.
    """
    cov, d_cov = skip(tape.cov, t * len(tape.cov)), d.initial_cov
    move, d_move = tape.move[t], resized(resized(d.points[t], tape.slope), cov)
    if lasting(tape):
        d_move += back.move[0]
    power, height = structure.power[t], _height(structure, tape, t)
    stop = t * structure.series - 1
    at = _next_seen(structure, stop + structure.series + 1, stop, -1)
    pulled = _combine(d_cov, tape.gain, at, height if at > stop else 0)
    while at > stop:
        i, following = at - stop - 1, _next_seen(structure, at, stop, -1)
        prefetch(tape.loading, at - structure.series, 1)
        prefetch(tape.gain, at - structure.series, 1)
        loading, gain, precision = tape.loading[at], tape.gain[at], tape.precision[at]
        scaled = tape.error[at] * precision
        along, weighed = total(d_move * gain) * precision, (power - 2.0 * back.square[i]) * scaled
        d_error = along - weighed
        d_variance = total(pulled * gain) * precision**2 - along * scaled
        d_variance += 0.5 * (weighed * scaled - power * precision)
        work[0] = d_gain = d_move * scaled - pulled * (2.0 * precision) + loading * d_variance
        ahead = skip(tape.gain, following if following > stop else at)
        halves, others = (loading * 0.5, d_gain * 0.5), (work, skip(tape.loading, at))
        pulled = sweep(d_cov, height, ahead, halves, others)
        loading, gain = tape.loading[at], tape.gain[at]  # a load is cheaper than a spill
        move -= gain * scaled
        d_move -= loading * d_error
        through = sweep(cov, height, work, (gain * precision,), (skip(tape.gain, at),))
        through += tape.gain[at] * d_variance - move * d_error
        back.loading[i], back.forecast[i], back.noise[i] = through, -d_error, d_variance
        at = following
    back.move[0] = d_move


@inlined
def _shock_scale(structure: Structure, tape: Tape, t: int, k: int) -> float:
    group = structure.shock_group[k]
    return tape.scale[(t + 1) * structure.groups + group] if group >= 0 else 1.0


@inlined
def predict(system: Padded, structure: Structure, tape: Tape, t: int, work: Rows) -> None:
    """Carry date t's filtered moments to date t + 1."""
    size, shocks = len(tape.cov), structure.shocking.height
    cov, ahead = skip(tape.cov, t * size), skip(tape.cov, (t + 1) * size)
    states = _combine(structure.columns, tape.filtered, t, len(tape.filtered))
    system.points[t + 1] += resized(states, system.points)
    tape.positive[t], tape.move[t + 1] = tape.filtered[t], zeros(cov)
    _expect(system, structure, tape, t + 2)
    for i in range(size):
        prefetch(ahead, size + i, 1)
    for i in range(len(tape.slope) if structure.positive else 0):
        mean = tape.filtered[t, i]
        tape.positive[t, i] = 0.5 * (mean + math.sqrt(mean**2 + abs(cov[i, i])))
    if lasting(tape):
        remember(structure, tape, t)
    # T P Tᵀ, as T (T P)ᵀ.
    _advance(structure, tape, t, cov, work)
    transpose(work, skip(work, size))
    _advance(structure, tape, t, skip(work, size), ahead)
    point = tape.positive[t]
    for k in range(shocks):
        variance = total(system.variance[k] * point) * _shock_scale(structure, tape, t, k)
        tape.shock_variance[t * shocks + k], work[k] = variance, system.impact[k] * variance
    _multiply(structure.shocked, work, ahead, True)


@inlined
def predict_pullback(
    system: Padded, structure: Structure, tape: Tape, t: int, back: Adjoints, d: Padded, work: Rows
) -> None:
    """Turn derivatives in date t + 1's predicted moments into those in date t's filtered ones."""
    w, size, shocks = len(tape.slope), len(tape.cov), structure.shocking.height
    d_cov, positive, d_positive = d.initial_cov, tape.positive[t], zeros(d.points)
    _multiply(structure.shocking, d_cov, work, False)
    for k in range(shocks):
        d_variance, variance = (
            total(work[k] * system.impact[k]),
            tape.shock_variance[t * shocks + k],
        )
        group = structure.shock_group[k]
        if group >= 0:
            scale = _shock_scale(structure, tape, t, k)
            back.scale[(t + 1) * structure.groups + group] += d_variance * variance / scale
            d_variance *= scale
        d.impact[k] += work[k] * (2.0 * variance)
        d.variance[k] += positive * d_variance
        d_positive += system.variance[k] * d_variance
    d.points[t] = d_positive
    # dT = 2 dP (T P) + dx uᵀ, and dP becomes Tᵀ dP T.
    _advance(structure, tape, t, skip(tape.cov, t * size), work)
    point = tape.filtered[t]
    _expect(system, structure, tape, t - 2)
    prefetch(d.points, t - 2, 1)
    for i in range(0, structure.states, 2):
        prefetch(tape.cov, (t - 1) * size + i * (size // w), 2 * (size // w))
        upper = lower = zeros(tape.slope)
        for j in range(size):
            upper += resized(work[j], upper) * d_cov[i, j]
            lower += resized(work[j], lower) * d_cov[i + 1, j]
        d.transition[i] += resized(upper * 2.0, point) + point * d.points[t + 1, i]
        d.transition[i + 1] += resized(lower * 2.0, point) + point * d.points[t + 1, i + 1]
    if lasting(tape):
        remember_pullback(structure, tape, t, back, d_cov, work)
    _retreat(structure, tape, t, d_cov, work)
    transpose(work, skip(work, size))
    _retreat(structure, tape, t, skip(work, size), d_cov)
    for i in range(w if structure.positive else 0):
        if d.points[t, i] != 0.0:
            root = 2.0 * tape.positive[t, i] - tape.filtered[t, i]
            if root > 0.0:
                d_cov[i, i] += 0.25 * d.points[t, i] / root
                d.points[t, i] *= tape.positive[t, i] / root
    d_point = d.points[t]
    for i in range(w):
        d_point += system.transition[i] * d.points[t + 1, i]
    d.points[t] = d_point
