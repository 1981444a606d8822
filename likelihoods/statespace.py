"""The one form of state space that every filter, smoother and model shares.

With latent states x (n of them) and known inputs c (m), write the point u = (x, c). Then

    x[t+1] = transition · u[t] + impact · shocks,    var(shocks) = diag(variance · u⁺[t])
    y[t]   = design[r] · u[t] + ratios[r](u[t]) + errors,    var(errors) = diag(noise)

where r = regime[t]. An intercept is a loading on an input that is always one. A missing value
in y is NaN. With no ratios, and variances that load on inputs alone, the model is linear and
Gaussian and the filter is exact. Otherwise it is the extended filter: ratios are linearised at
the predicted state, and a variance sees (x + √(x² + var x)) / 2 of the filtered state in place
of x, a smooth positive part that needs no floor and so no unit.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

type Array = Any
"""A NumPy array, or a PyTensor tensor while a graph is being built."""


class Ratios(NamedTuple):
    """Quotes that are ratios of sums of exponentials, as par rates and bond prices are.

    Entry j is worth exp(exponents[j] · u). A term (start, stop, series, multiple, root) forms
    q = Σ weights[j, 0] entry[j] / Σ weights[j, 1] entry[j] over start ≤ j < stop. It adds
    multiple · q to one series, or multiple · log(q) / root if root is not zero, as a yield does.
    Neighbouring terms with one start share their sums, so a whole curve costs no more than its
    longest tenor. Build these with `pack_ratios`.
    """

    exponents: Array  # (entries, n + m)
    weights: Array  # (entries, 2), not differentiated
    terms: Array  # (terms, 5), sorted by regime, start and stop
    first_term: Array  # (regimes + 1,), where each regime's terms begin


class StateSpace(NamedTuple):
    """The matrices of the model in this module's docstring."""

    initial_mean: Array  # (n,), of the first date's state
    initial_cov: Array  # (n, n)
    transition: Array  # (n, n + m)
    impact: Array  # (n, shocks)
    variance: Array  # (shocks, n + m)
    design: Array  # (regimes, series, n + m)
    noise: Array  # (series,)
    inputs: Array  # (dates, m)
    regime: Array  # (dates,), integers
    ratios: Ratios | None = None


class Term(NamedTuple):
    """One ratio in one series, while `regime` holds."""

    regime: int
    start: int
    stop: int
    series: int
    multiple: int = 1
    root: int = 0


def pack_ratios(exponents: Array, weights: Array, terms: Sequence[Term], regimes: int) -> Ratios:
    """Order terms as the kernels expect. Keep each regime's entries together, to save memory."""
    table = np.array(sorted(terms), dtype=np.int64).reshape(-1, 6)
    first = np.searchsorted(table[:, 0], np.arange(regimes + 1)).astype(np.int64)
    return Ratios(exponents, np.asarray(weights, float).reshape(-1, 2), table[:, 1:].copy(), first)


def flatten(system: StateSpace) -> tuple[Array, ...]:
    """The system as the kernels take it: nine arrays with gradients, then four without."""
    ratios = system.ratios or Ratios(
        np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((0, 5), np.int64), np.zeros(1, np.int64)
    )
    return (*system[:8], *ratios, system.regime)


def unflatten(arrays: Sequence[Array]) -> StateSpace:
    """The inverse of `flatten`."""
    ratios = Ratios(*arrays[8:12]) if len(arrays[10]) else None
    return StateSpace._make((*arrays[:8], arrays[12], ratios))


def measure(
    design: np.ndarray, ratios: Ratios | None, regime: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """Every series without its error, (dates, series), at the given points (dates, n + m)."""
    values = np.empty((len(points), design.shape[1]))
    for r in np.unique(regime):
        dates = regime == r
        block = points[dates] @ design[r].T
        terms = ratios.terms[ratios.first_term[r] : ratios.first_term[r + 1]] if ratios else ()
        if ratios and len(terms):
            start, stop, series, multiple, root = np.transpose(terms)
            used = np.arange(start.min(), stop.max())
            inside = (used[:, None] >= start) & (used[:, None] < stop)
            entries = np.exp(points[dates] @ ratios.exponents[used].T)
            top, bottom = (entries @ (inside * leg[:, None]) for leg in ratios.weights[used].T)
            ratio, logs = top / bottom, root != 0
            ratio[:, logs] = np.log(ratio[:, logs]) / root[logs]
            block += (multiple * ratio) @ np.eye(design.shape[1])[series]
        values[dates] = block
    return values
