"""From a panel and the user's options to the definition of a swap-spread model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...data.conventions import parse_month
from ...data.errors import DataError, OptionError
from ...data.series import check_units
from ...priors.prior import Changes, Prior, revise
from ...priors.swap_spreads import (
    DRIVER_EFFECT,
    RIVAL_MEANS,
    ZERO_CURVE_HALF_LIFE,
    bounded,
    default_priors,
)
from ..base import Definition
from ..blocks.errors import check_errors, half_life_prior, turbulence_priors
from ..checks import available, shortened, simulated_among, within
from . import full, paper
from .drivers import choose_drivers, drivers_of
from .sample import Quote, choose_quotes, identification_notes, monthly_quote, sample_dates
from .unquoted import find_spells, spell_notes

PAPER_CAUTION = (
    "The printed specification is for comparison. On real data it has many modes, which imply very "
    "different swap spreads, and its intensity can be negative: look at the held-out errors before "
    "using it."
)


def define(
    panel: pd.DataFrame,
    spec: str,
    start: str | None,
    end: str | None,
    credit_start: str,
    macro_start: str,
    series: Sequence[str] | None,
    fit_swaps: bool | None,
    pass_through: float | str | None,
    errors: str | None,
    drivers: Sequence[str] | None,
    without: Sequence[str] | None,
    changes: Changes | None,
) -> Definition:
    """The arguments are those of `SwapSpreads`. The result's priors are not yet changed."""
    first_credit = parse_month(credit_start, "credit_start")
    parse_month(macro_start, "macro_start")
    series, drivers, without = map(_listed, (series, drivers, without))
    optional = {"full": tuple(full.RIVALS), "paper": paper.OPTIONAL}.get(spec, ())
    if (spec != "full" and drivers) or (without and not optional):
        raise OptionError(f"drivers and without belong to the specification full, not to {spec}.")
    if unknown := [name for name in without if name not in optional]:
        raise OptionError(f"without names {unknown[0]!r}. Choose from: {', '.join(optional)}.")
    swaps = spec == "full" if fit_swaps is None else fit_swaps
    dates = sample_dates(panel, spec, series, swaps, start, end, macro_start)

    market = within(panel, dates).copy()
    market.loc[: str(first_credit - 1), market.columns.str.startswith("cds_")] = np.nan
    market = available(market)
    quotes = choose_quotes(market, spec, series, swaps)
    check_units(market, sorted({leg for quote in quotes for leg in quote.legs}))
    kinds = list(dict.fromkeys(quote.noise for quote in quotes if quote.noise))
    if fit_swaps and not any(kind.endswith("swaps") for kind in kinds):
        raise DataError("fit_swaps is set, but the data have no ois_* or irs_* of a year or more.")

    settings: dict[str, Any] = {
        "quotes": [list(quote) for quote in quotes],
        "credit_start": str(first_credit),
        "errors": check_errors(errors, "lasting" if spec == "full" else "white"),
    }
    groups = list(dict.fromkeys([*kinds, "swaps"]))
    if spec == "paper":
        settings["without"] = without
        settings["departures"] = paper.choose_departures(without, changes, swaps)
        groups = [group for group in groups if group not in paper.exact_kinds(settings)]
    noisy = [group for group in groups if group != "yields"]
    priors = default_priors(spec, noisy, settings.get("departures", ()))
    priors |= half_life_prior(groups if settings["errors"] == "lasting" else ())
    priors = _with_pass_through(priors, pass_through)
    notes = shortened(start, end, dates) + [PAPER_CAUTION] * (spec == "paper")
    if spec == "full":
        settings["without"] = without
        states = [state for block in full.blocks(settings) for state in block.states]
        chosen, said = choose_drivers(drivers, panel, dates, states)
        settings["drivers"], notes = [list(driver) for driver in chosen], notes + said
        priors |= {f"{k}_mean": prior for k, prior in RIVAL_MEANS.items() if k not in without}
        if settings["errors"] == "lasting" and quotes[0].quantity == "zero":
            priors = revise(priors, {"error_half_life[yields]": ZERO_CURVE_HALF_LIFE})
        # A prior that the user gives is taken as `extended` takes it.
        changed = {key.partition("[")[0].strip() for key in changes or {}}
        priors |= {name: prior for name, prior in bounded(priors).items() if name not in changed}
        priors |= {driver.effect: DRIVER_EFFECT for driver in chosen}
        priors |= turbulence_priors(full.turbulence(settings, kinds))

    own = {name: change for name, change in (changes or {}).items() if name == "pass_through"}
    omega, has_credit = revise(priors, own)["pass_through"], dates[-1] >= first_credit.start_time
    rivals = spec == "full" and "balance_sheet" not in without
    notes += identification_notes(quotes, has_credit, omega, rivals)
    sample = place(panel, settings, dates)
    cds = sample[[quote.name for quote in quotes if quote.noise == "cds"]]
    if rivals and has_credit and (spells := find_spells(cds, first_credit)):
        settings["cds_limits"], notes = [*map(list, spells)], notes + spell_notes(spells)
    fitted = list(dict.fromkeys(leg for quote in quotes if quote.noise for leg in quote.legs))
    held_out = list(dict.fromkeys(q.legs[0] for q in quotes if q.legs[0] not in fitted))
    held_out = [name for name in held_out if name.startswith(("ois", "irs", "cds"))]
    inputs = [leg for driver in drivers_of(settings) for leg in driver.legs]
    simulated = simulated_among(panel, fitted + held_out + inputs)
    return Definition(spec, settings, sample, priors, fitted, held_out, simulated, notes)


def fitted_quotes(settings: Mapping[str, Any]) -> list[Quote]:
    return [quote for quote in map(Quote._make, settings["quotes"]) if quote.noise]


def place(
    panel: pd.DataFrame, settings: Mapping[str, Any], dates: pd.DatetimeIndex
) -> pd.DataFrame:
    """The quotes and drivers on these dates. A series that the panel lacks is blank."""
    quotes, drivers = [*map(Quote._make, settings["quotes"])], drivers_of(settings)
    legs = {leg for quote in quotes for leg in quote.legs} | {s for d in drivers for s in d.legs}
    panel = panel.reindex(columns=sorted(legs))
    sample = pd.DataFrame({q.name: monthly_quote(panel, q) for q in quotes}).reindex(dates)
    sample.loc[dates < settings["credit_start"], sample.columns.str.startswith("cds_")] = np.nan
    return sample.assign(**{driver.name: driver.column(panel, dates) for driver in drivers})


def _listed(option: str | Sequence[str] | None) -> list[str]:
    return [option] if isinstance(option, str) else list(option or ())


def _with_pass_through(priors: dict[str, Prior], option: float | str | None) -> dict[str, Prior]:
    if option is None or (option == "estimate" and not priors["pass_through"].fixed):
        return priors
    if option == "estimate":
        return revise(priors, {"pass_through": (0.05, 0.95)})
    try:
        if 0 <= float(option) <= 1:
            return revise(priors, {"pass_through": float(option)})
    except ValueError:
        pass
    raise OptionError(f"pass_through is {option!r}. Give a number between 0 and 1, or 'estimate'.")
