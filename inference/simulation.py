"""Parameters, states and data drawn from a model's prior."""

from typing import NamedTuple

import numpy as np

from ..data.errors import FitError
from ..likelihoods.exact import simulate
from ..models.base import Matrices, Model

ATTEMPTS = 100


class Simulation(NamedTuple):
    """One SIMULATED history."""

    parameters: dict[str, np.ndarray]
    matrices: Matrices
    states: np.ndarray
    observed: np.ndarray  # with the gaps of the model's own data


def simulate_from(
    model: Model, parameters: dict[str, np.ndarray], rng: np.random.Generator
) -> Simulation | None:
    """A history under these parameters, or None if prices do not exist under them."""
    parameters = parameters | model.draw_latent_paths(model.defaults | parameters, rng)
    matrices = model.matrices(parameters)
    system = matrices.system
    needed = (system.initial_cov, system.design, *(system.ratios or ()))
    if not all(np.isfinite(array).all() for array in needed):
        return None
    # Variances follow the surprises of the quotes that exist, so the gaps are part of the model.
    seen = np.isfinite(model.data["observed"])
    with np.errstate(all="ignore"):
        states, observed = simulate(system, model.gamma_states(matrices), rng, seen)
    if not (np.isfinite(states).all() and np.isfinite(observed[seen]).all()):
        return None
    return Simulation(parameters, matrices, states, observed)


def simulate_prior(model: Model, rng: np.random.Generator) -> Simulation:
    """A history from the prior, which has no mass where prices do not exist."""
    for _ in range(ATTEMPTS):
        parameters: dict[str, np.ndarray] = {}
        for name, prior in model.priors.items():
            parameters[name] = prior.draw(rng, parameters)
        if simulation := simulate_from(model, parameters, rng):
            return simulation
    raise FitError(f"Prices exist under none of {ATTEMPTS} draws from the priors.")
