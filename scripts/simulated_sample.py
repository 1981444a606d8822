"""Write the bundled sample's SIMULATED swap, LIBOR and CDS series, given its real ones.

    python scripts/simulated_sample.py

No licensed quote is used. The spread and credit parameters are the round numbers below, and the
others are at their prior medians. The spread and credit factors are drawn from the exact model.
All factors are then drawn again, given those factors' quotes and the real Treasury yields, and
every instrument is priced and given measurement error.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from sovrates.data import SovratesWarning, read
from sovrates.data.atomic import atomic_file
from sovrates.inference import fit
from sovrates.inference.simulation import simulate_from
from sovrates.models import SwapSpreads
from sovrates.models.outputs import series_name
from sovrates.models.swap_spreads.sample import TENORS

SAMPLE = Path(__file__).parents[1] / "data" / "sample"
SEED, START, END = 2019, "2002-05", "2022-09"
TRUTH = {
    "convenience_mean": [30, 15],
    "bank_mean": [15, 25],
    "spread_half_life": [1, 0.5, 1, 1],
    "spread_volatility": [15, 12, 20, 10],
    "credit_half_life": [1, 4],
    "credit_volatility": [50, 50],
    "credit_reversion": 0.3,
    "target_reversion": 0.1,
    "target_drift": 25,
    "intensity_on_variance": [5, 2],
    "noise": [2, 4, 2, 4],
}


def main() -> None:
    rng, real = np.random.default_rng(SEED), read(SAMPLE / "macro.csv", SAMPLE / "treasury.csv")
    # Placeholders give the model its layout. Their values are replaced below.
    swaps = dict.fromkeys(("ois_1m", "ois_3m", "libor_3m", "irs_1y"), real["cmt_3m"] + 0.2)
    layout = real.assign(**swaps, **{f"cds_{tenor}": 30.0 for tenor in TENORS})
    model = SwapSpreads(layout, start=START, end=END)
    assert model.first_stage is not None
    with warnings.catch_warnings(action="ignore", category=SovratesWarning):
        *_, macro = fit(model.first_stage, chains=1, tune=150, draws=20, seed=SEED).draws()
    model = model.given(model.conditions_from(macro.parameters, macro.states))

    truth = simulate_from(model, {k: np.array(v, float) for k, v in TRUTH.items()}, rng)
    assert truth is not None
    invented = [name.startswith(("cds", "ois", "libor", "irs")) for name in model.measured]
    model = model.given({"observed": np.where(invented, truth.observed, model.data["observed"])})
    rates = model.evaluate(truth.matrices, model.draw_path(truth.matrices, rng))
    quotes = rng.normal(rates, truth.matrices.readout.noise) * model.unit_scale
    quotes = pd.DataFrame(quotes, model.dates, [series_name(*column) for column in model.columns])

    # A swap is the real Treasury yield plus the simulated spread.
    series = {"ois_1m": real["cmt_1m"] + quotes["overnight_spread"] / 100}
    series["ois_3m"] = real["cmt_3m"] + quotes["overnight_spread"] / 100
    series["libor_3m"] = series["ois_3m"] + quotes["interbank_spread"] / 100
    for swap in ("ois", "irs"):
        for tenor in TENORS:
            series[f"{swap}_{tenor}"] = (
                real[f"cmt_{tenor}"] + quotes[f"{swap}_spread_{tenor}"] / 100
            )
    series |= {f"cds_{t}": quotes[f"cds_{t}"][model.settings["credit_start"] :] for t in TENORS}
    table = pd.DataFrame(series).loc[START:END].add_prefix("simulated_").rename_axis("date")
    with atomic_file(SAMPLE / "simulated.csv") as path:
        table.round(3).to_csv(path)


if __name__ == "__main__":
    main()
