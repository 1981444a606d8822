"""Do the bands of `full` hold what the CDS would have said, where it does not see them?

    python benchmarks/missing_cds.py DATA FOLDER [--quick]

It fits the real sample to 2018-09 with all its CDS, with those to 2012, and with none.
The fits are kept in FOLDER, and reused.
"""

import argparse
from pathlib import Path

import pandas as pd
from common import interval, quiet_fit, show

from sovrates.analysis import bands, paths, save
from sovrates.data import read
from sovrates.inference import Fit, load
from sovrates.models import SwapSpreads

KEPT = {"all": ("2002", "2018"), "to 2012": ("2002", "2012"), "none": ("1990", "1990")}
SCENARIOS = ("no-credit-risk", "no-treasury-credit-risk", "no-balance-sheet-cost")


def row(result: Fit, withheld: pd.Series) -> dict:
    found: dict = {"converged": result.converged, "ω": interval(paths(result, "pass_through"), 2)}
    for name in SCENARIOS:
        effect = paths(result, "ois_spread") - paths(result, "ois_spread", name)
        found[name] = interval(effect.sel(tenor="30y", date=slice("2010", None)).mean("date"), 0)
    band = bands(result, "cds").sel(tenor="5y")
    lower, upper = (band[end].to_series().reindex(withheld.index) for end in ("lower", "upper"))
    return found | {"5y CDS covered": withheld.between(lower, upper).mean()}


def main(options: argparse.Namespace) -> None:
    panel, rows = read(options.data), {}
    cds, method = panel.filter(regex="^cds"), "laplace" if options.quick else "nuts"
    every = SwapSpreads(panel, start="2002-05", end="2018-09").sample["cds_5y"].dropna()
    for name, (first, last) in KEPT.items():
        if not (folder := options.folder / f"{name}, {method}").exists():
            seen = panel.assign(**cds[first:last].reindex(panel.index))
            model = SwapSpreads(seen, start="2002-05", end="2018-09")
            save(quiet_fit(model, method=method), folder)
        rows[name] = row(load(folder), every.drop(every[first:last].index))
    show("Parts of the 30y OIS spread from 2010, in bp", pd.DataFrame(rows).T)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    main(parser.parse_args())
