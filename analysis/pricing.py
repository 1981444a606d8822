"""Every reported column and table for every posterior draw, under one scenario."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..data.errors import OptionError
from ..inference.jobs.workers import in_parallel
from ..inference.result import Fit
from ..models.base import Model
from ..models.outputs import BASELINE
from . import scenarios
from .prediction.quote_errors import ErrorLaw, error_law
from .prediction.volatility import column_groups, filtered_scales, stored_scales

KEPT = 3  # scenarios per fit; each takes some 200 MB


class Priced(NamedTuple):
    """All in reported units, with draws first."""

    paths: np.ndarray  # (draws, dates, columns)
    errors: ErrorLaw  # its scales are those of the baseline, which the quotes speak of
    tables: dict[str, np.ndarray]  # each (draws, rows, columns), in model units; baseline only
    bands: dict[tuple, xr.Dataset]  # those already taken from these paths


class Remnant(NamedTuple):
    """The key of one quantity's paths, kept from a scenario that was released."""

    quantity: str
    settings: tuple


def priced(result: Fit, scenario: str = BASELINE) -> Priced:
    """Price the fit's draws, or return them from the last few calls."""
    settings = scenarios.parse(result.model, scenario)
    key, cache = tuple(settings), result._cache
    if key not in cache:
        for stale in [k for k in cache if k and not isinstance(k, Remnant)][: 1 - KEPT]:
            del cache[stale]
        cache[key] = _price(result, settings)
        if settings:
            _require_prices(cache, key, priced(result), scenario)
    return cache[key]


def quantity_paths(result: Fit, quantity: str, scenario: str = BASELINE) -> np.ndarray:
    """A copy of one quantity's part of the prices: (draws, dates, tenors)."""
    key = Remnant(quantity, tuple(scenarios.parse(result.model, scenario)))
    if key in result._cache:
        return result._cache[key].copy(order="K")
    return priced(result, scenario).paths[:, :, columns_of(result.model, quantity)]


def columns_of(model: Model, quantity: str) -> list[int]:
    return [model.columns.index((quantity, t)) for t in model.quantities[quantity].tenors]


def release(result: Fit, scenario: str) -> None:
    """Free a scenario's prices, but for the headline quantities that a finding quotes."""
    if settings := tuple(scenarios.parse(result.model, scenario)):
        for name in (name for name, q in result.model.quantities.items() if q.headline):
            result._cache[Remnant(name, settings)] = quantity_paths(result, name, scenario)
        result._cache.pop(settings, None)


def _price(result: Fit, settings: list[scenarios.Setting]) -> Priced:
    model, draws = result.model, list(result.draws())
    paths = np.empty((len(draws), len(model.dates), len(model.columns)))
    laws: dict[int, ErrorLaw] = {}
    known = priced(result).errors.scales if settings else stored_scales(result)
    if isinstance(known, xr.DataArray):
        known = known.to_numpy().astype(float).reshape(len(draws), *known.shape[2:])
    groups = column_groups(model, draws[0].model.matrices(draws[0].parameters))
    tables: list[dict[str, np.ndarray]] = [{} for _ in draws]

    def price(i: int, _: object = None) -> None:
        parameters, states = scenarios.apply(model, settings, draws[i].parameters), draws[i].states
        with np.errstate(all="ignore"):
            matrices = draws[i].model.matrices(parameters)
            states = states + scenarios.displacement(settings, matrices.system, states)
            paths[i] = draws[i].model.evaluate(matrices, states) * model.unit_scale
        observed = draws[i].model.data["observed"]
        scales = filtered_scales(matrices.system, observed) if known is None else known[i]
        laws[i] = error_law(model, matrices, scales, groups)
        tables[i] = {} if settings else draws[i].model.tabulate(matrices, states)

    price(0)  # builds the graph once, before the threads want it
    in_parallel(price, len(draws))
    law = ErrorLaw._make(map(np.array, zip(*(laws[i] for i in range(len(draws))), strict=True)))
    return Priced(paths, law, {name: np.array([t[name] for t in tables]) for name in tables[0]}, {})


def _require_prices(cache: dict, key: tuple, baseline: Priced, scenario: str) -> None:
    """A band from the draws that happen to have prices would look right and be wrong."""
    lost = (np.isfinite(baseline.paths) & ~np.isfinite(cache[key].paths)).any(axis=(1, 2))
    if lost.any():
        del cache[key]
        raise OptionError(
            f"Under {scenario!r}, prices do not exist in {lost.sum()} of {len(lost)} draws. "
            "Choose values closer to the estimated ones."
        )
