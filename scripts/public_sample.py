"""Write the bundled sample's real series, from the St. Louis Fed database in Debian's gretl-data.

python scripts/public_sample.py FOLDER_WITH_FEDSTL_IDX
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from sovrates.data.atomic import atomic_file

SAMPLE = Path(__file__).parents[1] / "data" / "sample"
FIRST, LAST = "1981-10", "2022-09"

MACRO = {"pcecc96": "real_consumption", "gdpc1": "real_gdp", "gdp": "nominal_gdp"}
MACRO |= {"fgexpnd": "government_spending", "pop": "population"}
MACRO |= {"cpiaucsl": "cpi", "cpiaucns": "cpi_nsa"}
TREASURY = {f"gs{months}m": f"cmt_{months}m" for months in (1, 3, 6)}
TREASURY |= {f"gs{years}": f"cmt_{years}y" for years in (1, 2, 3, 5, 7, 10, 20, 30)}
TREASURY |= {f"fii{years}": f"real_cmt_{years}y" for years in (5, 7, 10, 20, 30)}
TREASURY |= {"tb3ms": "bill_3m", "tb6ms": "bill_6m", "fedfunds": "fed_funds"}


def read_database(folder: Path, names: dict[str, str]) -> pd.DataFrame:
    """The index has two lines for each series, and the binary file their values end to end."""
    lines = (folder / "fedstl.idx").read_text(encoding="latin-1").splitlines()
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    values, start, found = np.fromfile(folder / "fedstl.bin", "<f4"), 0, {}
    for title, span in zip(lines[::2], lines[1::2], strict=True):
        name, (frequency, first, *_, count) = title.split()[0], span.split()
        if name in names:
            year, part = first.split(".")
            period = pd.Period(f"{year}Q{part}" if frequency == "Q" else f"{year}-{part}")
            dates = pd.period_range(period, periods=int(count)).end_time.normalize()
            found[name] = pd.Series(values[start : start + int(count)], dates).replace(-999, np.nan)
        start += int(count)
    table = pd.DataFrame({ours: found[theirs] for theirs, ours in names.items()})
    return table.loc[FIRST:LAST].dropna(how="all").rename_axis("date")


if __name__ == "__main__":
    for file, names in (("macro.csv", MACRO), ("treasury.csv", TREASURY)):
        with atomic_file(SAMPLE / file) as path:
            read_database(Path(sys.argv[1]), names).to_csv(path, float_format="%.7g")
