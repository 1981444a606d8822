"""What the swap-spread model reports, each as a rate in the market of one period."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import pytensor.tensor as pt

from ...data.conventions import months_in
from ...likelihoods.statespace import Array
from ...pricing import instruments
from ...pricing.instruments import Market, zero_yield
from ...pricing.rates import Rate, Strip
from ...pricing.strips import Flow, short_rate
from ..blocks import Economy
from ..outputs import Quantity
from ..quotes import split
from .economy import Prices
from .sample import ON_THE_RUN, TENORS, Quote

CURVES = {
    "ois_spread": Quantity("OIS less par Treasury", "bp", TENORS, headline=True),
    "irs_spread": Quantity("IRS less par Treasury", "bp", TENORS, headline=True),
    "zero": Quantity("Treasury zero yield", "percent", TENORS),
    "cmt": Quantity("Treasury par yield", "percent", TENORS),
    "ois": Quantity("OIS rate", "percent", TENORS),
    "irs": Quantity("IRS rate", "percent", TENORS),
    "riskless_zero": Quantity("Riskless nominal zero yield", "percent", TENORS),
    "real_zero": Quantity("Riskless real zero yield", "percent", TENORS),
    "cds": Quantity("CDS premium", "bp", TENORS),
    "credit_spread": Quantity("Credit spread", "bp", TENORS),
    "credit_safety_spread": Quantity("Credit spread less convenience yield", "bp", TENORS),
    "distress_premium": Quantity("Distress premium in CDS", "bp", TENORS),
}

FACTORS = {
    "default_intensity": Quantity("Default intensity", "percent"),
    "convenience_yield": Quantity("Convenience yield", "bp"),
    "bank_risk": Quantity("Bank risk", "bp"),
    "collateral_cost": Quantity("Cost of collateral", "bp"),
}

OWN_FACTORS = {
    "extended": {
        "on_the_run_premium": Quantity("On-the-run premium, 10y", "bp", repriced=False),
        "expected_growth": Quantity("Expected growth", "percent", repriced=False),
        "trend_inflation": Quantity("Trend inflation", "percent", repriced=False),
        "rate_gap": Quantity("Rate gap", "percent", repriced=False),
        "credit_factor": Quantity("Credit factor", "percent", repriced=False),
        "credit_target": Quantity("Credit factor's target", "percent", repriced=False),
    },
    "paper": {
        "consumption_variance": Quantity("Consumption variance", "ratio", repriced=False),
        "inflation_variance": Quantity("Inflation variance", "ratio", repriced=False),
    },
}
OWN_FACTORS["full"] = OWN_FACTORS["extended"] | {
    "balance_sheet_cost": Quantity("Balance-sheet cost", "bp"),
    "balance_sheet_target": Quantity("Its target, less its mean", "bp", repriced=False),
    "convenience_target": Quantity(
        "Convenience yield's target, less its mean", "bp", repriced=False
    ),
    "bank_risk_target": Quantity("Bank risk's target, less its mean", "bp", repriced=False),
    "cds_premium": Quantity("Premium in CDS alone", "bp"),
}


class Investors(NamedTuple):
    averse: Market
    neutral: Market


class Period:
    """The rates before the break in credit risk, or from it on."""

    def __init__(self, x: Economy, prices: Prices, has_credit: bool, on_the_run: bool) -> None:
        self.x, self.prices, self.has_credit, self.on_the_run = x, prices, has_credit, on_the_run
        self.market, self.factors = prices.market, prices.factors

    def quote(self, series: str, benchmark: str | None = None) -> Rate:
        """The model's counterpart of a series of the panel, or of a spread between two."""
        if benchmark:
            return self.quote(series) - self.quote(benchmark)
        instrument, tenor = split(series)
        if instrument == "cds" and not self.has_credit:
            return Rate()
        bare = instrument == "cds" and not self.prices.cds_collateral
        market = self._investors.averse if bare else self.market
        rate = getattr(instruments, instrument)(market, months_in(tenor) if tenor else 0)
        if series == ON_THE_RUN and self.on_the_run:
            rate -= self.report("on_the_run_premium", "")
        if instrument == "cds" and "cds_premium" in self.factors:
            rate += self.x.average(self.factors["cds_premium"], months_in(tenor))
        return rate

    def fitted(self, quote: Quote) -> Rate:
        """The model's counterpart of a quote in the likelihood."""
        rate = self.quote(*quote.legs)
        if quote.on_bill and "bill_premium" in self.factors:
            rate += self._factor("bill_premium")
        return rate

    def report(self, quantity: str, tenor: str) -> Rate:
        """One column of the results."""
        if not tenor:
            return self._factor(quantity)
        months, market = months_in(tenor), self.market
        match quantity:
            case "ois_spread" | "irs_spread":
                return self.quote(f"{quantity.removesuffix('_spread')}_{tenor}", f"cmt_{tenor}")
            case "riskless_zero":
                return zero_yield(market.riskless, months)
            case "real_zero":
                return zero_yield(self._real, months)
            case "credit_safety_spread":
                return instruments.zero(market, months) - zero_yield(market.riskless, months)
            case "credit_spread" | "distress_premium" if not self.has_credit:
                return Rate()
            case "credit_spread":
                return instruments.zero(market, months) - zero_yield(market.safe, months)
            case "distress_premium":
                averse, neutral = (instruments.cds(m, months) for m in self._investors)
                return averse - neutral
        return self.quote(f"{quantity}_{tenor}")

    def _factor(self, name: str) -> Rate:
        # The market's own rows carry a scenario's channels, and so do the parts of a net one.
        row: Array = getattr(self.market, name.removeprefix("default_"), self.factors[name])
        if name == "convenience_yield" and "balance_sheet_cost" in self.factors:
            row = self.factors[name]
        if name == "cds_premium" and not self.has_credit:
            return Rate()
        return Rate(rows=(row if name.endswith("_variance") else 12 * row,))

    @cached_property
    def _real(self) -> Strip:
        return Strip(self.market.kernel.plus(tomorrow=self.prices.inflation))

    @cached_property
    def _investors(self) -> Investors:
        """The market without collateral, and the same for a risk-neutral investor (section 4.4)."""
        nothing = pt.zeros_like(self.market.collateral_cost)
        averse = replace(self.market, collateral_cost=nothing)
        neutral = Flow(-short_rate(averse.cumulant, averse.kernel), nothing)
        return Investors(averse, replace(averse, kernel=neutral))
