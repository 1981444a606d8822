"""Posterior paths of a model's quantities, and their credible bands."""

import zlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..data.errors import OptionError
from ..inference.result import Fit
from ..models.outputs import BASELINE, Quantity, series_name
from . import scenarios
from .prediction.quote_errors import quotes_of
from .prediction.volatility import warn_of_lost_scales
from .pricing import columns_of, priced, quantity_paths

COLUMNS = ["date", "quantity", "tenor", "scenario", "observed", "median", "lower", "upper", "unit"]


def quantities(result: Fit) -> dict[str, Quantity]:
    """All that a fit reports, with what it takes over from its first stage."""
    own = dict(result.model.quantities)
    earlier = quantities(result.first_stage) if result.first_stage else {}
    return own | {name: quantity for name, quantity in earlier.items() if name not in own}


def paths(
    result: Fit,
    quantity: str,
    scenario: str = BASELINE,
    *,
    difference: bool = False,
    predictive: bool = False,
) -> xr.DataArray:
    """Posterior draws of a quantity, over parameters and states.

    Args:
        result: A fit.
        quantity: One of `result.model.quantities`, or of its first stage's. A parameter's name
            gives that parameter's draws, in the same order.
        scenario: What to change before each draw is priced. See `Scenario`.
        difference: Give the baseline less the scenario, draw by draw.
        predictive: Add each quote's measurement error to the model's rate. In a forecast, an error
            that lasts goes on from the draw's last residual.

    Returns:
        The draws by `sample`, `date` and any `tenor`, in the unit `attrs["units"]`.

    >>> from sovrates.inference import reference
    >>> draws = paths(reference("breakeven"), "expected_inflation")
    >>> draws.dims, draws.attrs["units"]
    (('sample', 'date', 'tenor'), 'percent')
    """
    known, model = quantities(result), result.model
    if quantity not in known and quantity in model.priors and scenario == BASELINE:
        return _parameter(result, quantity)
    if quantity not in known:
        raise _unknown(result, quantity)
    if difference and (predictive or not scenarios.parse(model, scenario)):
        raise OptionError(
            "difference needs a scenario other than the baseline, and not predictive."
        )
    if result.first_stage and quantity not in model.quantities:
        scenarios.parse(model, scenario)
        earlier = paths(result.first_stage, quantity, predictive=predictive).sel(date=model.dates)
        return earlier.copy(data=np.zeros(earlier.shape)) if difference else earlier

    title, unit, tenors = known[quantity].title, known[quantity].unit, known[quantity].tenors
    values = quantity_paths(result, quantity, scenario)
    if difference:
        values = quantity_paths(result, quantity) - values
    if predictive:
        columns = columns_of(model, quantity)
        warn_of_lost_scales(result)
        rng = np.random.default_rng([result.idata.attrs["seed"], zlib.crc32(quantity.encode())])
        law, normal = priced(result, scenario).errors.of(columns), rng.standard_normal(values.shape)
        past = (model.dates <= result.idata.attrs.get("forecast_from", model.dates[-1])).sum()
        residuals = quotes_of(model)[:past, columns] - priced(result).paths[:, :past, columns]
        values = values + law.continued(normal, residuals)
    array = xr.DataArray(
        values,
        {"date": model.dates, "tenor": list(tenors)},
        ("sample", "date", "tenor"),
        name=quantity,
        attrs={"long_name": title, "units": unit, "simulated_series": result.simulated},
    )
    return array if any(tenors) else array.squeeze("tenor", drop=True)


def _parameter(result: Fit, name: str) -> xr.DataArray:
    prior = result.model.priors[name]
    values = np.array([draw.parameters.get(name, prior.median) for draw in result.draws()])
    labels = {prior.dim: list(prior.labels)} if prior.dim else {}
    attrs = {"long_name": prior.meaning, "units": prior.unit, "simulated_series": result.simulated}
    return xr.DataArray(values, labels, ("sample", *labels), name, attrs)


def bands(
    result: Fit,
    quantity: str,
    scenario: str = BASELINE,
    prob: float = 0.9,
    *,
    difference: bool = False,
    predictive: bool = False,
) -> xr.Dataset:
    """Equal-tailed credible bands of `paths`, by date and tenor.

    Args:
        result, quantity, scenario, difference, predictive: As for `paths`.
        prob: The bands' probability.

    Returns:
        The variables `median`, `lower`, `upper`, `probability_negative` and `observed`, which is
        blank outside the baseline.

    >>> from sovrates.inference import reference
    >>> band = bands(reference("breakeven"), "expected_inflation", prob=0.68).sel(tenor="10y")
    >>> bool((band["lower"] < band["upper"]).all())
    True
    """
    if quantity not in quantities(result):
        raise _unknown(result, quantity)
    check_prob(prob)
    taken, key = priced(result, scenario).bands, (quantity, scenario, prob, difference, predictive)
    if key not in taken:
        taken[key] = _bands(result, *key)
    return taken[key].copy(deep=True)


