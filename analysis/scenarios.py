"""Scenarios: what to change when each posterior draw is priced again.

A scenario is text. Its parts are joined by `+`, and each is one of the model's named scenarios
or a setting of a channel or parameter: `no-credit-risk`, `credit=0.5+risk_aversion=2`.
The states stay as they were estimated.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..data.errors import OptionError
from ..models.base import Model
from ..models.outputs import BASELINE
from ..priors.prior import locate


class Setting(NamedTuple):
    name: str
    part: Any  # an index into a vector, or an ellipsis for the whole
    value: float


def parse(model: Model, scenario: str) -> list[Setting]:
    """The settings that a scenario stands for. A later one overrides an earlier one."""
    settings = []
    for part in map(str.strip, re.split(r"\+(?![\d.])", scenario)):
        key, equals, number = map(str.strip, part.partition("="))
        if part in model.scenarios:
            settings += [_setting(model, *item) for item in model.scenarios[part].items()]
        elif equals:
            settings.append(_setting(model, key, number))
        elif part != BASELINE:
            choices = [BASELINE, *model.scenarios, *(f"{c}=NUMBER" for c in model.channels)]
            raise OptionError(
                f"The {model.name} model has no scenario {part!r}. "
                f"Choose from: {', '.join(choices)}, PARAMETER=NUMBER."
            )
    return settings


def apply(
    model: Model, settings: list[Setting], parameters: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """One draw's parameters under these settings."""
    changed = dict(parameters)
    for name, part, value in settings:
        default = model.priors[name].median if name in model.priors else 1.0
        changed[name] = np.array(changed.get(name, default), float)
        changed[name][part] = value
    return changed


def _setting(model: Model, key: str, number: str | float) -> Setting:
    try:
        value = float(number)
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise OptionError(f"A scenario sets {key} to {number!r}, which is not a number.")
    if key in model.channels:
        return Setting(key, ..., value)
    name, part = locate(model.priors, key)
    model.priors[name].check(name, value, closed=True)
    return Setting(name, part, value)
