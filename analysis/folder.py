"""Writing a fit's folder: posterior.nc, bands.csv, report.html and summary.json."""

import json
import tempfile
from collections.abc import Iterator
from itertools import product
from os import PathLike
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from ..data.atomic import atomic_file, replace_together
from ..data.errors import FitError
from ..data.text import safe_cell
from ..inference.result import Fit
from ..inference.saved.storage import FILE_NAME, write_posterior
from ..models.outputs import BASELINE, Line
from .credible import COLUMNS
from .pricing import release
from .report import page, render
from .reporting import variants
from .reporting.cautions import approximation
from .reporting.contents import Contents, unused
from .reporting.curves import Curves

FILES = (FILE_NAME, "bands.csv", "report.html", "summary.json")
SIMULATED_MARK = "SIMULATED_DATA.txt"
APPROXIMATION_MARK = "APPROXIMATION.txt"


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds a fit or cannot be written, before the work that would fill it."""
    if not overwrite and (taken := [name for name in FILES if (folder / name).exists()]):
        raise FitError(
            f"{folder} already holds {', '.join(taken)}. Choose another folder, or use --overwrite."
        )
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise FitError(f"Cannot write to {folder}: {error.strerror}.") from error


def save(
    result: Fit,
    folder: str | PathLike[str],
    *,
    overwrite: bool = False,
    robustness: pd.DataFrame | None = None,
) -> Path:
    """Write the four files of a fit. Other files in the folder are left alone.

    All four are made aside and then moved in, summary.json last: a folder that has that file is
    complete, and an earlier fit survives a failed attempt to replace it. If one of its files is
    locked, the new fit is kept in a folder beside it, which the error names.

    Args:
        result: A fit.
        folder: Where to write posterior.nc, bands.csv, report.html and summary.json.
        overwrite: Whether to replace a fit there. Its robustness.csv would pass for the new fit's,
            and so becomes robustness-of-earlier-fit.csv.
        robustness: This fit's table from `robustness`, for robustness.csv and the report.

    Returns:
        The folder.

    >>> from sovrates.inference import reference
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     sorted(path.name for path in save(reference("macro"), scratch).iterdir())
    ['bands.csv', 'posterior.nc', 'report.html', 'summary.json']
    """
    folder = Path(folder)
    check_folder(folder, overwrite)
    replacing = robustness is not None or (folder / FILE_NAME).exists()
    outdated = replacing and (folder / variants.FILE_NAME).is_file()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            made = _write_all(result, Path(scratch), robustness)
            replace_together(Path(scratch), folder, made, [SIMULATED_MARK, APPROXIMATION_MARK])
        if outdated:
            name = unused("robustness-of-earlier-fit", {path.stem for path in folder.iterdir()})
            (folder / variants.FILE_NAME).rename(folder / f"{name}.csv")
        if robustness is not None:
            write_table(robustness, folder / variants.FILE_NAME)
    except OSError as error:
        raise FitError(f"Cannot write the fit to {folder}: {error.strerror or error}.") from error
    return folder


def write_report(
    result: Fit, folder: str | PathLike[str], robustness: pd.DataFrame | None = None
) -> Path:
    """Write a folder's report.html anew, with this table or else the folder's robustness.csv.

    Args:
        result: A fit.
        folder: A folder that exists.
        robustness: Rows in the form of robustness.csv, for the forest plot.

    Returns:
        The report's path.

    >>> from sovrates.inference import reference
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     write_report(reference("macro"), scratch).name
    'report.html'
    """
    folder = Path(folder)
    page = render(result, variants.read_variants(folder) if robustness is None else robustness)
    try:
        with atomic_file(folder / "report.html") as path:
            path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise FitError(f"Cannot write the report to {folder}: {error.strerror}.") from error
    return folder / "report.html"


def write_bands(table: pd.DataFrame, stream: TextIO) -> None:
    """Write a table of bands as CSV, whose names a spreadsheet keeps as text."""
    # Names and dates repeat, so each is turned into text once.
    texts = {}
    for name in table.select_dtypes(["object", "string", "datetime"]):
        texts[name] = table[name].map({cell: _text(cell) for cell in table[name].dropna().unique()})
    table = table.assign(**texts).rename(columns=_text)
    table.to_csv(stream, index=False, float_format="%.7g", lineterminator="\n")


def write_table(table: pd.DataFrame, file: Path) -> None:
    with atomic_file(file) as path, path.open("w", encoding="utf-8") as stream:
        write_bands(table, stream)


def _text(cell: object) -> object:
    if isinstance(cell, pd.Timestamp):
        return f"{cell:%Y-%m-%d}"
    return safe_cell(cell) if isinstance(cell, str) else cell


def _band_rows(curves: Curves, scenario: str) -> Iterator[pd.DataFrame]:
    """A scenario's rows of `band_table`, from the quantiles that the report takes anyway."""
    for name, quantity in curves.quantities.items():
        kinds = {name: False} if scenario == BASELINE or quantity.repriced else {}
        if scenario != BASELINE and quantity.headline:
            kinds[f"{name}_difference"] = True
        for (label, difference), tenor in product(kinds.items(), quantity.tenors):
            line = Line(name, tenor, scenario, difference=difference)
            seen, band = curves.observed(line), curves.band(line)[:3]
            names = (label, tenor, scenario, np.nan if seen is None else seen)
            columns = zip(COLUMNS, (curves.dates, *names, *band, quantity.unit), strict=True)
            yield pd.DataFrame(dict(columns))[~np.isnan(band[0])]


def _write_all(result: Fit, folder: Path, robustness: pd.DataFrame | None) -> list[str]:
    write_posterior(result, folder / FILE_NAME)
    contents = Contents(result, robustness)
    curves, tables = contents.curves[result], list[pd.DataFrame]()
    # A scenario's prices are large, so each serves both files before the next is taken.
    for scenario in [BASELINE, *curves.published]:
        tables += _band_rows(curves, scenario)
        curves.take(scenario)
        release(result, scenario)
    write_table(pd.concat(tables, ignore_index=True), folder / "bands.csv")
    texts = {"report.html": page(contents)}
    # bands.csv has fixed columns and no room for a label, so any label lies beside it.
    if rough := approximation(result):
        texts[APPROXIMATION_MARK] = f"{rough} That holds for every file here, bands.csv included.\n"
    if result.simulated:
        texts[SIMULATED_MARK] = (
            "Every file in this folder, bands.csv included, rests on SIMULATED series and is no "
            f"estimate for the U.S.: {', '.join(result.simulated)}.\n"
        )
    texts["summary.json"] = json.dumps(contents.summary, indent=2, allow_nan=False) + "\n"
    for name, text in texts.items():
        with atomic_file(folder / name) as path:
            path.write_text(text, encoding="utf-8")
    return [*FILES[:2], *texts]
