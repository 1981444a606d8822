"""Thin fits to real data into the reference fits that ship with the package.

    python scripts/reference_fits.py FIT...

Each FIT is a folder from the `sovrates fit` command on its model's page of the docs. Its
robustness.csv ships too. The default swap-spread fit also gives the macro one.
"""

import shutil
import sys
from pathlib import Path

from sovrates.analysis.prediction.volatility import with_scales_of
from sovrates.analysis.report import held_out_caution
from sovrates.analysis.reporting.variants import FILE_NAME
from sovrates.inference import Fit, load
from sovrates.inference.saved.references import file_of, thinned
from sovrates.inference.saved.storage import write_posterior


def ship(stage: Fit) -> Path:
    file = file_of(stage.model.name, stage.model.spec)
    write_posterior(with_scales_of(thinned(stage, held_out_caution(stage)), stage), file)
    print(f"{file.name}: {file.stat().st_size / 1e6:.1f} MB")
    return file


if __name__ == "__main__":
    for folder in map(Path, sys.argv[1:]):
        result = load(folder)
        if result.simulated or not result.converged:
            raise SystemExit(f"{result!r} is not a converged fit to real data.")
        if result.first_stage and result.model.spec == result.model.specs[0]:
            ship(result.first_stage)
        table = ship(result).with_suffix(".csv")
        table.unlink(missing_ok=True)
        if (folder / FILE_NAME).exists():
            shutil.copy(folder / FILE_NAME, table)
