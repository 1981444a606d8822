"""The commands that question a saved fit."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..data.errors import FitError

if TYPE_CHECKING:
    from ..inference import Fit

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `fit` wrote.")]


def bands_command(
    folder: Folder,
    scenario: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as no-credit-risk or credit=0.5. Repeatable."),
    ] = None,
    prob: Annotated[float, typer.Option(help="The bands' probability.")] = 0.9,
    predictive: Annotated[
        bool, typer.Option("--predictive", help="Add the quotes' measurement error.")
    ] = False,
    negative: Annotated[
        bool, typer.Option("--negative", help="Add a column: the probability of a value below 0.")
    ] = False,
) -> None:
    """Print a saved fit's bands as CSV, in the form of bands.csv."""
    from ..analysis.credible import COLUMNS, band_table
    from ..analysis.folder import write_bands
    from ..inference import load

    result = load(folder)
    warn_about(result)
    table = band_table(result, scenario or None, prob, predictive=predictive)
    write_bands(table if negative else table[COLUMNS], sys.stdout)


def check_command(
    folder: Folder,
    draws: Annotated[int, typer.Option(help="Posterior draws to filter.")] = 200,
    particles: Annotated[int, typer.Option(help="For each draw.")] = 1000,
    bootstrap: Annotated[
        bool, typer.Option("--bootstrap", help="Use the paper's proposal, not the guided one.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the corrected fit here.")
    ] = None,
) -> None:
    """Test a saved fit's dependence on its priors, and its Gaussian filter by a particle filter."""
    from ..analysis import check_filter, save, sensitivity
    from ..analysis.folder import check_folder
    from ..inference import load

    if out:
        check_folder(out, overwrite=False)
    result = load(folder)
    warn_about(result)
    check = check_filter(result, draws, particles, guided=not bootstrap)
    typer.echo(f"{check}\n\nSensitivity of the finding; above 0.05 is noticeable:")
    typer.echo(sensitivity(result).head(8).round(3).to_string())
    if out and check.corrected is None:
        raise FitError(f"Nothing was written to {out}: try more --particles and --draws.")
    if out and check.corrected:
        save(check.corrected, out)


def warn_about(result: "Fit") -> None:
    """Say what disqualifies a fit, wherever its numbers are printed."""
    if result.simulated:
        typer.echo(f"warning: These series are SIMULATED: {', '.join(result.simulated)}.", err=True)
    if not result.converged:
        problems = "; ".join(result.diagnostics.problems)
        typer.echo(f"warning: The fit has NOT converged: {problems}.", err=True)
