"""The paper's estimates of specification LII, and the same economy in this model's parameters.

The estimates are from table 1 of the supplement to D'Amico, Kim and Wei (2016), for weekly data
from 1990-01 to 2013-03. They have the normalisation of the paper's equation 29.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import expm, solve_continuous_lyapunov

from ...data.conventions import PER_DECIMAL
from ...data.errors import OptionError
from ...likelihoods.smoother import draw_states
from ...priors.breakeven import LOWER, USUAL_BREAKEVEN, USUAL_CURVE
from ..base import Matrices, Model
from ..outputs import series_name
from .economy import CURVE_YEARS, PORTFOLIOS


class Estimates(NamedTuple):
    """In decimals and years. Affine functions have their constant first."""

    reversion: np.ndarray  # K; the factors' mean is zero
    sigma: np.ndarray  # Σ
    short_rate: np.ndarray  # ρ0, ρ1
    risk_price: np.ndarray  # λ0
    risk_slopes: np.ndarray  # ΣΛ
    inflation: np.ndarray  # ρ0π, ρ1π
    price_shocks: np.ndarray  # σq, σq⊥
    spread_loadings: np.ndarray  # γ, γ̃
    tips_factor: np.ndarray  # κ̃, μ̃, σ̃
    tips_risk_price: np.ndarray  # λ̃0, σ̃λ̃1


LII = Estimates(
    reversion=np.diag([0.4317, 0.0961, 1.8425]),
    sigma=np.array([[1, 0, 0], [-1.6133, 1, 0], [-1.7824, -0.7864, 1]]) / 100,
    short_rate=np.array([0.0480, 2.4285, 0.7810, 0.7031]),
    risk_price=np.array([0.1557, -0.5355, -1.3591]),
    risk_slopes=np.array(
        [[-0.0138, -0.0223, 0.0790], [0.2964, -0.1151, 0.5394], [0.1262, -0.1980, -0.4945]]
    ),
    inflation=np.array([0.0288, 0.1582, 0.2684, -0.1356]),
    price_shocks=np.array([-0.1495, 0.0763, 0.0224, 0.8975]) / 100,
    spread_loadings=np.array([-0.8403, -0.0527, 0.0121, 0.8393]),
    tips_factor=np.array([0.4900, 0.0077, 0.01]),
    tips_risk_price=np.array([0.4136, -0.3770]),
)

NOISE_BP = {
    "bill_3m": 13.12,
    "bill_6m": 2.12,
    "zero_1y": 6.53,
    "zero_2y": 0.0,
    "zero_4y": 3.96,
    "zero_7y": 0.0,
    "zero_10y": 5.30,
    "tips_5y": 8.12,
    "tips_7y": 0.0,
    "tips_10y": 6.44,
    "cpi": 0.0,
    "survey_bill_6m": 18.91,
    "survey_bill_1y": 29.68,
    "survey_bill_10y": 75.0,
    # The supplement omits these two. They are the root mean squared errors of table 4.
    "survey_cpi_1y": 35.0,
    "survey_cpi_10y": 30.0,
}


def published_matrices(model: Model) -> Matrices:
    """A breakeven model's state space at the paper's estimates, measurement errors included."""
    if (model.name, model.spec) != ("breakeven", "lii"):
        raise OptionError(f"The published estimates are for breakeven lii, not for {model!r}.")
    if "tips_error_half_life" in model.priors:
        raise OptionError('The published estimates need tips_errors="independent".')
    if unknown := [name for name in model.measured if name not in NOISE_BP]:
        raise OptionError(f"The paper has no measurement error for {', '.join(unknown)}.")
    noise = np.array([NOISE_BP[name] for name in model.measured]) / PER_DECIMAL["bp"]
    system, readout = model.matrices(translate(LII))
    return Matrices(system._replace(noise=noise**2, lasting=None), readout)


def published_paths(model: Model) -> pd.DataFrame:
    """Each reported series at the paper's estimates and the smoothed states, in reported units."""
    matrices = published_matrices(model)
    states = draw_states(matrices.system, model.data["observed"], None)
    names = [series_name(*column) for column in model.columns]
    paths = pd.DataFrame(model.evaluate(matrices, states) * model.unit_scale, model.dates, names)
    # A forecast holds a draw of the future, and has no place among point estimates.
    return paths.loc[:, ~paths.columns.str.startswith("inflation_forecast")]


