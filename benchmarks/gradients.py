"""What a gradient gains from a second core, and what lasting errors cost it.

    python benchmarks/gradients.py DATA [MODEL ...]

The gradient is the compiled function that nutpie calls. Run it on two idle cores.
"""

import ctypes
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from common import hardware, on_simulated_macro
from threadpoolctl import threadpool_limits

from sovrates.data import read
from sovrates.inference.sampler.callback import Callback, log_density
from sovrates.inference.sampler.density import Density
from sovrates.inference.sampler.funnels import Frame
from sovrates.inference.sampler.modes import Mode
from sovrates.models import Breakeven, Macro, SwapSpreads, TipsDefault, TipsLiquidity

SWAPS = {"start": "2002-05", "end": "2018-09"}
CASES = {
    "macro": (Macro, {"end": "2018-09"}),
    "extended": (SwapSpreads, SWAPS | {"spec": "extended"}),
    "full": (SwapSpreads, SWAPS),
    "breakeven": (Breakeven, {"start": "1990-01", "end": "2013-03"}),
    "tips-liquidity": (
        TipsLiquidity,
        {"start": "2000-01", "end": "2013-12", "turbulence": False, "indexation_lag": False},
    ),
    "tips-default": (TipsDefault, {}),
}
TURNS, SECONDS = 7, 0.2


def repeaters(model) -> list:
    """For each of two threads, a function that takes so many gradients."""
    if model.first_stage is not None:
        model = on_simulated_macro(model, np.random.default_rng(0))
    density = Density(model)
    count = density.parameters
    frame = Frame(
        Mode(density.prior_mean, 0.0, np.eye(count)), np.zeros(0, int), np.zeros((0, count))
    )

    def repeater():
        arrays = np.zeros((3, density.size))
        compiled = Callback(density.on(model.data), frame, arrays[0])
        doubles = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays]

        def repeat(times: int) -> None:
            for _ in range(times):
                assert not log_density.ctypes(density.size, *doubles, compiled.words.ctypes.data)

        return repeat

    return [repeater(), repeater()]


def seconds(threads: list, times: int) -> float:
    with ThreadPoolExecutor(len(threads)) as pool:
        began = time.perf_counter()
        list(pool.map(lambda repeat: repeat(times), threads))
        return (time.perf_counter() - began) / times


def measure(data: str, *names: str) -> None:
    panel = read(data)
    print(f"{hardware()}\n| model | ms, white | speed-up on two cores | lasting over white |")
    for name in names or CASES:
        kind, options = CASES[name]
        choices = [{}] if kind is Macro else [{"errors": "white"}, {"errors": "lasting"}]
        built = [repeaters(kind(panel, **options, **errors)) for errors in choices]
        times = max(1, round(SECONDS / seconds(built[0][:1], 5)))
        groups = [built[0][:1], built[0], built[-1][:1]]
        one, two, lasting = np.min([[seconds(g, times) for g in groups] for _ in range(TURNS)], 0)
        cost = "" if kind is Macro else f"{lasting / one:.2f}"
        print(f"| {name} | {1e3 * one:.2f} | {2 * one / two:.2f} | {cost} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        measure(*sys.argv[1:])
