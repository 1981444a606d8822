"""What the benchmarks share."""

import platform
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from sovrates.inference.simulation import simulate_from
from sovrates.models import SwapSpreads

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


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, Python {platform.python_version()}"