def rotation(paper: Estimates) -> tuple[np.ndarray, np.ndarray]:
    """The vector and matrix that turn the paper's factors into level, slope and curvature."""
    drift = np.zeros((5, 5))  # risk-neutral, of (1, x, the integral of the short rate)
    drift[1:4, 0] = -paper.sigma @ paper.risk_price
    drift[1:4, 1:4] = -paper.reversion - paper.risk_slopes
    drift[4, :4] = paper.short_rate
    factors = PORTFOLIOS @ [expm(drift * years)[4, :4] / years for years in CURVE_YEARS]
    return factors[:, 0], factors[:, 1:]


def translate(paper: Estimates) -> dict[str, np.ndarray]:
    """The parameters, in the priors' names and units, that give the same prices and dynamics."""
    shift, turn = rotation(paper)
    back = np.linalg.inv(turn)
    usual = back @ (USUAL_CURVE - shift)  # the paper's factors at the usual curve

    neutral = paper.reversion + paper.risk_slopes
    slow, *fast = np.sort_complex(np.linalg.eigvals(neutral))
    speed = np.sqrt(np.prod(fast).real)
    long_run = (
        paper.short_rate @ np.r_[1, np.linalg.solve(neutral, -paper.sigma @ paper.risk_price)]
    )

    reversion, sigma = turn @ paper.reversion @ back, turn @ paper.sigma
    cov = solve_continuous_lyapunov(reversion, sigma @ sigma.T)
    root, whiten = np.linalg.cholesky(sigma @ sigma.T), np.linalg.inv(np.linalg.cholesky(cov))
    cycle = reversion @ cov - sigma @ sigma.T / 2

    risk_prices = np.c_[paper.risk_price, np.linalg.solve(paper.sigma, paper.risk_slopes)]
    neutral_inflation = paper.inflation - paper.price_shocks[:3] @ risk_prices
    gamma, scale = paper.spread_loadings[:3], paper.spread_loadings[3]
    kappa, mean, size = paper.tips_factor
    neutral_kappa = kappa + paper.tips_risk_price[1]
    # The paper's γ̃ x̃ at which the instantaneous breakeven is the usual one, and its drift there.
    anchor = neutral_inflation @ np.r_[1, usual] - gamma @ usual - USUAL_BREAKEVEN
    drift = scale * (kappa * mean - size * paper.tips_risk_price[0]) - neutral_kappa * anchor
    parameters = {
        "neutral_reversion": slow.real,
        "neutral_speed": speed,
        "neutral_damping": np.mean(fast).real / speed,
        "neutral_drift": 100 * slow.real * (long_run - USUAL_CURVE[0]),
        "mean": 100 * shift,
        "range": 100 / np.diag(whiten),
        "range_loading": [-whiten[i, j] / whiten[i, i] for i, j in LOWER],
        "cycle": [1e4 * cycle[cell] for cell in LOWER],
        "volatility": 100 * np.diag(root),
        "shock_loading": [root[i, j] / root[j, j] for i, j in LOWER],
        "usual_inflation": 100 * paper.inflation @ np.r_[1, usual],
        "inflation_loading": paper.inflation[1:] @ back,
        "price_loading": np.linalg.solve(sigma.T, paper.price_shocks[:3]),
        "price_volatility": 100 * paper.price_shocks[3],
        "liquidity_mean": 1e4 * (scale * mean + gamma @ usual),
        "liquidity_half_life": np.log(2) / kappa,
        "liquidity_volatility": 1e4 * scale * size,
        "liquidity_neutral_reversion": neutral_kappa,
        "liquidity_neutral_drift": 1e4 * drift,
        "breakeven_loading": (neutral_inflation[1:] - gamma) @ back,
    }
    return {name: np.array(value, float) for name, value in parameters.items()}
