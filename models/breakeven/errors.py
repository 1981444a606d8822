"""Measurement errors that last from one date to the next, as further states."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array, StateSpace

ROUNDING = 1e-4
"""The standard deviation of what stays independent in such a quote."""


def with_lasting_errors(system: StateSpace, series: Sequence[int], memory: Array) -> StateSpace:
    """The system in which these series' errors keep their variances, and are AR(1) in `memory`.

    Their states follow the system's own, which must each have one shock. Its last input is one.
    """
    n, added, inputs = system.initial_mean.type.shape[0], len(series), system.inputs.type.shape[1]
    states, point = np.eye(n + added), np.eye(n + added + inputs)
    old, new = states[:, :n], states[:, n:]
    widen, errors = np.delete(point, np.s_[n : n + added], axis=0), point[n : n + added]
    variance, ratios = new @ system.noise[list(series)], system.ratios
    return system._replace(
        initial_mean=pt.specify_shape(old @ system.initial_mean, n + added),
        initial_cov=old @ system.initial_cov @ old.T + states * variance,
        transition=old @ system.transition @ widen + memory * (new @ errors),
        impact=old @ system.impact @ old.T + new @ new.T,
        variance=old @ system.variance @ widen + (1 - memory**2) * variance[:, None] * point[-1],
        design=(system.design @ widen)[:, list(series)].inc(errors),
        noise=system.noise[list(series)].set(ROUNDING**2),
        ratios=ratios and ratios._replace(exponents=ratios.exponents @ widen),
    )
