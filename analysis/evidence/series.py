"""The series that the evidence is built from."""

from collections.abc import Sequence

import pandas as pd

from ...data.conventions import parse_month
from ...data.errors import DataError
from ...data.series import check_units
from ...models.checks import available
from ...models.swap_spreads.sample import TENORS
from ...models.tips_default.sample import ils_bei


def named(panel: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """These columns of the panel. A name may be a difference, as `libor_3m-ois_3m` is."""
    panel, columns = available(panel), {}
    for name in [names] if isinstance(names, str) else names:
        legs = [name] if name in panel else [leg.strip() for leg in name.split("-", 1)]
        if missing := [leg for leg in legs if leg not in panel]:
            raise DataError(
                f"The data have no {missing[0]}. A column of your own needs a line in a mapping, "
                f'such as [names] "{missing[0]}" = "{missing[0]}".'
            )
        check_units(panel, legs)
        columns[name] = panel[legs[0]] - panel[legs[1]] if legs[1:] else panel[name]
    return pd.DataFrame(columns, panel.index)


def between(table: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    first = parse_month(start, "start").start_time if start else None
    return table.loc[first : parse_month(end, "end").end_time if end else None]


def spreads_and_cds(panel: pd.DataFrame, swap: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A swap's spread to the par Treasury, and CDS, by tenor and in basis points."""
    panel = available(panel)
    tenors = [t for t in TENORS if all(f"{kind}_{t}" in panel for kind in (swap, "cmt", "cds"))]
    if not tenors:
        raise DataError(f"This needs {swap}_*, cmt_* and cds_* of the same tenor.")
    spreads = 100 * named(panel, [f"{swap}_{t}-cmt_{t}" for t in tenors])
    cds = named(panel, [f"cds_{t}" for t in tenors])
    return spreads.set_axis(tenors, axis="columns"), cds.set_axis(tenors, axis="columns")


def hedged_breakevens(panel: pd.DataFrame, tenor: str | None = None) -> pd.DataFrame:
    """ILS–BEI by tenor, in basis points. It must have `tenor`, if that is given."""
    panel = available(panel)
    check_units(panel, panel.filter(regex=r"^(zero|cmt|ils|tips)_\d+y$"))
    spreads = ils_bei(panel).rename(columns=lambda name: name.removeprefix("ils_bei_"))
    if spreads.dropna(how="all").empty or (tenor and tenor not in spreads):
        raise DataError(f"This needs ils_*, tips_* and Treasury yields of {tenor or 'one tenor'}.")
    return spreads.dropna(how="all")
