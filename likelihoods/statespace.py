"""The one form of state space that every filter, smoother and model shares.

With latent states x (n of them) and known inputs c (m), write the point u = (x, c). Then

    x[t+1] = transition · u[t] + impact · shocks,    var(shocks) = diag(variance · u⁺[t])
    y[t]   = design[r] · u[t] + ratios[r](u[t]) + errors,    var(errors) = diag(noise)

where r = regime[t]. An intercept is a loading on an input that is always one. A missing value
in y is NaN. With no ratios, and variances that load on inputs alone, the model is linear and
Gaussian and the filter is exact. Otherwise it is the extended filter: ratios are linearised at
the predicted state, and a variance sees (x + √(x² + var x)) / 2 of the filtered state in place
of x, a smooth positive part that needs no floor and so no unit.

Errors may be `Lasting`, and the variances of shocks and errors may follow a `Volatility`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .compiled.exponential import exponentiate
from .compiling import long_kernel
from .options import OPTION, exchange

type Array = Any
"""A NumPy array, or a PyTensor tensor while a graph is being built."""


class Ratios(NamedTuple):
    """Quotes that are ratios of sums of exponentials, as par rates and bond prices are.

    Entry j is worth exp(exponents[j] · u). A term (start, stop, series, multiple, root) forms
    q = Σ weights[j, 0] entry[j] / Σ weights[j, 1] entry[j] over start ≤ j < stop. It adds
    multiple · q to one series, or multiple · log(q) / root if root is positive, as a yield does.
    With root `OPTION`, the entries are the options of `likelihoods.options`.
    Neighbouring terms with one start share their sums, so a whole curve costs no more than its
    longest tenor. Build these with `pack_ratios`.
    """

    exponents: Array  # (entries, n + m)
    weights: Array  # (entries, 2), not differentiated
    terms: Array  # (terms, 5), sorted by regime, start and stop
    first_term: Array  # (regimes + 1,), where each regime's terms begin


NO_RATIOS = Ratios(
    np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((0, 5), np.int64), np.zeros(1, np.int64)
)


class Lasting(NamedTuple):
    """Errors that are AR(1). Each series' `noise` stays the variance of its whole error."""

    memory: Array  # (series,) an error's correlation with that of the date before
    series: np.ndarray  # (series,) booleans: those whose memory may be other than zero


class Volatility(NamedTuple):
    """Variances that follow recent surprises, as in a GARCH(1,1).

    Each group has a scale s of mean one. It multiplies the variances of the group's shocks, and
    of the new parts of its series' errors. With q the mean of the squared standardised forecast
    errors of the group's series on a date, or one if none is quoted,

        s[t+1] = 1 + persistence · (s[t] − 1) + reaction · s[t] · (q[t] − 1).

    The scale depends on past quotes alone, so the filter knows it, and stays as exact as it was.
    """

    persistence: Array  # (groups,) below one
    reaction: Array  # (groups,) at most the persistence
    series_group: np.ndarray  # (series,) or −1 for none
    shock_group: np.ndarray  # (shocks,)
    first_scale: np.ndarray  # (groups,)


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
    lasting: Lasting | None = None
    volatility: Volatility | None = None

    def window(self, dates: slice, mean: np.ndarray, cov: np.ndarray) -> "StateSpace":
        """The system on some of its dates, from these moments of the first one's state."""
        inputs, regime = self.inputs[dates], self.regime[dates]
        return self._replace(initial_mean=mean, initial_cov=cov, inputs=inputs, regime=regime)

    def reordered(self, order: np.ndarray) -> "StateSpace":
        """The system with its series in this order."""
        ratios, lasting, volatility = self.ratios, self.lasting, self.volatility
        if ratios is not None:
            terms = ratios.terms.copy()
            terms[:, 2] = np.argsort(order)[terms[:, 2]]
            ratios = ratios._replace(terms=terms)
        return self._replace(
            design=self.design[:, order],
            noise=self.noise[order],
            ratios=ratios,
            lasting=lasting and Lasting(lasting.memory[order], lasting.series[order]),
            volatility=volatility
            and volatility._replace(series_group=volatility.series_group[order]),
        )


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


def measure(
    design: np.ndarray,
    ratios: Ratios | None,
    regime: np.ndarray,
    points: np.ndarray,
    series: Sequence[int] | slice = slice(None),
) -> np.ndarray:
    """These series without their errors, (dates, series), at the given points (dates, n + m)."""
    table = [np.array(array, order="C") for array in ratios or NO_RATIOS]
    design, wanted = np.array(design, float, order="C"), np.zeros(design.shape[1], bool)
    wanted[series] = True
    values = np.empty((len(points), design.shape[1]))
    for r in np.unique(regime):
        block = np.array(points[regime == r].T, float, order="C")
        values[regime == r] = rates_at(design, Ratios(*table), r, wanted, block).T
    return values[:, series]


@long_kernel
def rates_at(
    design: np.ndarray, ratios: Ratios, regime: int, wanted: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """The wanted series (series, count) in one regime, at points (n + m, count)."""
    exponents, weights, terms, first_term = ratios
    rates, count = np.dot(design[regime], points), points.shape[1]
    legs, curve, cursor = np.zeros((2, count)), -1, -1
    first, last = (first_term[regime], first_term[regime + 1]) if len(terms) else (0, 0)
    for k in range(first, last):
        start, stop, i, multiple, root = terms[k]
        if not wanted[i]:
            continue
        if start != curve:
            legs, curve, cursor = np.zeros((2, count)), start, start
        if root == OPTION:
            for e in range(cursor, stop, 3):
                logs = np.dot(exponents[e : e + 3], points)
                for j in range(count):
                    gain, loss = exchange(logs[0, j], logs[1, j], logs[2, j])[:2]
                    legs[0, j] += weights[e, 0] * (gain + loss)
                    legs[1, j] += weights[e, 1]
        elif stop > cursor:
            entries = np.dot(exponents[cursor:stop], points)
            exponentiate(entries.reshape(-1), 0, entries.size)
            legs += np.dot(weights[cursor:stop].T, entries)
        cursor = stop
        for j in range(count):
            ratio = legs[0, j] / legs[1, j]
            rates[i, j] += multiple * (math.log(ratio) / root if root > 0 else ratio)
    return rates
