"""Positions: the unbounded values of a model's parameters, with its known ridges straightened.

A model names them in `multipliers`, `scales`, `substitutes`, `plateaus` and `proportional`. The
posterior stays as it is.
"""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...models.base import Model
from ...priors.prior import locate

# A plateau's logarithm is a hyperbola in its position, whose slope rises from one to four.
SLOPE, BEND, ROUNDING = 2.5, 1.5, 0.25
SIDES = {"above": 1, "below": -1}


class Coordinates:
    """`places` has each free parameter's indices in a position of this `size`."""

    def __init__(self, model: Model, places: Mapping[str, np.ndarray], size: int) -> None:
        knees, powers = np.zeros(size), np.zeros((size, size))
        for name in model.multipliers.keys() & places.keys():
            knees[places[name]] = model.multipliers[name]
        for name, (positive, table) in model.scales.items():
            if name in places and positive in places:
                powers[np.ix_(places[name], places[positive])] = table
        self._bent, self._scaled = np.flatnonzero(knees), np.flatnonzero(powers.any(axis=1))
        self._knees, self._powers = knees[self._bent], powers[self._scaled]
        self._flats = []  # a vector's places, its partner's as a row, the edge's log, and the bend
        for name, (partner, edge, side) in model.plateaus.items():
            known = 1.0 if partner in places else model.priors[partner].median
            if name in places and known > 0:
                row = np.isin(np.arange(size), places.get(partner, ())).astype(float)
                self._flats.append((places[name], row, np.log(edge / known), SIDES[side] * BEND))
        self._linear = [
            (places[name], size)
            for name, size in model.proportional.items()
            if name in places and model.priors[name].support == "positive"
        ]
        self._pairs = []  # a parameter's place, that of a product's first factor, and its log's row
        for name, product in model.substitutes.items():
            found = [locate(model.priors, key) for key in (name, *product)]
            if all(own in places and model.priors[own].support == "positive" for own, _ in found):
                first, *others = (places[own][part].item() for own, part in found)
                self._pairs.append((first, others[0], [*product.values()] @ np.eye(size)[others]))

    def position(self, values: np.ndarray) -> np.ndarray:
        position = values.copy()
        position[self._bent] = np.arcsinh(values[self._bent] / self._knees)
        position[self._scaled] /= np.exp(self._powers @ values)
        for own, row, edge, bend in self._flats:
            logs, square = values[own] + row @ values - edge, SLOPE**2 - BEND**2
            position[own] = (SLOPE * logs - bend * np.sqrt(logs**2 + ROUNDING**2 * square)) / square
        for own, size in self._linear:
            ratio = np.exp(values[own]) / size
            position[own] = ratio + np.log(-np.expm1(-ratio))
        for first, second, row in self._pairs:
            one, other = values[first], row @ values
            position[[first, second]] = np.logaddexp(2 * one, 2 * other) / 2, one - other
        return position

    def spreads(self, values: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        """Standard deviations around these values, roughly as they are around their position."""
        spreads = spreads.copy()
        spreads[self._bent] /= np.hypot(self._knees, values[self._bent])
        spreads[self._scaled] /= np.exp(self._powers @ values)
        for own, *_ in self._flats:
            spreads[own] /= SLOPE
        for own, size in self._linear:
            ratio = np.exp(values[own]) / size
            spreads[own] *= ratio / -np.expm1(-ratio)
        return spreads

    def values(self, position: Array) -> tuple[Array, Array]:
        """The inverse of `position` as a graph, and its log-Jacobian up to a constant."""
        up, down = pt.exp(position[self._bent]), pt.exp(-position[self._bent])
        logs = self._powers @ position
        values = position[self._bent].set(self._knees * (up - down) / 2)
        values = values[self._scaled].set(position[self._scaled] * pt.exp(logs))
        for first, second, row in self._pairs:  # their Jacobian is constant
            one = position[first] - pt.log1p(pt.exp(-2 * position[second])) / 2
            rest = row @ position - position[second]
            values = values[first].set(one)[second].set(one - position[second] - rest)
        log_jacobian = pt.log(up + down).sum() + logs.sum()
        for own, row, edge, bend in self._flats:
            flat, root = position[own], pt.sqrt(position[own] ** 2 + ROUNDING**2)
            values = values[own].set(SLOPE * flat + bend * root + edge - row @ position)
            log_jacobian += pt.log(SLOPE + bend * flat / root).sum()
        for own, size in self._linear:
            ratio = pt.log1p(pt.exp(position[own]))
            values = values[own].set(pt.log(size * ratio))
            log_jacobian += (position[own] - ratio - pt.log(ratio)).sum()
        return values, log_jacobian
