"""Both changes of measure, against importance weights on simulated draws."""

import numpy as np
import pytest

from sovrates.pricing.dynamics import Gamma
from sovrates.pricing.events import Event

COUNT = 1_000_000


def test_a_tilted_event_is_the_event_under_exponential_weights():
    rng, event, price = np.random.default_rng(0), Event(0.4, 0.5), 0.6
    jumps = rng.gamma(rng.poisson(event.intensity, COUNT), event.size)
    weights, tilted = np.exp(price * jumps), event.tilted(price)
    none = np.average(jumps == 0, weights=weights)
    assert none == pytest.approx(np.exp(-tilted.intensity), rel=3e-3)
    recovered = np.average(np.exp(-jumps), weights=weights)
    assert recovered == pytest.approx(np.exp(tilted.exponent(-1.0)), rel=3e-3)


@pytest.mark.parametrize("shape", [0.0, 1.5])
def test_tilted_gamma_shocks_are_the_shocks_under_exponential_weights(shape):
    rng, price = np.random.default_rng(1), np.array([0.4])
    gamma = Gamma(None, np.array([shape]), np.array([0.5]), np.array([[0.9]]))
    draws = rng.gamma(shape + rng.poisson(0.9 / 0.5, COUNT), 0.5)
    weights, (_, _, scale, intensity) = np.exp(price * draws), gamma.tilted(price)
    for v in (-2.0, -0.5):
        exact = np.exp(intensity[0] * v / (1 - scale * v)) / (1 - scale * v) ** shape
        assert np.average(np.exp(v * draws), weights=weights) == pytest.approx(exact[0], rel=8e-3)
