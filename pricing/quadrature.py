"""Integrals over maturity, and interpolation between maturities, as fixed linear maps."""

from itertools import pairwise

import numpy as np
import pytensor
import pytensor.tensor as pt
from numpy.polynomial import chebyshev, legendre

from ..likelihoods.statespace import Array


class Quadrature:
    """Gauss–Legendre integrals from zero to each horizon, of functions given at `points`.

    `points` is (pieces, order). A function's values may have further axes after those two.
    """

    def __init__(self, horizons: np.ndarray, order: int = 4, longest_piece: float = 1.0) -> None:
        knots = np.unique(np.r_[0.0, horizons])
        cuts = [
            np.linspace(a, b, int(np.ceil((b - a) / longest_piece)) + 1) for a, b in pairwise(knots)
        ]
        self.ends = np.concatenate([piece[1:] for piece in cuts])
        self.lengths = np.diff(self.ends, prepend=0.0)
        self.last_piece = np.searchsorted(self.ends, horizons)
        nodes, weights = legendre.leggauss(order)
        self.points = self.ends[:, None] - self.lengths[:, None] * (1 - nodes) / 2
        self.weights = self.lengths[:, None] * weights / 2

    def integral(self, values: Array) -> Array:
        """∫ f(u) du up to each horizon."""
        return pt.cumsum(self._pieces(values), axis=0)[self.last_piece]

    def fading(self, values: Array, rates: Array) -> Array:
        """∫ exp(−rate · (horizon − u)) f(u) du, with a rate for each function on the last axis."""
        ahead = (self.ends[:, None] - self.points)[..., None]
        pieces = self._pieces(values * pt.exp(-ahead * rates))
        sums = pytensor.scan(
            lambda piece, decay, total: total * decay + piece,
            sequences=[pieces, pt.exp(-self.lengths[:, None] * rates)],
            outputs_info=[pt.zeros_like(pieces[0])],
            return_updates=False,
        )
        return sums[self.last_piece]

    def _pieces(self, values: Array) -> Array:
        values = pt.as_tensor(values)
        return (values * self.weights.reshape(self.weights.shape + (1,) * (values.ndim - 2))).sum(1)


class Interpolation:
    """Chebyshev interpolation in log(1 + years), which resolves the short end and the long."""

    def __init__(self, longest: float) -> None:
        self._degree, self._span = 11 + int(longest / 4), np.log1p(longest)
        self._roots = chebyshev.chebpts1(self._degree + 1)
        self.nodes = np.expm1((self._roots + 1) / 2 * self._span)

    def weights(self, years: np.ndarray) -> np.ndarray:
        """What multiplies a function's values at the nodes to give it here: (..., nodes)."""
        basis = chebyshev.chebvander(2 * np.log1p(years) / self._span - 1, self._degree)
        return basis @ np.linalg.inv(chebyshev.chebvander(self._roots, self._degree))
