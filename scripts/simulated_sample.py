"""Write the bundled sample's SIMULATED series, given its real ones.

    python scripts/simulated_sample.py [swaps] [bonds] [inflation_swaps]

No licensed quote is used. Some parameters are the round numbers below, and the others are at
their prior medians. Factors are drawn from the exact model. The Gaussian ones are drawn again,
given the quotes that they imply and the real Treasury yields. Every instrument is then priced and
given its error.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from sovrates.data import SovratesWarning, read
from sovrates.data.atomic import atomic_file
from sovrates.inference import fit
from sovrates.inference.simulation import simulate_from
from sovrates.likelihoods.exact import error_paths
from sovrates.models import Model, SwapSpreads, TipsDefault, TipsLiquidity
from sovrates.models.outputs import series_name
from sovrates.models.quotes import split, to_quote
from sovrates.models.swap_spreads.sample import TENORS
from sovrates.pricing.coupons import Bond, reference_cpi

SAMPLE = Path(__file__).parents[1] / "data" / "sample"
SEED, START, END = 2019, "2002-05", "2022-09"
SWAPS = {
    "convenience_mean": [30, 15],
    "bank_mean": [15, 25],
    "spread_half_life": [1, 0.5, 1, 1],
    "spread_volatility": [15, 12, 10],
    "collateral_volatility": 20,
    "credit_half_life": [1, 4],
    "credit_volatility": [50, 50],
    "credit_reversion": 0.3,
    "target_reversion": 0.1,
    "target_drift": 25,
    "intensity_on_variance": [3, 2],
    "noise": [2, 4, 2, 3, 3],
    "pass_through": 0.6,
    "error_half_life": [0.3, 0.3, 0.1, 0.1, 0.2, 0.4],
    "balance_sheet_mean": 0,
    "balance_sheet_cost_half_life": 4,
    "balance_sheet_cost_volatility": 6,
    "balance_sheet_cost_premium": 20,
    "balance_sheet_target_half_life": 10,
    "balance_sheet_target_volatility": 10,
    "convenience_target_volatility": 15,
    "bank_risk_target_volatility": 6,
    "cds_premium_volatility": 8,
}


LIQUIDITY = {
    "mean": [5.5, -3, -2, 3, 0.6],
    "half_life": [3, 4, 2, 3, 1],
    "volatility": [0.7, 1.2, 2.5, 0.7, 1],
    "liquidity_reversion": 0.7,
    "liquidity_neutral_mean": 40,
    "noise": [7, 4],
}
DEFAULT = {
    "event_volatility": [40, 40, 40],
    "credit_reversion": 0.2,
    "target_reversion": 0.05,
    "liquidity_reversion": 0.2,
    "event_drift": [8, 8],
    "inflation_jump": 0.3,
    "noise": [8, 10, 10, 5, 3],
}


def quoted(model: Model, truth: dict, real: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Every reported series with its error. `real` is NaN where a quote is to be invented."""
    history = simulate_from(model, {k: np.array(v, float) for k, v in truth.items()}, rng)
    assert history is not None
    model = model.given({"observed": np.where(np.isnan(real), history.observed, real)})
    states = model.draw_path(history.matrices, rng)
    gamma = model.gamma_states(history.matrices).states
    states[:, gamma] = history.states[:, gamma]  # the filter's draws can be negative
    rates = model.evaluate(history.matrices, states)
    readout = history.matrices.readout
    white = readout.noise * rng.standard_normal(rates.shape)
    errors = white if readout.memory is None else error_paths(white, readout.memory)
    quotes = (rates + errors) * model.unit_scale
    return pd.DataFrame(quotes, model.dates, [series_name(*column) for column in model.columns])


def without(model: Model, *kinds: str) -> np.ndarray:
    return np.where(
        [name.startswith(kinds) for name in model.measured], np.nan, model.data["observed"]
    )


def write(name: str, series: dict | pd.DataFrame) -> None:
    table = pd.DataFrame(series).loc[START:END].dropna(how="all").add_prefix("simulated_")
    with atomic_file(SAMPLE / f"simulated_{name}.csv") as path:
        table.rename_axis("date").round(3).to_csv(path)


