"""What the benchmarks share."""

import platform
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from sovrates.analysis import score
from sovrates.analysis.summaries import headline
from sovrates.data import SovratesWarning
from sovrates.inference import Fit, fit, load
from sovrates.inference.saved.storage import write_posterior
from sovrates.inference.simulation import simulate_from
from sovrates.models import Model, SwapSpreads

pd.set_option("display.width", 160, "display.max_columns", 30, "display.max_rows", 200)


def on_simulated_macro(model: SwapSpreads, rng: np.random.Generator) -> SwapSpreads:
    """Stage 2 given a SIMULATED stage 1, with parameters at their prior medians."""
    assert model.first_stage is not None
    macro = simulate_from(model.first_stage, {}, rng)
    assert macro is not None
    return model.given(model.conditions_from(macro.parameters, macro.states))


def seconds_each(calls: Mapping[str, Callable[[], object]], rounds: int = 15) -> dict[str, float]:
    """Median CPU seconds a call. The calls take turns, so that all meet the same machine."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            call()  # brings its code and data back into the caches
            count, began = 0, time.process_time()
            while time.process_time() - began < 0.02:
                call()
                count += 1
            times[name].append((time.process_time() - began) / count)
    return {name: float(np.median(values)) for name, values in times.items()}


def interval(draws: np.ndarray, digits: int = 0) -> str:
    median, lower, upper = (f"{x:.{digits}f}" for x in np.quantile(draws, [0.5, 0.05, 0.95]))
    return f"{median} ({lower} to {upper})"


def show(title: str, rows: dict | pd.DataFrame) -> None:
    frame = pd.DataFrame(rows).T if isinstance(rows, dict) else rows
    print(f"\n{title}\n{frame.to_string(float_format='{:.3f}'.format)}", flush=True)


def kept_fit(folder: Path, name: str, build: Callable[[], Model], **sampling: int) -> Fit:
    """The fit saved under this name, or else a new one on one core, with its CPU seconds."""
    if not (file := folder / f"{name}.nc").exists():
        began = time.process_time()
        result = quiet_fit(build(), **sampling)
        result.idata.attrs["cpu_seconds"] = time.process_time() - began
        folder.mkdir(parents=True, exist_ok=True)
        write_posterior(result, file)
    return load(file)


def quiet_fit(model: Model, **sampling: int) -> Fit:
    with warnings.catch_warnings(action="ignore", category=SovratesWarning):
        return fit(model, seed=1, cores=1, progress=False, **sampling)


def sampling_row(result: Fit) -> dict[str, float]:
    stats, (rhat, bulk, tail, divergences, _) = result.idata["sample_stats"], result.diagnostics
    row = {"draws": stats["n_steps"].size, "rhat": rhat, "ess": min(bulk, tail)}
    row |= {"divergences": divergences, "steps": float(stats["n_steps"].mean())}
    return row | {"cpu": result.idata.attrs.get("cpu_seconds", np.nan)}


def show_samples(fits: Mapping[str, Fit]) -> None:
    """Each fit's convergence and headline numbers."""
    rows = {name: {"converged": fit.converged} | sampling_row(fit) for name, fit in fits.items()}
    for name, result in fits.items():
        for key, number in headline(result).items():
            rows[name][key] = "{median:.1f} ({lower:.1f} to {upper:.1f})".format(**number)
    show("Samples", pd.DataFrame(rows))


def scores_by_kind(result: Fit, panel: pd.DataFrame, horizon: int = 1) -> pd.DataFrame:
    """The scores of forecasts after a fit's end, averaged over each kind's tenors or bonds."""
    table = score(result, panel, horizon, draws=50, cores=1, progress=False)
    kinds = table.index.get_level_values("series").str.replace(r"_\d\w+$", "", regex=True)
    pooled = table.assign(coverage=table["coverage"] * table["forecasts"]).groupby(kinds)
    means = pooled[["forecasts", "ratio"]].mean()
    return means.assign(coverage=pooled["coverage"].sum() / pooled["forecasts"].sum())


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, Python {platform.python_version()}"
