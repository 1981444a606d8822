"""Bonds and CDS that a credit or liquidity event can end.

An event variable δ is gamma-zero: given the month's state it is the sum of Poisson(intensity · u)
exponential jumps. So E[exp(v δ) | u] is exp(intensity · u · size v / (1 − size v)), and the
indicator of no event is its limit exp(−intensity · u) as v → −∞. Either is a loading on the
month's own state, and every price is a sum of strips.

A bond pays at its first event, and nothing after. In a month with both, default comes first.
Dittmar, Hsu, Roussellet and Simasek, internet appendix E and G, and their 2019 paper, section 4.4.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..data.conventions import act_360
from ..likelihoods.statespace import Array
from .instruments import zero_yield
from .rates import Payment, Power, Rate, Ratio, Strip
from .strips import Flow


class Event(NamedTuple):
    intensity: Array  # a row on u, in events a month
    size: Array  # the mean jump

    def exponent(self, v: Array) -> Array:
        """The row of log E[exp(v δ) | u]."""
        return self.intensity * (self.size * v / (1 - self.size * v))

    def tilted(self, price: Array) -> "Event":
        """The event under the measure whose density is proportional to exp(price · δ)."""
        gain = 1 / (1 - self.size * price)
        return Event(self.intensity * gain, self.size * gain)


class Recovery(NamedTuple):
    """An event pays exp(−δ) of face value, or `share` of it if that is given."""

    share: Array | None = None

    @property
    def loading(self) -> float:
        return -1.0 if self.share is None else 0.0


@dataclass(frozen=True, eq=False)
class Sovereign:
    """Nominal bonds, TIPS, inflation swaps and CDS, under the risk-neutral measure.

    Inflation is `inflation` · u + `jump` · δ of default. At default TIPS lose `lost_indexation` of
    the inflation since the day of pricing. An event that is None cannot happen.
    """

    real_discount: Flow
    inflation: Array
    default: Event | None
    illiquidity: Event | None
    jump: Array = 0.0
    lost_indexation: Array = 0.0
    nominal_recovery: Recovery = Recovery()  # noqa: RUF009
    tips_recovery: Recovery = Recovery()  # noqa: RUF009
    liquidity_recovery: Recovery = Recovery()  # noqa: RUF009

    def real_yield(self, months: int) -> Rate:
        """Of a bond that no event ends."""
        return zero_yield(self._real, months)

    def riskless_yield(self, months: int) -> Rate:
        """Of a nominal bond that no event ends, although default still moves its real value."""
        return zero_yield(self._riskless, months)

    def inflation_swap(self, months: int) -> Rate:
        """Continuously compounded."""
        return self.riskless_yield(months) - self.real_yield(months)

    def nominal_yield(self, months: int) -> Rate:
        if self.default is None:
            return self.riskless_yield(months)
        return _yield(*self._nominal, months)

    def tips_yield(self, months: int) -> Rate:
        if self.default is None and self.illiquidity is None:
            return self.real_yield(months)
        return _yield(*self._tips, months)

    def ils_bei(self, months: int) -> Rate:
        """The inflation swap less the breakeven."""
        return self.inflation_swap(months) - self.nominal_yield(months) + self.tips_yield(months)

    def cds(self, months: int) -> Rate:
        """The premium, monthly act/360, for protection that pays the nominal bond's loss."""
        if self.default is None:
            return Rate()
        alive, [(struck, _, share)] = self._nominal
        payments = []
        for month in range(months):
            payments += [
                Payment(self._repaid, month, 1.0, 0.0),
                Payment(struck, month, -1.0, 0.0, share=share),
                Payment(alive, month + 1, 0.0 if share is None else -1.0, act_360(1)),
            ]
            if share is not None:
                payments.append(Payment(alive, month + 1, 1.0, 0.0, share=share))
        return Rate(ratios=(Ratio(tuple(payments)),))

    @cached_property
    def _real(self) -> Strip:
        return Strip(self.real_discount)

    @cached_property
    def _riskless(self) -> Strip:
        jumps = 0.0 if self.default is None else self.default.exponent(-self.jump)
        return Strip(self.real_discount.plus(tomorrow=jumps - self.inflation))

    @cached_property
    def _repaid(self) -> Strip:
        """One dollar a month after the strip ends, if there was no default until it did."""
        return Strip(self._nominal[0].flow, (Power(self._riskless, 1),))

    @cached_property
    def _nominal(self) -> tuple[Strip, list["_Payout"]]:
        assert self.default is not None
        discount, recovery = (
            self.real_discount.plus(tomorrow=-self.inflation),
            self.nominal_recovery,
        )
        alive = Strip(discount.plus(tomorrow=-self.default.intensity))
        last = discount.plus(tomorrow=self.default.exponent(recovery.loading - self.jump))
        return alive, [_Payout(_ending(alive.flow, last), None, recovery.share)]

    @cached_property
    def _tips(self) -> tuple[Strip, list["_Payout"]]:
        default, illiquidity, payouts = self.default, self.illiquidity, []
        credit, liquidity = (0.0 if e is None else e.intensity for e in (default, illiquidity))
        alive = Strip(self.real_discount.plus(tomorrow=-credit - liquidity))
        if default is not None:
            discount = self.real_discount.plus(tomorrow=-self.lost_indexation * self.inflation)
            loading = self.tips_recovery.loading - self.lost_indexation * self.jump
            struck, spared = (
                _ending(discount.plus(tomorrow=-credit - liquidity), discount.plus(tomorrow=last))
                for last in (default.exponent(loading), -credit)
            )
            payouts.append(_Payout(struck, spared, self.tips_recovery.share))
        if illiquidity is not None:
            last = illiquidity.exponent(self.liquidity_recovery.loading) - credit
            struck = _ending(alive.flow, self.real_discount.plus(tomorrow=last))
            payouts.append(_Payout(struck, None, self.liquidity_recovery.share))
        return alive, payouts


class _Payout(NamedTuple):
    """What an event pays in the month after a strip ends: share · (struck − spared).

    `struck` covers all outcomes of that month, and `spared` those with no event. None stands for
    the surviving bond itself.
    """

    struck: Strip
    spared: Strip | None
    share: Array | None


def _ending(flow: Flow, last: Flow) -> Strip:
    return Strip(flow, (Power(Strip(last), 1),))


def _yield(alive: Strip, payouts: list[_Payout], months: int) -> Rate:
    """Whole years only. Each year swaps last year's principal for its own, so tenors share sums."""
    payments = [Payment(alive, 0, 1.0, 1.0)]
    for month in range(months):
        for struck, spared, share in payouts:
            unhurt = (alive, month + 1) if spared is None else (spared, month)
            payments.append(Payment(struck, month, 1.0, 0.0, share=share))
            payments.append(Payment(*unhurt, -1.0, 0.0, share=share))
        if month % 12 == 11:
            payments += [Payment(alive, month + 1, 1.0, 0.0), Payment(alive, month - 11, -1.0, 0.0)]
    if months % 12:
        raise ValueError(f"{months} months is not a whole number of years")
    return Rate(ratios=(Ratio(tuple(payments), -12, months),))
