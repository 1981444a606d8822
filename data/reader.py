"""Files, folders and DataFrames in, one tidy panel out."""

from pathlib import Path
from typing import Any

import pandas as pd


def read(*sources: Any, mapping: Any = None) -> pd.DataFrame:
    """Read tidy CSV files, folders of them and DataFrames into one panel."""
    frames: list[pd.DataFrame] = []
    attrs: dict[Any, Any] = {"notes": [], "simulated": []}
    for source in sources:
        if isinstance(source, list | tuple):
            source = read(*source)
        if isinstance(source, pd.DataFrame):
            frames.append(source)
            attrs |= source.attrs
            continue
        path = Path(source)
        for file in sorted(path.glob("*.csv*")) if path.is_dir() else [path]:
            table = pd.read_csv(file, comment="#")
            if "maturity" in table:
                attrs["bonds"] = table.to_dict("records")
                continue
            table["date"] = pd.to_datetime(table["date"])
            if "cusip" in table:
                prices = table.pivot(index="date", columns="cusip", values="price")
                frames.append(prices.add_prefix("tips_price_"))
            else:
                frames.append(table.set_index("date"))
    panel = pd.concat(frames, axis=1, sort=True).astype(float).rename_axis("date")
    labelled = [name for name in panel if name.startswith("simulated_")]
    attrs["simulated"] = [*attrs["simulated"], *(n.removeprefix("simulated_") for n in labelled)]
    panel.columns = [name.removeprefix("simulated_") for name in panel]
    panel.attrs = attrs
    return panel
