"""What follows the sample: forecasts, forecasts given a path, and impulse responses.

Each draw's states go on from its own last ones, by the model's exact transitions. A given path is
met by the simulation smoother, which finds the likely shocks behind it. It revises neither the
parameters nor the past.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..data.errors import OptionError
from ..inference.derived import derive, lengthened
from ..inference.result import Draw, Fit
from ..likelihoods.exact import simulate_states
from ..likelihoods.smoother import draw_states
from ..models.base import Model
from ..models.outputs import BASELINE
from . import scenarios
from .credible import check_prob, paths, summarise

MOST_PERIODS = 600
EXACTNESS = 1e-4  # a given value's error variance, over a quote's


def forecast(
    result: Fit,
    periods: int = 24,
    given: Mapping[str, Sequence[float]] | None = None,
    *,
    draws: int | None = None,
) -> Fit:
    """The fit with `periods` more months, or weeks, for `bands`, `paths` and `plot` to use.

    `given` has a series' values in the first periods, in its reported unit, as in
    `{"cds_5y": [100] * 6}`. A NaN leaves a period free.
    """
    model, past = result.model, len(result.model.dates)
    if not (isinstance(periods, int | np.integer) and 1 <= periods <= MOST_PERIODS):
        raise OptionError(f"periods must be a whole number from 1 to {MOST_PERIODS}.")
    dates = pd.date_range(
        model.dates[0], periods=past + periods, freq=model.rule, name="date", unit="ns"
    )
    longer = model.on(model.sample.reindex(dates))
    targets = _targets(longer, past, given) if given else np.zeros((0, 0))
    steered = np.flatnonzero(np.isfinite(targets).any(axis=1)).max(initial=0)
    before = {lengthened(repeat, longer, {}): repeat for repeat in result.repeats}

    def change(draw: Draw, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], np.ndarray]:
        inputs = draw.model.continued({**before[draw.model].conditions, **draw.parameters}, rng)
        matrices = draw.model.matrices(draw.parameters | inputs)
        system, gamma, states = matrices.system, draw.model.gamma_states(matrices), draw.states
        known = np.zeros_like(system.initial_cov)
        if steered:
            part = system.window(slice(past - 1, past + steered), gamma.clipped(states[-1]), known)
            part = part._replace(noise=EXACTNESS * system.noise)
            states = np.vstack([states, draw_states(part, targets[: steered + 1], rng)[1:]])
        rest = system.window(slice(len(states) - 1, None), states[-1], known)
        return inputs, np.vstack([states, simulate_states(rest, gamma, rng)[1:]])

    note = f"Dates after {model.dates[-1]:%Y-%m-%d} are forecasts"
    note += f", given a path of {', '.join(given)}." if given else "."
    ahead = derive(result, list(before), change, draws=draws).noted(note)
    ahead.idata.attrs.setdefault("forecast_from", str(model.dates[-1].date()))
    return ahead


def _targets(longer: Model, past: int, given: Mapping[str, Sequence[float]]) -> np.ndarray:
    """The given paths as rows of `observed`, after a blank one for the sample's last date."""
    assumed, periods, count = longer.sample.copy(), len(longer.dates) - past, 0
    for name, path in given.items():
        if name not in longer.settable:
            choices = ", ".join(longer.settable) or "none"
            raise OptionError(
                f"A path cannot be given for {name!r}. This fit takes one for: {choices}."
            )
        values = np.atleast_1d(np.asarray(path, float))
        if len(values) > periods or np.isinf(values).any():
            raise OptionError(f"The path of {name} needs at most {periods} finite values.")
        assumed.loc[longer.dates[past : past + len(values)], name] = values
        count += np.isfinite(values).sum()
    targets = longer.on(assumed).arrays()["observed"][past - 1 :].copy()
    targets[0], targets[:, [name not in given for name in longer.measured]] = np.nan, np.nan
    if np.isfinite(targets).sum() < count:
        raise OptionError("A given path runs past the dates on which the model prices its series.")
    return targets


def impulse_response(
    result: Fit,
    state: str,
    periods: int = 60,
    size: float = 1.0,
    prob: float = 0.9,
    scenario: str = BASELINE,
    *,
    draws: int = 200,
) -> dict[str, xr.Dataset]:
    """Each quantity's bands by `period` after a shock to one state on the sample's last date.

    `size` is in standard deviations of the state's shock over one period. The other states do
    not move at first. Both the shocked and the unshocked path meet the same later shocks.
    """
    check_prob(prob)
    (shock,) = scenarios.parse(result.model, scenarios.Scenario.shock(state, size))
    plain, start = forecast(result, periods, draws=draws), len(result.model.dates) - 1

    def change(draw: Draw, _: np.random.Generator) -> tuple[dict[str, np.ndarray], np.ndarray]:
        system, states = draw.model.matrices(draw.parameters).system, draw.states.copy()
        move = scenarios.displacement([shock], system, states[: start + 1])
        for t in range(start, len(states)):
            states[t], move = states[t] + move, system.transition[:, : len(move)] @ move
        return {}, states

    shocked, responses = derive(plain, plain.repeats, change), {}
    for name in result.model.quantities:
        before, after = (paths(fit, name, scenario)[:, start:] for fit in (plain, shocked))
        response = (after - before).rename(date="period").assign_coords(period=range(periods + 1))
        responses[name] = summarise(response.assign_attrs(before.attrs), prob).assign_attrs(
            shock=state
        )
    return responses
