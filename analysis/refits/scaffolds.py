"""From a fit's model back to what its constructor takes: a panel, and options.

A fit holds its sample, and not the panel behind it. The panels here give that sample again. They
make up what the sample does not show, such as the two legs of a spread, and `building` sees to it
that no such number reaches a likelihood.
"""

import inspect
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...models import Breakeven, Model, SwapSpreads, TipsDefault, TipsLiquidity
from ...models.bond_quotes import PRICE
from ...models.quotes import split, to_quote
from ...models.swap_spreads.definition import fitted_quotes
from ...models.swap_spreads.drivers import drivers_of
from ...models.swap_spreads.sample import Quote
from ...models.tips_liquidity.sample import LATEST_CPI, last_published

ANY_RATE = 2.0  # percent
ANY_INDEX = 200.0
_READS_MORE: dict[str, Callable[[Any, Any], bool]] = {
    **dict.fromkeys(["start", "credit_start", "cutoff"], operator.lt),
    **dict.fromkeys(["end", "longest", "proxy", "seasonality"], operator.gt),
    **dict.fromkeys(["frequency", "macro_start", "keep_pandemic"], operator.ne),
}


def stand_in_panel(model: Model) -> pd.DataFrame:
    """A user's own model is taken to read its sample's columns as they are."""
    if isinstance(model, SwapSpreads):
        return _swap_panel(model)
    if isinstance(model, TipsLiquidity):
        return _bond_panel(model)
    return _default_panel(model) if isinstance(model, TipsDefault) else model.sample


def arguments(model: Model) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(type(model)).parameters


def likely_options(model: Model) -> Iterator[dict[str, Any]]:
    """Options that may have given this model, the plainest first. Its priors are left out."""
    options = {"errors": "white"} | model.settings | {"spec": model.spec}
    options |= _span(model) | {"macro": model.first_stage}
    if isinstance(model, Breakeven):
        options["inflation_surveys"] = not model.definition.held_out
    elif isinstance(model, TipsLiquidity):
        options.setdefault("turbulence", False)
        options["indexation_lag"] = LATEST_CPI in model.sample
        options["full_dynamics"] = "cycle" in model.priors
        options["seasonality"] = any(model.settings["seasonal"])
    elif isinstance(model, TipsDefault):
        options = {"liquidity_break": False, "seasonality": False} | options
        options["proxy"] = "liquidity_proxy" in model.sample
    elif isinstance(model, SwapSpreads):
        fitted = [quote.legs[0] for quote in fitted_quotes(model.settings)]
        drivers = drivers_of(model.settings)
        options["drivers"] = [f"{'/'.join(each.legs)}:{each.factor}" for each in drivers]
        omega = model.priors["pass_through"]
        options["fit_swaps"] = bool(long_swaps(fitted))
        options["pass_through"] = float(omega.median) if omega.fixed else "estimate"
    options = {k: v for k, v in options.items() if k in arguments(model) and k != "add"}
    yield options
    if isinstance(model, SwapSpreads):
        yield options | {"series": fitted}


def long_swaps(names: list[str]) -> list[str]:
    """Those series that are fitted only with `fit_swaps`."""
    swaps = (name for name in names if split(name)[0] in ("ois", "irs") and name.endswith("y"))
    return [name for name in swaps if name != "irs_1y"]


def beyond_sample(model: Model, change: Mapping[str, Any]) -> list[str]:
    """The options among these that would read more of a panel than the fit did."""
    own, found = next(likely_options(model)) | _span(model), []
    for name, value in change.items():
        further = _READS_MORE.get(name)
        if further and (value is None or name not in own or further(value, own[name])):
            found.append(name)
    return found


def _span(model: Model) -> dict[str, Any]:
    return {"start": f"{model.dates[0]:%Y-%m}", "end": f"{model.dates[-1]:%Y-%m}"}


def _swap_panel(model: Model) -> pd.DataFrame:
    sample, quotes = model.sample, [*map(Quote._make, model.settings["quotes"])]
    panel = pd.DataFrame({q.legs[0]: sample[q.name] for q in quotes if len(q.legs) == 1})
    for quote in (quote for quote in quotes if len(quote.legs) == 2):
        (swap, benchmark), spread = quote.legs, sample[quote.name] / 100
        known = panel.reindex(columns=[swap, benchmark])
        base = known[benchmark].fillna(known[swap] - spread).fillna(ANY_RATE + 0 * spread)
        panel[benchmark], panel[swap] = base, known[swap].fillna(base + spread)
    for driver in sorted(drivers_of(model.settings), key=lambda driver: len(driver.legs)):
        (top, *bottom), ratio = driver.legs, sample[driver.name]
        if bottom and bottom[0] not in panel:
            panel[bottom[0]] = panel[top] / ratio if top in panel else 1.0
        if top not in panel:
            panel[top] = ratio * panel[bottom[0]] if bottom else ratio
    return panel


def _bond_panel(model: TipsLiquidity) -> pd.DataFrame:
    sample = model.sample
    series = dict(sample.filter(regex=r"^(zero_\d+y|reference_cpi)$").items())
    for tenor in (split(str(name))[1] for name in sample.filter(regex=r"^zero_\d+m$")):
        series[f"bill_{tenor}"] = _quoted("bill", tenor, sample[f"zero_{tenor}"])
    if "breakeven_10y" in sample:
        series["tips_10y"] = sample["zero_10y"] - sample["breakeven_10y"]
    for bond in model.bonds:
        rates = sample[f"tips_{bond.cusip}"].dropna() / 100
        prices = 100 * bond.cash_flows(rates.index).clean_price(rates.to_numpy())
        series[PRICE + bond.cusip] = pd.Series(prices, rates.index)
    if any(seasonal := model.settings["seasonal"]):
        months = pd.date_range(model.dates[0] - pd.DateOffset(years=5), model.dates[-1], freq="ME")
        series["cpi_nsa"] = pd.Series(ANY_INDEX * np.exp(seasonal)[months.month - 1], months)
    if LATEST_CPI in sample:
        known = sample[LATEST_CPI].groupby(last_published(model.dates)).last().dropna()
        earlier = series.get("cpi_nsa", known)[: known.index[0]]
        series["cpi_nsa"] = known.combine_first(earlier * known.iloc[0] / earlier.iloc[-1])
    panel = pd.DataFrame(series)
    panel.attrs["bonds"] = [bond._asdict() for bond in model.bonds]
    return panel


def _default_panel(model: Model) -> pd.DataFrame:
    sample, series = model.sample, {}
    for name, column in sample.items():
        kind, tenor = split(str(name))
        if kind == "ils_bei":
            breakeven = sample[f"ils_{tenor}"] - column / 100
            series[f"tips_{tenor}"] = sample[f"zero_{tenor}"] - breakeven
        elif kind == "inflation":
            logs = column.fillna(0.0).cumsum() / 1200
            logs[model.dates[0] - pd.offsets.MonthEnd()] = 0.0
            series["cpi"] = ANY_INDEX * logs.sort_index().apply(np.exp)
        else:
            series[str(name)] = _quoted(kind, tenor, column)
    return pd.DataFrame(series)


def _quoted(kind: str, tenor: str, percent: pd.Series) -> pd.Series:
    return pd.Series(100 * to_quote(kind, tenor, percent.to_numpy() / 100), percent.index)
