"""Signs that a model fits its data only by misusing some of its parts.

Chains can converge on such a posterior, and its bands then look as good as any.
"""

import numpy as np
import xarray as xr

from ..models.base import Model

FARTHEST = 4.0  # a posterior median from its prior's centre, in the prior's standard deviations
MOST_NEGATIVE = 0.1  # the share of dates on which a gamma factor is surely below zero


def strains(model: Model, posterior: xr.Dataset, paths: np.ndarray) -> list[str]:
    """A note for each kind of sign. `paths` are the states, (chain, draw, date, state)."""
    medians = {str(k): v.to_numpy() for k, v in posterior.median(("chain", "draw")).items()}
    far = [
        f"{name}[{prior.labels[int(i)]}]" if prior.dim else name
        for name, prior in model.priors.items()
        if not prior.fixed
        for i in np.flatnonzero(
            abs(prior.score(medians[name], model.defaults | medians)) > FARTHEST
        )
    ]
    gamma = model.gamma_states(model.matrices(medians)).states
    below = (np.quantile(paths[..., gamma], 0.95, axis=(0, 1)) < 0).mean(axis=0)
    notes = [
        f"{model.states[i]} cannot be negative, but the filter puts it below zero on {share:.0%} "
        "of the dates. Prices use those values, so the model does not describe these data."
        for i, share in zip(gamma, below, strict=True)
        if share > MOST_NEGATIVE
    ]
    if far:
        notes.append(
            f"The data pull {', '.join(far)} over {FARTHEST:g} standard deviations from the prior. "
            "Either that prior is wrong, or the model uses the parameter to mend something else: "
            "look at the factors' paths."
        )
    return notes
