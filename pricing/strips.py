"""The one recursion behind every discrete-time price.

A flow is a month's log payoff, today · u[t] + tomorrow · u[t+1]. A strip compounds a flow for
n months and then pays exp(terminal · u[n]). Its log price is a row B(n) times u[0], where

    B(0) = terminal,    B(n) = today + cumulant(B(n − 1) + tomorrow).

Augustin, Chernov, Schmid and Song (2019), appendix B.
"""

from typing import NamedTuple

import pytensor
import pytensor.tensor as pt

from ..likelihoods.statespace import Array
from .dynamics import Cumulant


class Flow(NamedTuple):
    """A log discount factor or payoff over one month: rows on this month's and next month's u."""

    today: Array
    tomorrow: Array

    def plus(self, today: Array = 0.0, tomorrow: Array = 0.0) -> "Flow":
        return Flow(self.today + today, self.tomorrow + tomorrow)


def short_rate(cumulant: Cumulant, flow: Flow) -> Array:
    """The row of the one-month yield, per month, of a bond that is discounted by `flow`."""
    return -flow.today - cumulant(flow.tomorrow)


def with_risk_price(cumulant: Cumulant, flow: Flow, price: Array) -> Flow:
    """Load a kernel on price · u' as well, and leave its one-month rate as it was."""
    return flow.plus(cumulant(flow.tomorrow) - cumulant(flow.tomorrow + price), price)


def log_prices(cumulant: Cumulant, flows: Flow, terminal: Array, months: int) -> Array:
    """B(0) to B(months) for a batch of strips: (months + 1, strips, n + 1).

    The flows' two fields and `terminal` are (strips, n + 1).
    """

    # A scan pays for every node at every step, so the step holds only what feeds back. The
    # gamma shapes reach nothing but the constant, and are summed afterwards.
    def month(row: Array, today: Array, tomorrow: Array, *parts: Array) -> Array:
        exposure, rows, scale = parts
        w = (row + tomorrow) @ exposure
        return today + cumulant._replace(scale=scale).response(w) @ rows

    rows = pytensor.scan(
        month,
        outputs_info=[terminal],
        non_sequences=[*flows, cumulant.exposure, cumulant.rows, cumulant.scale],
        n_steps=months,
        strict=True,
        return_updates=False,
    )
    rows = pt.concatenate([terminal[None], rows])
    constants = cumulant.gamma_constant((rows[:-1] + flows.tomorrow) @ cumulant.exposure)
    return rows[1:, :, -1].inc(pt.cumsum(constants, axis=0))
