"""The months of `full` in which no CDS are quoted, and credit risk is not identified.

Left to itself, the likelihood would use the credit factors to bend other curves in those months.
So other quotes are priced with credit risk as it stood at the nearest CDS, or with none if there
never are any. The true credit factors go on by their own law, unseen. Whatever they add to the
expected loss, the riskless rate gives way by the share ω and the balance-sheet cost by the rest.
The quotes are then the same, and the bands of all three widen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...data.conventions import months_in
from ...pricing.instruments import Market, cmt, zero
from ...pricing.rates import Rate, View
from ...priors.swap_spreads import CREDIT_FACTORS
from ..blocks import Block, Economy
from ..blocks.base import Motion
from ..graphs import BP
from .quantities import Period
from .sample import Quote

LEAST_MONTHS = 12  # without CDS, at either end of the sample. A shorter gap is simply filtered.
HELD_SD, TIE_SD = 300 * BP, 1 * BP
_OF_CREDIT = ("cds", "distress_premium", "default_intensity", *CREDIT_FACTORS)


class Spell(NamedTuple):
    """The months on one side of the `first` or `last` CDS. With `no` CDS, all that have credit."""

    side: str
    month: str

    @property
    def edge(self) -> str:
        """The month in which prices change their rules."""
        return str(pd.Period(self.month) + int(self.side == "last"))

    @property
    def held(self) -> dict[str, str]:
        """For each credit factor, the state that holds its value in `month`."""
        return {} if self.side == "no" else {name: f"{self.side}_{name}" for name in CREDIT_FACTORS}

    def covers(self, month: Any) -> Any:
        """Whether a month that has credit risk lies in it, or which of some dates do."""
        return month < self.edge if self.side == "first" else month >= self.edge


def find_spells(cds: pd.DataFrame, credit_start: pd.Period) -> list[Spell]:
    """From the fitted CDS on the sample's dates."""
    quoted = cds.notna().any(axis="columns").to_period("M")[credit_start:]
    if not quoted.any():
        return [Spell("no", str(credit_start))]
    lengths = {"first": quoted.argmax(), "last": quoted[::-1].argmax()}
    months = {"first": quoted.idxmax(), "last": quoted[::-1].idxmax()}
    return [Spell(side, str(months[side])) for side in months if lengths[side] >= LEAST_MONTHS]


def spells_of(settings: Mapping[str, Any]) -> list[Spell]:
    return [*map(Spell._make, settings.get("cds_limits", ()))]


def spell_notes(spells: Sequence[Spell]) -> list[str]:
    words = {"first": "before", "last": "after"}
    return [
        f"There are no CDS {words[side]} {month}, so credit risk is NOT identified then. Its bands "
        "show only how far it can have moved from that month, and widen those of the balance-sheet "
        "cost and of riskless yields."
        for side, month in spells
        if side in words
    ]


@dataclass(frozen=True)
class Held(Block):
    """A constant that has no value until it is tied to another state on one date."""

    @property
    def diffuse(self) -> Mapping[str, float]:
        return {self.name: HELD_SD}

    def motion(self, x: Economy) -> Motion:
        return Motion(x.row[self.name][None])


class Tie(NamedTuple):
    """A measurement, in one month alone, that a held state equals its factor."""

    held: str
    factor: str
    month: str


def ties(spells: Sequence[Spell]) -> list[Tie]:
    return [Tie(held, name, spell.month) for spell in spells for name, held in spell.held.items()]


class Unquoted:
    """A period's rates during a spell. Without `moved`, scenarios leave unseen credit alone."""

    def __init__(self, period: Period, spell: Spell, moved: bool) -> None:
        self.period, self.spell, self.moved = period, spell, moved
        self.values, self.intensity = period.x.values, period.factors["default_intensity"]

    def fitted(self, quote: Quote) -> Rate:
        if quote.quantity == "cds":
            return self.period.fitted(quote)
        rate = self._seen(self.period.fitted(quote), self._creditless.fitted(quote))
        if self.moved and quote.on_bill:
            rate += self._unseen("ois_spread", 1)
        return rate

    def report(self, quantity: str, tenor: str) -> Rate:
        if quantity in _OF_CREDIT:
            return self.period.report(quantity, tenor)
        rate = self._seen(
            *(each.report(quantity, tenor) for each in (self.period, self._creditless))
        )
        if tenor:
            return rate + self._unseen(quantity, months_in(tenor))
        cost = self.values["balance_sheet"] * (1 - self.values["pass_through"])
        if (share := {"rate_gap": 1.0, "balance_sheet_cost": cost}.get(quantity)) is None:
            return rate
        loss = Rate(rows=(12 * share * self.values["loss_given_default"] * self.intensity,))
        return rate - loss + self._seen(loss, Rate())

    def _unseen(self, quantity: str, months: int) -> Rate:
        """What unseen credit adds to a curve, less what gives way. In the baseline, to no quote."""
        curve = cmt if quantity.startswith(("cmt", "ois", "irs")) else zero
        safe = curve(self._creditless.market, months)
        treasury, given, inherited, riskless = (
            rate - self._seen(rate, safe) for rate in (curve(m, months) for m in self._markets)
        )
        bond, swap = treasury - given, inherited - riskless
        return {
            **dict.fromkeys(("zero", "cmt"), bond),
            **dict.fromkeys(("ois", "irs"), swap),
            **dict.fromkeys(("ois_spread", "irs_spread"), swap - bond),
            **dict.fromkeys(("riskless_zero", "real_zero"), Rate() - riskless),
            "credit_spread": treasury,
            "credit_safety_spread": bond + riskless,
        }[quantity]

    def _seen(self, rate: Rate, creditless: Rate) -> Rate:
        """A rate with credit risk as the quotes have it."""
        return rate.at(self._view) if self.spell.held else creditless

    @cached_property
    def _markets(self) -> list[Market]:
        """Whose Treasuries bear the four shares of the expected loss that `_unseen` names."""
        credit, omega = self.values["credit"], self.values["pass_through"]
        given = omega + (1 - omega) * self.values["balance_sheet"]
        whole = replace(self.period.market, intensity=self.intensity, treasury_share=1.0)
        return [
            replace(whole, loss_given_default=share * whole.loss_given_default)
            for share in (credit * self.values["treasury_credit"], given, credit * omega, omega)
        ]

    @cached_property
    def _view(self) -> View:
        layout = self.period.x.layout
        return View(layout.rows(self.spell.held.get(name, name) for name in layout.names))

    @cached_property
    def _creditless(self) -> Period:
        x, prices = self.period.x, self.period.prices
        market = replace(prices.market, intensity=0 * x.one, single_default=False)
        return Period(x, prices._replace(market=market), True, self.period.on_the_run)


def floored(
    states: np.ndarray, names: Sequence[str], dates: pd.DatetimeIndex, spells: Sequence[Spell]
) -> np.ndarray:
    """A drawn path with no negative credit factor where no quote depends on it."""
    at = [list(names).index(name) for name in CREDIT_FACTORS] if spells else []
    for spell in spells:
        cells = np.ix_(spell.covers(dates), at)
        states[cells] = states[cells].clip(min=0.0)
    return states
