"""The one payoff in a measurement that is no exponential: an option to exchange two assets.

Three rows give the log values A and B of what is received and given up, and the log of s, the
standard deviation of log(received / given) at expiry. That row may load on inputs only. Then

    V = e^A Φ(d1) − e^B Φ(d2),    d1, d2 = (A − B) / s ± s / 2.
"""

import math

import numpy as np

from .compiling import kernel, step

OPTION = -1
"""The root of a term whose entries are such triples. A triple's weights stand in its first row."""


@step
def exchange(received: float, given: float, log_sd: float) -> tuple[float, ...]:
    """∂V/∂A and ∂V/∂B, whose sum is V, then d1, ∂V/∂s and s."""
    sd, size = math.exp(log_sd), math.exp(received)
    d1 = (received - given) / sd + sd / 2
    return (
        size * 0.5 * math.erfc(-d1 / math.sqrt(2.0)),
        -math.exp(given) * 0.5 * math.erfc((sd - d1) / math.sqrt(2.0)),
        d1,
        size * math.exp(-0.5 * d1 * d1) / math.sqrt(2.0 * math.pi),
        sd,
    )


@kernel
def exchange_values(logs: np.ndarray) -> np.ndarray:
    """V for each row of (A, B, log s)."""
    values = np.empty(len(logs))
    for i in range(len(logs)):
        gain, loss = exchange(logs[i, 0], logs[i, 1], logs[i, 2])[:2]
        values[i] = gain + loss
    return values
