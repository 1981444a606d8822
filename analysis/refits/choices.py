"""The choices that a referee would question, for any model and for each built-in one."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...data.errors import SovratesError
from ...models import Breakeven, Composed, Model, SwapSpreads, TipsDefault, TipsLiquidity
from ...models.breakeven.model import TIPS_ERRORS
from ...models.outputs import AFTER_CRISIS
from ...models.swap_spreads.full import RIVALS
from .building import Builder, Variant
from .scaffolds import arguments, long_swaps

type Choices = dict[str, Variant | None]

LOSSES = (0.3, 0.6)
CONSTANT_PREMIUM = 5.0  # bp of CDS that are not credit
YEARS_AFTER_CRISIS = 5  # the least for a sample that starts there


def declared(builder: Builder) -> dict[str, Variant]:
    """By name. A model's own method `variants` adds to them, and takes one out with None."""
    model = builder.model
    try:
        options = builder.twin[0]
    except SovratesError:
        options = {}  # each variant that needs them then fails with the cause
    choices = _of_any_model(model)
    if isinstance(model, SwapSpreads):
        choices |= _of_swap_spreads(builder, options)
    elif isinstance(model, Breakeven):
        choices |= _of_breakeven(builder, options)
    elif isinstance(model, TipsLiquidity):
        choices |= _of_tips_liquidity(builder, options)
    elif isinstance(model, TipsDefault):
        choices |= _of_tips_default(options)
    choices |= model.variants() if hasattr(model, "variants") else {}
    return {name: variant for name, variant in choices.items() if variant is not None}


def _of_any_model(model: Model) -> Choices:
    choices: Choices = {f"spec-{s}": {"spec": s} for s in model.specs if s != model.spec}
    if "errors" in arguments(model):
        choices[f"errors-{_other_errors(model)}"] = {"errors": _other_errors(model)}
    fifth = len(model.dates) // 5
    # A number of the last date would change with the end, however robust it is.
    of_last_date = type(model).headline in (Composed.headline, Breakeven.headline)
    return choices | {
        "priors-twice-as-wide": {"prior_width": 2},
        "later-start": {"start": f"{model.dates[fifth]:%Y-%m}"},
        "earlier-end": None if of_last_date else {"end": f"{model.dates[-1 - fifth]:%Y-%m}"},
    }


def _other_errors(model: Model) -> str:
    return "white" if model.settings.get("errors") == "lasting" else "lasting"


def _of_swap_spreads(builder: Builder, options: Mapping[str, Any]) -> Choices:
    model, choices = builder.model, dict[str, Variant | None]()
    swaps, series = long_swaps(list(map(str, builder.panel))), options.get("series")

    def fitting(wanted: bool) -> dict[str, Any]:
        """A fit that lists its series must list these too, or no longer."""
        listed = [*(name for name in series or () if name not in swaps), *swaps * wanted]
        return {"fit_swaps": wanted, "series": series and listed}

    for spec in (spec for spec in model.specs if spec != model.spec):
        # Another specification comes with its own defaults, as its page describes it.
        usual = dict.fromkeys(["pass_through", "errors", "without", "drivers"])
        choices[f"spec-{spec}"] = usual | fitting(spec == "full" and bool(swaps)) | {"spec": spec}
    choices |= {f"pass-through-{omega}": {"pass_through": omega} for omega in (0, 1)}
    if options.get("pass_through") != "estimate":
        choices["pass-through-estimated"] = fitting(bool(swaps)) | {"pass_through": "estimate"}
    if options.get("fit_swaps"):
        choices["swaps-held-out"] = fitting(False)
    elif swaps:
        choices["swaps-fitted"] = fitting(True)
    last_start = model.dates[-1] - pd.DateOffset(years=YEARS_AFTER_CRISIS)
    if model.dates[0] < pd.Timestamp(AFTER_CRISIS) < last_start:
        choices["later-start"] = {"start": AFTER_CRISIS}
    choices["fewer-tenors"] = {"drop": [f"*_{years}y" for years in (2, 3, 7, 20)]}
    for loss in LOSSES:
        choices[f"loss-given-default-{loss}"] = {"priors": {"loss_given_default": loss}}
    if model.spec == "full":
        absent, drivers = model.settings["without"], options.get("drivers", ())
        for rival, states in RIVALS.items():
            kept = [entry for entry in drivers if entry.partition(":")[2] not in states]
            others = [name for name in absent if name != rival]
            word, without = ("with", others) if rival in absent else ("without", [*others, rival])
            choices[f"{word}-{rival.replace('_', '-')}"] = {"without": without, "drivers": kept}
        if "cds_premium" not in absent:
            choices["constant-cds-premium"] = {"priors": {"cds_premium_mean": CONSTANT_PREMIUM}}
        if drivers:
            choices["without-drivers"] = {"drivers": None}
    return choices


def _of_breakeven(builder: Builder, options: Mapping[str, Any]) -> Choices:
    model, other = builder.model, _other_errors(builder.model)
    # How long TIPS errors last has a default that depends on these three options.
    changes: dict[str, dict[str, Any]]
    changes = {f"spec-{spec}": {"spec": spec} for spec in model.specs if spec != model.spec}
    if "spec-nl" in changes:
        changes["spec-nl"]["errors"] = None
    changes |= {f"errors-{other}": {"errors": other}}
    choices: Choices = {name: {**change, "tips_errors": None} for name, change in changes.items()}
    surveys = options.get("inflation_surveys", True)
    name = f"inflation-surveys-{'held-out' if surveys else 'fitted'}"
    choices[name] = {"inflation_surveys": not surveys, "tips_errors": None}
    choices["no-bill-surveys"] = {"drop": "survey_bill_*"}
    if model.spec != "nl":
        own = {"errors": model.settings.get("errors", "white")}
        choices |= {f"tips-errors-{k}": own | {"tips_errors": k} for k in TIPS_ERRORS}
    if builder.has_data:
        choices["monthly"] = {"frequency": "monthly"}
    return choices


def _of_tips_liquidity(builder: Builder, options: Mapping[str, Any]) -> Choices:
    settings, other = builder.model.settings, _other_errors(builder.model)
    choices: Choices = {
        f"errors-{other}": {"errors": other, "error_half_life": None},
        "spec-g4": None,  # it has no liquidity premium
        "no-deflation-option": {"deflation_option": False},
        "no-seasonality": {"seasonality": False},
        "no-indexation-lag": {"indexation_lag": False},
        "no-turbulence": {"turbulence": False},
        "later-cutoff": {"cutoff": settings["cutoff"] + 1},
    }
    if settings["variant"] == "gaussian":
        choices["shadow-rate"] = {"variant": "shadow-rate"}
        full = options.get("full_dynamics")
        choices["stochastic-volatility"] = None if full else {"variant": "stochastic-volatility"}
        choices["diagonal-dynamics" if full else "full-dynamics"] = {"full_dynamics": not full}
    else:
        choices["gaussian"] = {"variant": "gaussian"}
    if builder.has_data:
        choices["earlier-cutoff"] = {"cutoff": settings["cutoff"] / 2}
        choices["bonds-to-30-years"] = {"longest": 30.0}
    return choices


def _of_tips_default(options: Mapping[str, Any]) -> Choices:
    return {
        "no-liquidity-proxy": {"proxy": False} if options.get("proxy") else None,
        "fewer-tenors": {"drop": ["zero_[37]y", "cmt_[37]y", "ils_[37]y", "cds_[37]y"]},
        "recovery-0.4": {"priors": {"recovery": 0.4}},
        "no-default-premium": {"priors": {"default_premium": 1.0}},
    }
