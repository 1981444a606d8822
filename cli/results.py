"""The commands that question a saved fit."""

from functools import partial
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..data.errors import FitError
from .options import (
    Draws,
    Folder,
    Out,
    Overwrite,
    Predictive,
    Prob,
    Scenarios,
    opened,
    print_table,
    tell,
    write_folder,
)


def bands_command(
    folder: Folder,
    scenario: Scenarios = None,
    prob: Prob = 0.9,
    predictive: Predictive = False,
    negative: Annotated[
        bool, typer.Option("--negative", help="Add a column: the probability of a value below 0.")
    ] = False,
    differences: Annotated[
        bool, typer.Option("--differences", help="Add every quantity's baseline less scenario.")
    ] = False,
) -> None:
    """Print a saved fit's bands as CSV, in the form of bands.csv."""
    from ..analysis.credible import COLUMNS, band_table

    table = band_table(
        opened(folder), scenario or None, prob, predictive=predictive, differences=differences
    )
    print_table(table if negative else table[COLUMNS])


def decompose_command(
    folder: Folder,
    quantity: Annotated[
        list[str] | None, typer.Option(help="Default: the model's main ones. Repeatable.")
    ] = None,
    prob: Prob = 0.9,
    draws: Draws = 200,
    premia: Annotated[
        bool, typer.Option("--premia", help="Split into expectations and a premium for each risk.")
    ] = False,
) -> None:
    """Print the parts of a spread as CSV. They add up in every draw."""
    from ..analysis import decompose, summarise
    from ..analysis.credible import as_rows

    parts = decompose(opened(folder), *quantity or (), draws=draws, premia=premia)
    table = pd.concat([as_rows(str(name), summarise(array, prob)) for name, array in parts.items()])
    print_table(table[["date", "quantity", "tenor", "part", "median", "lower", "upper", "unit"]])


def export_command(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the files.")],
    no_quotes: Annotated[
        bool,
        typer.Option("--no-quotes", help="Leave out all observations, licensed ones included."),
    ] = False,
    width: Annotated[float, typer.Option(metavar="INCHES", help="The figures' width.")] = 3.5,
    prob: Prob = 0.9,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an export in that folder.")
    ] = False,
) -> None:
    """Write a saved fit's figures, tables, methods paragraph and BibTeX, for a paper."""
    from ..analysis.exporting.bundle import check_export, export
    from ..analysis.reporting.variants import read_variants
    from ..inference.jobs.progress import Display

    check_export(out, width, prob, overwrite)
    result, table = opened(folder), read_variants(folder if folder.is_dir() else folder.parent)
    with Display(True).task("Drawing the figures"):
        export(
            result,
            out,
            robustness=table,
            quotes=not no_quotes,
            width=width,
            prob=prob,
            overwrite=overwrite,
        )
    if not (no_quotes or result.model.compared.empty):
        tell("note: The files hold the observations. If any are licensed, share only --no-quotes.")
    typer.echo(f"See {out / 'contents.csv'}. {out / 'results.tex'} puts all in one document.")


def reference_command(
    model: Annotated[str, typer.Argument(help="Such as swap-spreads.")],
    out: Out,
    overwrite: Overwrite = False,
    spec: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as paper. Default: the model's own.")
    ] = None,
) -> None:
    """Write the folder of a fit to real U.S. data that ships with sovrates."""
    from ..analysis.folder import check_folder
    from ..analysis.reporting.variants import read_variants
    from ..inference import load
    from ..inference.saved.references import reference_file

    check_folder(out, overwrite)
    file = reference_file(model, spec)
    write_folder(load(file), out, overwrite, read_variants(file.parent, f"{file.stem}.csv"))


def check_command(
    folder: Folder,
    draws: Draws = 200,
    particles: Annotated[int, typer.Option(help="For each draw.")] = 1000,
    bootstrap: Annotated[
        bool, typer.Option("--bootstrap", help="Use the paper's proposal, not the guided one.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the corrected fit here.")
    ] = None,
) -> None:
    """Test a saved fit's dependence on its priors, and its Gaussian filter by a particle filter."""
    from ..analysis import check_filter, paths, save, sensitivity
    from ..analysis.approximation import is_exact
    from ..analysis.folder import check_folder

    if out:
        check_folder(out, overwrite=False)
    result = opened(folder)
    if result.model.headline(partial(paths, result)):
        typer.echo("Sensitivity of the finding; above 0.05 is noticeable:")
        typer.echo(f"{sensitivity(result).head(8).round(3).to_string()}\n")
    if not out and is_exact(result):
        typer.echo("This model's filter is exact.")
        return
    check = check_filter(result, draws, particles, guided=not bootstrap)
    typer.echo(check)
    if out and check.corrected is None:
        raise FitError(f"Nothing was written to {out}: try more --particles and --draws.")
    if out and check.corrected:
        save(check.corrected, out)
