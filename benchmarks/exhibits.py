"""The TIPS papers' exhibits in docs/exhibits.md, from real quotes and the reference fits.

python benchmarks/exhibits.py DATA [FIGURE]
"""

import sys

from common import show

from sovrates.analysis import evidence
from sovrates.data import read
from sovrates.inference import reference
from sovrates.models.bond_quotes import bonds_of
from sovrates.models.tips_default.sample import curve_misses


def main(data: str, figure: str | None = None) -> None:
    panel = read(data)
    fits = breakeven, bonds, _ = [
        reference(name) for name in ("breakeven", "tips-liquidity", "tips-default")
    ]
    for tenor in ("10y", "5y"):
        show(f"Liquidity premia, {tenor}", evidence.liquidity_premia(fits, panel, tenor))
    gap = "ils_10y-breakeven_10y"
    quotes = panel.assign(breakeven_10y=panel["zero_10y"] - panel["tips_10y"])
    average = evidence.premium_on_proxies(bonds, quotes, [gap], tenor="average", end="2013-03")
    print("The average bond's correlation with 10y ILS–BEI:", average.rsquared**0.5)
    if figure:
        evidence.plot_liquidity_premia(fits, panel).savefig(figure, dpi=110)

    for start, end in (("1999-01", "2013-03"), ("1999-01", "2007-07"), ("2007-08", "2013-03")):
        show(f"{start} to {end}", evidence.breakeven_on_yields(panel, start=start, end=end))
    show("Components", evidence.yield_components(panel, end="2013-03"))
    panel["curve_misses"] = curve_misses(panel, bonds_of(panel))
    for found in (
        evidence.survey_gap_on_proxies(panel, ["curve_misses"], end="2013-03"),
        evidence.premium_on_proxies(breakeven, panel, ["curve_misses"], tenor="10y"),
    ):
        print(found.params.iloc[1], found.std_errors.iloc[1], found.rsquared_adj, found.nobs)
    show("Fit", evidence.fit_statistics(breakeven, panel).filter(regex="tips|break|cpi", axis=0))
    for tenor in ("1y", "2y"):
        table = evidence.inflation_forecasts(breakeven, panel, tenor, start="2005-01")
        show(f"Inflation over {tenor}: breakeven", table)

    show("Inflation: tips-liquidity", evidence.inflation_forecasts(bonds, panel, start="2005-01"))
    show("Real yields", evidence.real_curve_moments(bonds, panel))
    show("Bonds", evidence.bond_table(bonds)[["beta", "lambda"]].describe())


if __name__ == "__main__":
    main(*sys.argv[1:])