def swaps(real: pd.DataFrame, rng: np.random.Generator) -> None:
    # Placeholders give the model its layout. Their values are replaced below.
    names = ["ois_1m", "ois_3m", "libor_3m", *(f"{s}_{t}" for s in ("ois", "irs") for t in TENORS)]
    swaps = dict.fromkeys(names, real["cmt_3m"] + 0.2)
    layout = real.assign(**swaps, **{f"cds_{tenor}": 30.0 for tenor in TENORS})
    model = SwapSpreads(layout, start=START, end=END)
    assert model.first_stage is not None
    with warnings.catch_warnings(action="ignore", category=SovratesWarning):
        *_, macro = fit(model.first_stage, chains=1, tune=150, draws=20, seed=SEED).draws()
    model = model.given(model.conditions_from(macro.parameters, macro.states))

    quotes = quoted(model, SWAPS, without(model, "cds", "ois", "libor", "irs"), rng)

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
    write("swaps", series)


def bonds(real: pd.DataFrame, rng: np.random.Generator) -> None:
    """Invented bonds: one of ten years each January, and one of five every other April."""
    issues = [(year, "01", 10) for year in range(2002, 2015)]
    issues += [(year, "04", 5) for year in range(2006, 2015, 2)]
    terms, layout = [], real["2001":"2014"].copy()
    for year, month, term in issues:
        dated = f"{year}-{month}-15"
        base = reference_cpi(real["cpi_nsa"], pd.DatetimeIndex([dated]))[0].round(3)
        cusip, coupon = f"000SIM{year % 100:02}{term % 10}", float(rng.integers(1, 5) / 2)
        terms.append(Bond(cusip, dated, f"{year + term}-{month}-15", coupon, base))
        layout.loc[dated : terms[-1].maturity, f"tips_price_{cusip}"] = 0.0
    prices = layout.filter(like="tips_price_")
    layout[prices.columns] += 100 + 0.01 * np.arange(len(prices))[:, None]  # never stale
    layout.attrs = {"bonds": [bond._asdict() for bond in terms]}
    model = TipsLiquidity(
        layout, start="2006-01", errors="white", indexation_lag=False, turbulence=False
    )

    # Each 10-year bond's first year follows the real 10-year yield, which keeps breakevens sane.
    observed = without(model, "tips")
    for i, bond in enumerate(model.bonds, len(model.measured) - len(model.bonds)):
        new = (model.dates.year == int(bond.dated_date[:4])) & (bond.term > 9)
        observed[new, i] = real["real_cmt_10y"][model.dates[new]] / 100
    spread = {"exposure": rng.lognormal(0, 0.25, len(terms))}
    spread["relative_seasoning"] = rng.lognormal(0, 0.5, len(terms))
    quotes = quoted(model.given({"observed": observed}), LIQUIDITY | spread, observed, rng)
    series = {}
    for bond in model.bonds:
        rates = quotes[f"tips_{bond.cusip}"].dropna()
        price = bond.cash_flows(rates.index).clean_price(rates.to_numpy() / 100)
        series[f"tips_price_{bond.cusip}"] = pd.Series(100 * price, rates.index)
    write("prices", series)
    with atomic_file(SAMPLE / "simulated_bonds.csv") as path:
        pd.DataFrame(terms).to_csv(path, index=False)


def inflation_swaps(real: pd.DataFrame, rng: np.random.Generator) -> None:
    tenors = ("1y", "2y", "3y", "5y", "7y", "10y")
    layout = {
        f"{kind}_{t}": size for t in tenors for kind, size in (("ils", 2), ("tips", 1), ("cds", 30))
    }
    model = TipsDefault(
        real.assign(ois_6m=real["cmt_6m"], **layout),
        start="2004-11",
        end="2019-12",
        liquidity_break=False,
        seasonality=False,
        errors="white",
    )
    quotes = quoted(model, DEFAULT, without(model, "ils", "cds"), rng)
    series = {"ois_6m": 100 * to_quote("ois", "6m", quotes["ois_6m"] / 100)}
    for t in tenors:
        series[f"ils_{t}"] = 100 * to_quote(*split(f"ils_{t}"), quotes[f"ils_{t}"] / 100)
        series[f"cds_{t}"] = quotes[f"cds_{t}"][model.settings["credit_start"] :]
    for t in tenors[1:]:
        gap = quotes[f"ils_bei_{t}"] / 100 - quotes[f"ils_{t}"]
        series[f"tips_{t}"] = model.sample[f"zero_{t}"] + gap
    write("inflation_swaps", series)


if __name__ == "__main__":
    public = read(SAMPLE / "macro.csv", SAMPLE / "treasury.csv")
    for i, make in enumerate((swaps, bonds, inflation_swaps)):
        if make.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            make(public, np.random.default_rng(SEED + i))
