"""The small models with which Dittmar, Hsu, Roussellet and Simasek explain their mechanism."""

from typing import NamedTuple

import numpy as np

from ...data.errors import OptionError


def hedged_position(
    probability: float,
    recovery: float,
    tips_recovery: float,
    coupon: float = 0.03,
    nominal_prices: tuple[float, float] = (0.99, 0.98),
    real_prices: tuple[float, float] = (0.995, 0.9876),
) -> float:
    """The value of long nominal bonds, a short TIPS and inflation swaps, per unit of the TIPS.

    Both bonds have one year and two coupons left. The prices are of riskless zeros of six and
    twelve months, and `probability` is that of default in each half year. The position costs
    nothing if there is no default risk. The 2019 paper, section 2.
    """
    _check_shares(probability=probability, recovery=recovery, tips_recovery=tips_recovery)
    nominal, real, flows = map(
        np.array, (nominal_prices, real_prices, (coupon / 2, 1 + coupon / 2))
    )
    held = (flows @ real) / (flows @ nominal)
    alive = (1 - probability) ** np.arange(2)
    paid = (1 - probability) * flows * (held * nominal - real)
    recovered = probability * (recovery * held * nominal - tips_recovery * real)
    return float(alive @ (paid + recovered))


class Yields(NamedTuple):
    """For each period."""

    real: float
    nominal: float
    tips: float
    treasury: float

    @property
    def ils_bei(self) -> float:
        return (self.nominal - self.real) - (self.treasury - self.tips)


def two_state_yields(
    probability: float,
    periods: int = 1,
    *,
    absorbing: bool = False,
    loss: float = 0.0,
    tips_loss: float = 0.0,
    log_discount: float = 0.0,
    default_price: float = 0.0,
    inflation: float = 0.0,
    inflation_on_probability: float = 0.0,
    inflation_jump: float = 0.0,
) -> Yields:
    """Yields when each period brings a default with one probability, λ.

        log real kernel = log_discount + default_price · 1{default}
        inflation       = inflation + inflation_on_probability · λ + inflation_jump · 1{default}

    Each default takes the loss from a bond's value. Defaults are independent, unless `absorbing`
    makes λ one after the first. Internet appendix B.2 to B.4.
    """
    _check_shares(probability=probability, loss=loss, tips_loss=tips_loss)
    if periods < 1:
        raise OptionError(f"periods must be at least 1, not {periods}.")
    chance, default = np.array([probability, 1.0 if absorbing else probability]), np.arange(2)
    real = np.c_[1 - chance, chance] * np.exp(log_discount + default_price * default)
    drift = inflation + inflation_on_probability * chance[:, None]
    nominal = real * np.exp(-drift - inflation_jump * default)
    steps = real, nominal, real * (1 - tips_loss * default), nominal * (1 - loss * default)
    return Yields(*(-np.log(np.linalg.matrix_power(m, periods)[0].sum()) / periods for m in steps))


class InflationLoadings(NamedTuple):
    growth: float  # κx, on expected consumption growth
    default: float  # κδ, on the default variable
    probability: float  # κλ, on the default probability


def inflation_loadings(
    *,
    risk_aversion: float,
    taylor_inflation: float,
    taylor_growth: float,
    growth_persistence: float,
    probability_persistence: float,
    consumption_on_default: float,
    growth_on_default: float,
    growth_on_probability: float = 0.0,
) -> InflationLoadings:
    """The inflation that makes a Taylor rule agree with the Euler equation of a Lucas tree.

    The arguments are γ, bπ, bx, ρx, ρλ, κc, φδ and φλ of internet appendix D.
    """
    if taylor_inflation in (0, growth_persistence, probability_persistence):
        raise OptionError("taylor_inflation must differ from zero and from both persistences.")
    growth = (risk_aversion - taylor_growth) / (taylor_inflation - growth_persistence)
    default = growth_on_default * growth / taylor_inflation
    if (exposure := risk_aversion * consumption_on_default + default) <= -1:
        raise OptionError("Default raises the nominal kernel so much that no bond has a price.")
    pull = growth * growth_on_probability + exposure / (1 + exposure)
    return InflationLoadings(growth, default, pull / (taylor_inflation - probability_persistence))


def _check_shares(**shares: float) -> None:
    for name, share in shares.items():
        if not 0 <= share <= 1:
            raise OptionError(f"{name} must lie between 0 and 1, not at {share}.")
