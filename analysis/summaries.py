"""A fit in numbers: its errors against the data, its parameters, and summary.json."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..data.conventions import PER_DECIMAL
from ..inference.diagnostics import measures
from ..inference.result import Fit
from ..models.outputs import series_name
from .credible import bands
from .pricing import priced


def errors(result: Fit) -> pd.DataFrame:
    """For each observed series: its role, the posterior median's error, and the bands' coverage.

    Errors are the model less the data, in bp. `coverage` is the share of observations inside the
    90% predictive band. Fitted series that the model pools also get a row under their common name.
    """
    model, rows = result.model, []
    observed = model.compared
    for name, quantity in model.quantities.items():
        tenors = [tenor for tenor in quantity.tenors if series_name(name, tenor) in observed]
        if not tenors or quantity.unit not in PER_DECIMAL:
            continue
        plain, predictive = (bands(result, name, predictive=p) for p in (False, True))
        seen = plain["observed"]
        error = (plain["median"] - seen) * PER_DECIMAL["bp"] / PER_DECIMAL[quantity.unit]
        inside = (predictive["lower"] <= seen) & (seen <= predictive["upper"])
        parts: dict[str, Any] = {series_name(name, t): {"tenor": t} if t else None for t in tenors}
        if quantity.pooled:
            fitted = [t for t in tenors if model.role(series_name(name, t)) == "fitted"]
            parts[name] = {"tenor": fitted}
        for series, part in parts.items():
            misses, hits = (a.sel(part).to_numpy().ravel() for a in (error, inside))
            hits, misses = hits[np.isfinite(misses)], misses[np.isfinite(misses)]
            if len(misses):
                figures = (len(misses), np.sqrt(np.mean(misses**2)), misses.mean(), hits.mean())
                rows.append((series, model.role(series), *figures))
    columns = ["series", "role", "observations", "rmse_bp", "mean_error_bp", "coverage"]
    return pd.DataFrame(rows, columns=columns).set_index("series")


def parameters(result: Fit) -> pd.DataFrame:
    """Each parameter's prior and posterior 90% intervals, with its diagnostics.

    For a cut posterior the diagnostics are the worst within any repeat.
    """
    priors, posterior = result.model.priors, result.idata["posterior"].to_dataset()
    posterior = posterior[[name for name in priors if name in posterior]]
    repeats = np.array_split(posterior["chain"].to_numpy(), max(1, result.idata.attrs["cut"]))
    judged = [measures(posterior.sel(chain=chains)) for chains in repeats]
    frames = []
    for name, prior in priors.items():
        columns: dict[str, Any] = {"meaning": prior.meaning, "unit": prior.unit}
        columns["prior_lower"], columns["prior_upper"] = prior.interval
        if name in posterior:
            quantiles = np.quantile(posterior[name], [0.5, 0.05, 0.95], axis=(0, 1))
            columns |= dict(zip(("median", "lower", "upper"), quantiles, strict=True))
            columns["r_hat"] = np.max([j["r_hat"][name] for j in judged], axis=0)
            columns["ess_bulk"] = np.min([j["ess_bulk"][name] for j in judged], axis=0)
        else:
            columns["median"] = prior.median
        frames.append(pd.DataFrame(columns, [f"{name}[{x}]" for x in prior.labels] or [name]))
    return pd.concat(frames).rename_axis("parameter")


def table(result: Fit, name: str, prob: float = 0.9) -> pd.DataFrame:
    """The median and band of each cell of one of the model's tables."""
    declared = result.model.tables[name]
    draws = priced(result).tables[name] * PER_DECIMAL.get(declared.unit, 1.0)
    quantiles = np.quantile(draws.reshape(len(draws), -1), [0.5, (1 - prob) / 2, (1 + prob) / 2], 0)
    index = pd.MultiIndex.from_product([declared.rows, declared.columns], names=["row", "column"])
    return pd.DataFrame(quantiles.T, index, ["median", "lower", "upper"])


def summary(result: Fit) -> dict[str, Any]:
    """The content of summary.json. Diagnostics are the worst of all stages; costs are their sum."""
    stages = [stage for stage in (result.first_stage, result) if stage is not None]
    sizes, diagnostics = result.idata["posterior"].sizes, result.diagnostics
    definition = result.model.definition
    return {
        "model": result.model.name,
        "spec": result.model.spec,
        "converged": result.converged,
        # JSON has no NaN, which is what too few draws give.
        **{
            name: value if math.isfinite(value) else None
            for name, value in zip(diagnostics._fields[:3], diagnostics[:3], strict=True)
        },
        "divergences": diagnostics.divergences,
        "draws": sizes["chain"] * sizes["draw"],
        "seconds": round(sum(float(stage.idata.attrs["seconds"]) for stage in stages), 1),
        "gradient_evaluations": sum(int(s.idata.attrs["gradient_evaluations"]) for s in stages),
        "rmse_bp": errors(result)["rmse_bp"].round(3).to_dict(),
        "fitted_series": [name for s in stages[::-1] for name in s.model.definition.fitted],
        "held_out_series": definition.held_out,
        "simulated_series": result.simulated,
        "seed": int(result.idata.attrs["seed"]),
        "problems": diagnostics.problems,
        "notes": result.notes,
    }
