"""The full specification: `extended`, with swap rates fitted and with rivals to credit risk.

Balance sheets. Holding a Treasury costs b, which raises its yield over every benchmark rate as a
convenience yield lowers it. The cost reverts to a slow target, and its risk is priced. Both may
move far in the month when credit risk appears, so that this one date, which is an assumption,
says nothing of the pass-through.

Targets. Bank risk and the convenience yield revert to slower targets too. Without the second, the
likelihood uses the convenience yield for the hump in spreads at two to five years.

CDS. A premium for their liquidity, regulation and currency moves CDS and nothing else. Its mean is
zero unless a prior says otherwise. Estimated, it has a second mode in which the filter, which
cannot keep a gamma factor positive, takes the credit factor below zero.

Drivers. A series of the user's shifts the mean of one of these factors. It is measured in
standard deviations from its first value, and prices expect it to stand still.

Turbulence. Rates, spreads and credit each have a variance that follows the recent surprises in
their own quotes. Prices are those of the average variance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...likelihoods.statespace import Array
from ...priors.swap_spreads import CREDIT_FACTORS, GAPS, TRENDS
from ..blocks import AR1, Block, Break, Economy, Input
from ..blocks.errors import Turbulence
from ..graphs import BP
from . import extended
from .drivers import drivers_of
from .economy import Prices
from .unquoted import Held, spells_of, ties

RIVALS = {
    "balance_sheet": ("balance_sheet_cost", "balance_sheet_target"),
    "convenience_target": ("convenience_target",),
    "bank_risk_target": ("bank_risk_target",),
    "cds_premium": ("cds_premium",),
    "turbulence": (),
}
"""What the option `without` can leave out, with the states of each."""

BREAK_SHOCK = 5.0
SUBSTITUTES = {
    "gap_volatility[rate_gap]": {"trend_volatility[expected_growth]": 1, "elasticity": -1}
}
"""Shocks to the rate gap and to expected growth move the short rate alike."""
PLATEAUS = {"target_drift": ("credit_reversion", 0.8, "below")}
"""The product lifts long CDS, by too little to see if it is small."""
NEVER_NEGATIVE, ANCHORS, anchors = extended.NEVER_NEGATIVE, extended.ANCHORS, extended.anchors
SPREAD_DRIVERS = extended.SPREAD_DRIVERS

_TARGETS = {"convenience_yield": "convenience_target", "bank_risk": "bank_risk_target"}
_TURBULENCE = (
    Turbulence("rates", ["yields"], [*TRENDS, *GAPS]),
    Turbulence(
        "spreads",
        ["swaps", "long swaps"],
        [*RIVALS["balance_sheet"], *_TARGETS.values(), "on_the_run_premium"],
    ),
    Turbulence("money market", ["overnight", "interbank"], ["convenience_yield", "bank_risk"]),
    Turbulence("credit", ["cds"], [*CREDIT_FACTORS, "cds_premium"]),
)


def blocks(settings: Mapping[str, Any]) -> list[Block]:
    month = settings["credit_start"]
    rivals = [
        AR1(
            "balance_sheet_cost",
            half_life=(2, 25),
            volatility=(5, 80),
            mean=Break(month, "balance_sheet_mean", BREAK_SHOCK),
            reverts_to="balance_sheet_target",
            premium=(-80, 80),
        ),
        AR1("balance_sheet_target", (10, 100), (10, 150), mean=Break(month, 0.0, BREAK_SHOCK)),
        AR1("convenience_target", half_life=(0.7, 4), volatility=(5, 100)),
        AR1("bank_risk_target", half_life=(3, 50), volatility=(3, 60)),
        AR1("cds_premium", half_life=(0.1, 2), volatility=(3, 60), mean="cds_premium_mean"),
    ]
    absent = [state for name in settings["without"] for state in RIVALS[name]]
    targets = {name: target for name, target in _TARGETS.items() if target not in absent}
    return [
        *(
            replace(b, reverts_to=targets[b.name])
            if isinstance(b, AR1) and b.name in targets
            else b
            for b in extended.blocks(settings)
        ),
        *(block for block in rivals if block.name not in absent),
        *(Held(tie.held) for tie in ties(spells_of(settings))),
        *(Input(driver.name) for driver in drivers_of(settings)),
    ]


def turbulence(settings: Mapping[str, Any], kinds: Sequence[str]) -> list[Turbulence]:
    """The groups that have quotes among these kinds."""
    moving = [] if "turbulence" in settings["without"] else _TURBULENCE
    return [group for group in moving if set(group.kinds) & set(kinds)]


def prices(x: Economy, settings: Mapping[str, Any]) -> Prices:
    values, rows = x.values, extended.factors(x, settings)
    # Each factor as estimated, and as a scenario has it.
    moved: dict[str, Array] = {}
    for driver in drivers_of(settings):
        effect = values[driver.effect] * BP * x[driver.name]
        moved[driver.factor] = moved.get(driver.factor, 0.0) + (values[driver.name] - 1) * effect
        rows[driver.factor] = rows[driver.factor] + effect
    estimated = rows["convenience_yield"] - rows.get("balance_sheet_cost", 0.0)
    found = extended.priced(x, settings, rows | {"convenience_yield": estimated})

    rows |= {name: rows[name] + change for name, change in moved.items()}
    for name, channel in (
        ("convenience_yield", "convenience"),
        ("bank_risk", "bank"),
        ("balance_sheet_cost", "balance_sheet"),
    ):
        rows[name] = values[channel] * rows.get(name, 0 * x.one)
    market = replace(
        found.market,
        convenience_yield=rows["convenience_yield"] - rows["balance_sheet_cost"],
        bank_risk=rows["bank_risk"],
    )
    return found._replace(market=market, factors=rows)
