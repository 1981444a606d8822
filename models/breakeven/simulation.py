"""SIMULATED panels with known parts, to see whether a fit recovers them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...data.conventions import PER_DECIMAL
from ...likelihoods.exact import GammaStates, error_paths, simulate
from ...likelihoods.statespace import measure
from ..outputs import series_name
from ..quotes import split, to_quote
from .model import Breakeven


def simulate_panel(
    model: Breakeven, parameters: Mapping[str, np.ndarray], rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Quotes with the dates and gaps of the model's own data, and every true reported path."""
    matrices = model.matrices(parameters)
    states = simulate(matrices.system, GammaStates(), rng)[0]
    system = matrices.system
    points = np.column_stack([states, model.inputs_for(states)])
    rates = measure(system.design, system.ratios, system.regime, points)
    white = rng.normal(0.0, np.sqrt(system.noise), rates.shape)
    rates += white if system.lasting is None else error_paths(white, system.lasting.memory)
    rates[np.isnan(model.data["observed"])] = np.nan
    quotes = {
        name: 100 * np.exp(rate)
        if name == "cpi"
        else PER_DECIMAL["percent"] * to_quote(*split(name), rate)
        for name, rate in zip(model.measured, rates.T, strict=True)
    }
    panel = pd.DataFrame(quotes, model.dates)
    panel.attrs["simulated"] = list(panel)
    truth = model.evaluate(matrices, states) * model.unit_scale
    return panel, pd.DataFrame(truth, model.dates, [series_name(*c) for c in model.columns])