def _bands(
    result: Fit, quantity: str, scenario: str, prob: float, difference: bool, predictive: bool
) -> xr.Dataset:
    draws = paths(result, quantity, scenario, difference=difference, predictive=predictive)
    band = summarise(draws, prob).assign_attrs(
        scenario=str(scenario), converged=int(result.converged)
    )
    owner = result if quantity in result.model.quantities else result.first_stage or result
    names = [series_name(quantity, tenor) for tenor in quantities(result)[quantity].tenors]
    observed = owner.model.compared.reindex(index=result.model.dates, columns=names).to_numpy()
    if scenarios.parse(result.model, scenario):
        observed = observed * np.nan
    return band.assign(observed=band["median"].copy(data=observed.reshape(band["median"].shape)))


def summarise(draws: xr.DataArray, prob: float = 0.9) -> xr.Dataset:
    """Equal-tailed bands of any draws.

    Args:
        draws: An array with the dimension `sample`, such as a function of `paths`.
        prob: The bands' probability.

    Returns:
        The variables `median`, `lower`, `upper` and `probability_negative`.

    >>> band = summarise(xr.DataArray(np.arange(101.0), dims="sample"), prob=0.5)
    >>> float(band["lower"]), float(band["upper"])
    (25.0, 75.0)
    """
    check_prob(prob)
    shell, values = draws.isel(sample=0), draws.transpose("sample", ...).to_numpy()
    lower, median, upper = np.quantile(values, [(1 - prob) / 2, 0.5, (1 + prob) / 2], axis=0)
    negative = np.where(np.isnan(median), np.nan, (values < 0).mean(axis=0))
    variables = {"median": median, "lower": lower, "upper": upper, "probability_negative": negative}
    return xr.Dataset(
        {name: (shell.dims, array) for name, array in variables.items()},
        shell.coords,
        draws.attrs | {"prob": prob},
    )


def band_table(
    result: Fit,
    scenarios: Sequence[str] | None = None,
    prob: float = 0.9,
    *,
    predictive: bool = False,
    differences: bool = False,
) -> pd.DataFrame:
    """The rows of bands.csv, with `probability_negative` as a last column.

    It has the baseline of every quantity, and each scenario of those that it may move.
    A headline quantity also has `<name>_difference`: the baseline less the scenario.

    Args:
        result: A fit.
        scenarios: By default the model's `published_scenarios`.
        prob, predictive: As for `bands`.
        differences: Give every quantity its `<name>_difference`.

    Returns:
        A row for each date, quantity, tenor and scenario.

    >>> from sovrates.inference import reference
    >>> list(band_table(reference("macro")))[:6]
    ['date', 'quantity', 'tenor', 'scenario', 'observed', 'median']
    """
    chosen = result.model.published_scenarios if scenarios is None else scenarios
    chosen = [chosen] if isinstance(chosen, str) else chosen
    frames, usual = [], set(result.model.published_scenarios)
    for scenario in dict.fromkeys([BASELINE, *chosen]):
        for name, quantity in quantities(result).items():
            moved = quantity.repriced or not usual.issuperset(scenario.split("+"))
            if scenario == BASELINE or moved:
                frames.append(
                    _rows(name, bands(result, name, scenario, prob, predictive=predictive))
                )
            if scenario != BASELINE and (quantity.headline or (differences and moved)):
                change = bands(result, name, scenario, prob, difference=True)
                frames.append(_rows(f"{name}_difference", change))
    return pd.concat(frames, ignore_index=True)


def check_prob(prob: float) -> None:
    if not 0 < prob < 1:
        raise OptionError(f"prob must lie between 0 and 1, as 0.9 does, not at {prob}.")


def _unknown(result: Fit, quantity: str) -> OptionError:
    return OptionError(
        f"There is no quantity {quantity!r}. This fit has: {', '.join(quantities(result))}."
    )


def _rows(name: str, band: xr.Dataset) -> pd.DataFrame:
    frame = as_rows(name, band).assign(scenario=band.attrs["scenario"])
    return frame[[*COLUMNS, "probability_negative"]]


def as_rows(name: str, band: xr.Dataset) -> pd.DataFrame:
    """A quantity's bands as a long table, without the places where it does not exist."""
    band = band if "tenor" in band.dims else band.expand_dims(tenor=[""])
    order = ["tenor", *(dim for dim in band["median"].dims if dim != "tenor")]
    frame = band.to_dataframe(order).dropna(subset="median").reset_index()
    return frame.assign(quantity=name, unit=band.attrs["units"])
