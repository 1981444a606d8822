"""The fits to real data that ship with the package, and how one is made."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...data.errors import OptionError
from ...models import MODELS
from ...models.graphs import BP
from ...models.outputs import series_name
from ..derived import derive
from ..result import Draw, Fit
from .storage import load

FOLDER = Path(__file__).parent / "reference_fits"
BYTES = 1.85e6
MOST_DRAWS = 400
KEPT_BITS = 14  # of a state's mantissa. The rest are zeros, which compress.
QUOTED_STEP = 5  # bp, to which a state is rounded if it is a licensed quote in all but name


def reference(model: str, spec: str | None = None) -> Fit:
    """A thinned posterior of the model on real U.S. data. It holds none of those data.

    Args:
        model: The model's name, such as "swap-spreads".
        spec: Its specification, if not the default. "swap-spreads" also has "paper".

    Returns:
        A fit that gives bands, scenarios and forecasts. It cannot be updated or scored.

    >>> reference("macro").converged
    True
    """
    return load(reference_file(model, spec))


def file_of(model: str, spec: str | None) -> Path:
    """Where a reference fit belongs. Any robustness table lies beside it, as a CSV file."""
    usual = spec is None or (model in MODELS and spec == MODELS[model].specs[0])
    return FOLDER / (f"{model}.nc" if usual else f"{model}.{spec}.nc")


def reference_file(model: str, spec: str | None = None) -> Path:
    shipped = sorted(FOLDER.glob("*.nc"), key=lambda path: path.stem)
    if (file := file_of(model, spec)) not in shipped:
        wanted = f"{model!r} with the specification {spec!r}" if spec else repr(model)
        choices = ", ".join(path.stem.replace(".", " --spec ") for path in shipped)
        raise OptionError(f"There is no reference fit of {wanted}. Choose from: {choices}.")
    return file


def thinned(result: Fit, *notes: str) -> Fit:
    """Parameters and states that fill about `BYTES`, without the quotes or a first stage."""
    model, first = result.model, next(result.draws())
    parameters, states = result.means()
    rates = model.evaluate(model.matrices(parameters), states) * model.unit_scale
    paths = pd.DataFrame(rates, model.dates, [series_name(*column) for column in model.columns])
    definition = model.definition._replace(
        sample=model.stand_in(states, paths), settings=model.settings | {"withheld": True}
    )
    bare = model.restore(definition)
    quoted, step = np.isin(model.states, model.quoted_states), QUOTED_STEP * BP
    if quoted.any():
        names = " and ".join(model.quoted_states)
        notes += (
            f"The states {names} would show quotes, so they are rounded to {QUOTED_STEP} bp.",
        )

    def rounded(draw: Draw, _: np.random.Generator) -> tuple[dict[str, np.ndarray], np.ndarray]:
        coarse = np.round(draw.states / step) * step
        mantissa, exponent = np.frexp(np.where(quoted, coarse, draw.states))
        return {}, np.ldexp(np.round(mantissa * 2**KEPT_BITS), exponent - KEPT_BITS)

    size = 2.5 * first.states.size + 4 * sum(array.size for array in first.parameters.values())
    if volatility := model.matrices(parameters).system.volatility:  # whose scales are kept too
        size += 4 * len(model.dates) * len(volatility.first_scale)
    models = [bare.given(repeat.conditions) for repeat in result.repeats]
    small = derive(result, models, rounded, draws=min(MOST_DRAWS, int(BYTES / size)))
    count = small.idata["states"].sizes["chain"] * small.idata["states"].sizes["draw"]
    return small.noted(
        f"This reference fit keeps {count} draws, so the edges of its bands are rough. It holds no "
        "quotes, and its diagnostics are those of the whole run.",
        *notes,
    )
