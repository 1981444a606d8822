"""The filter of `likelihoods.statespace` as a plain scan graph, in textbook matrix form.

It is the compiled filter's readable twin: tests hold the two equal, in value and gradient, and
the benchmarks time one against the other. No fit uses it.
"""

import numpy as np
import pytensor
import pytensor.tensor as pt

from .options import OPTION
from .statespace import Array, StateSpace


def plain_log_likelihood(system: StateSpace, observed: Array) -> Array:
    """The same number as `kalman.log_likelihood`. The ratios' terms must be NumPy arrays."""
    mean, cov, transition, impact, variance, design, noise, inputs, regime = map(
        pt.as_tensor, system[:9]
    )
    observed = pt.as_tensor(observed)
    n = mean.type.shape[0]

    def advance(y: Array, seen: Array, known: Array, r: Array, x: Array, P: Array) -> Array:
        forecast, Z = _linearise(system, design[r], r, pt.concatenate([x, known]), n)
        # A missing series becomes a zero error of variance one, which moves nothing.
        Z, error = Z * seen[:, None], (y - forecast) * seen
        root = pt.linalg.cholesky(Z @ P @ Z.T + pt.diag(noise * seen + 1 - seen))
        gain = pt.linalg.solve_triangular(root, Z @ P, lower=True).T
        scaled = pt.linalg.solve_triangular(root, error, lower=True)
        density = -0.5 * (scaled @ scaled + seen.sum() * np.log(2 * np.pi))
        density -= pt.log(pt.diag(root)).sum()
        # Update.
        x, P = x + gain @ scaled, P - gain @ gain.T
        # Predict.
        positive = (x + pt.sqrt(x**2 + pt.abs(pt.diag(P)))) / 2
        shocks = variance @ pt.concatenate([positive, known])
        T = transition[:, :n]
        x = transition @ pt.concatenate([x, known])
        P = T @ P @ T.T + (impact * shocks) @ impact.T
        return pt.specify_shape(x, n), pt.specify_shape((P + P.T) / 2, (n, n)), density

    missing = pt.isnan(observed)
    *_, densities = pytensor.scan(
        advance,
        sequences=[pt.where(missing, 0.0, observed), 1.0 - missing, inputs, regime],
        outputs_info=[mean, pt.specify_shape(cov, (n, n)), None],
        return_updates=False,
    )
    return densities.sum()


def _linearise(system: StateSpace, design: Array, r: Array, point: Array, n: int) -> Array:
    """Each series at `point`, and its derivative in the states."""
    if system.ratios is None:
        return design @ point, design[:, :n]
    exponents, weights, terms, first_term = system.ratios
    start, stop, series, multiple, root = terms.T
    inside = (np.arange(len(weights)) >= start[:, None]) & (np.arange(len(weights)) < stop[:, None])
    term_regime = np.repeat(np.arange(len(first_term) - 1), np.diff(first_term))
    mix = pt.eq(pt.arange(design.shape[0])[:, None], series) * multiple * pt.eq(r, term_regime)

    entries = pt.exp(pt.as_tensor(exponents) @ point)
    slopes = entries[:, None] * exponents[:, :n]
    upper, lower = (pt.as_tensor(inside * leg) for leg in weights.T)
    tops, top_slopes = entries, slopes
    if len(at := np.unique([j for t in terms if t[4] == OPTION for j in range(t[0], t[1], 3)])):
        d1 = pt.log(entries[at] / entries[at + 1]) / entries[at + 2] + entries[at + 2] / 2
        received, given = (pt.erfc(-d / np.sqrt(2)) / 2 for d in (d1, d1 - entries[at + 2]))
        value = received * entries[at] - given * entries[at + 1]
        slope = received[:, None] * slopes[at] - given[:, None] * slopes[at + 1]
        rest = np.r_[at + 1, at + 2]
        tops, top_slopes = tops[at].set(value)[rest].set(0), slopes[at].set(slope)[rest].set(0)
        entries, slopes = entries[at].set(1)[rest].set(0), slopes[np.r_[at, rest]].set(0)
    bottom = lower @ entries
    ratio = (upper @ tops) / bottom
    slope = (upper @ top_slopes - ratio[:, None] * (lower @ slopes)) / bottom[:, None]
    logs = np.flatnonzero(root > 0)
    slope = slope[logs].set(slope[logs] / (ratio[logs] * root[logs])[:, None])
    ratio = ratio[logs].set(pt.log(ratio[logs]) / root[logs])
    return design @ point + mix @ ratio, design[:, :n] + mix @ slope
