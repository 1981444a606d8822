"""Refitting a model under each variant, and the table of its headline numbers."""

import hashlib
import inspect
import json
import shutil
import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ...data.atomic import atomic_file
from ...data.errors import FitError, OptionError, SovratesError, SovratesWarning
from ...inference import Fit, fit
from ...inference.jobs.progress import Display
from ...inference.jobs.workers import available_cores
from ...inference.saved.storage import versions
from ...models import Model
from ...models.checks import available
from ...models.outputs import BASELINE
from ..folder import check_folder, write_report, write_table
from ..jobs import check_counts, in_processes
from ..prediction.innovations import innovations, quoted_names
from ..reporting.cautions import approximation, chains_failed
from ..reporting.variants import COLUMNS, FILE_NAME
from ..summaries import headline
from .building import Builder, Variant, same
from .choices import declared

type Outcome = dict[str, Any]
"""What the table needs of one fit, as JSON can hold it. A failure has only its `note`."""

KEPT = ".robustness"
APPROXIMATION = "same-model-quick"
SCORED_DRAWS = 200


def robustness(
    result: Fit,
    variants: Mapping[str, Variant] | None = None,
    *,
    only: Sequence[str] | None = None,
    panel: pd.DataFrame | None = None,
    quick: bool = False,
    folder: str | PathLike[str] | None = None,
    chains: int = 4,
    draws: int | None = None,
    tune: int | None = None,
    seed: int | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Fit the model again under each choice that a referee would question.

    Args:
        result: A fit that holds its quotes.
        variants: More choices, by name. Each is a mapping of the constructor's options, a model,
            or a function from the fit's model to another. A mapping may also have `prior_width`,
            which multiplies every prior's width, and `drop`, series to leave out, as in "cds_*".
        only: The names of the variants to run. By default all.
        panel: The data behind the fit, for variants that need more than its sample.
        quick: Use the Laplace approximation, but for variants that `folder` has from NUTS.
        folder: The fit's folder. It gets robustness.csv and a new report, and keeps each finished
            variant, so that the same call goes on from there.
        chains, draws, tune, scheduler, progress: As for `fit`.
        seed: By default the fit's.
        cores: Variants run side by side on this many. By default all.

    Returns:
        The rows of robustness.csv: each variant's headline numbers with their 90% intervals. A
        variant that failed has no figures, and its cause in `note`.

    >>> costly = {"costly": {"priors": {"loss_given_default": 0.9}}}
    >>> table = robustness(result, costly, only=["costly"], quick=True)  # doctest: +SKIP
    >>> robustness(result, only=[], progress=False)["variant"].unique().tolist()
    ['baseline']
    """
    check_counts(chains=chains, draws=draws, tune=tune, cores=cores)
    place, display = None if folder is None else Path(folder), Display(progress)
    if place:
        check_folder(place, overwrite=True)
    models, outcomes = planned(result, variants, only, panel, quick)
    if not (baseline := _outcome(result))["headline"]:
        raise OptionError(f"The {result.model.name} model has no headline number to compare.")
    order = [*models, *outcomes]
    for name, outcome in outcomes.items():
        display.tell(f"{name} cannot be built: {outcome['note']}")

    settings: dict[str, Any] = {"chains": chains, "draws": draws, "tune": tune}
    settings["seed"] = int(result.idata.attrs["seed"]) if seed is None else seed
    earlier = result.first_stage
    # On an approximate first stage, no variant could converge.
    sound = earlier is not None and (quick or earlier.method == "nuts")
    stage = Fit(earlier.model, earlier.idata) if earlier and sound else None
    homes = {n: place / KEPT / _key(m, stage, settings) for n, m in models.items() if place}
    kept = {n: found for n, h in homes.items() if n != APPROXIMATION and (found := _recalled(h))}
    if quick:  # what NUTS has found stands
        settings["method"] = "laplace"
        homes = {name: home.with_name(f"{home.name}-quick") for name, home in homes.items()}
        kept = {name: found for name, home in homes.items() if (found := _recalled(home))} | kept
    if kept:
        display.tell(f"{len(kept)} variants taken up from an earlier run")
    outcomes |= kept
    wanted = [name for name in models if name not in kept]
    share = 1 if scheduler else max(1, (cores or available_cores()) // max(1, len(wanted)))
    reuses = {name: model.first_stage is result.model.first_stage for name, model in models.items()}

    def refit(i: int) -> Outcome:
        name = wanted[i]
        own = {"first_stage": stage if reuses[name] else None, "cores": share}
        return _refit(models[name], settings | own, None if scheduler else homes.get(name))

    with display.task(f"Refitting {len(wanted)} variants", [1] * len(wanted)) as report:

        def done(i: int, outcome: Outcome) -> None:
            name = wanted[i]
            outcomes[name] = outcome
            if name in homes and "headline" in outcome:
                _keep(homes[name], outcome)
            display.tell(f"  {name}: {'done' if 'headline' in outcome else outcome['note']}")
            report(i, 1)

        in_processes(refit, len(wanted), done, cores, scheduler)
    table = _table({BASELINE: baseline} | {name: outcomes[name] for name in order})
    if place:
        with display.task(f"Writing {FILE_NAME} and the report"):
            _write(table, place / FILE_NAME)
            write_report(result, place, table)
    return table


def planned(
    result: Fit,
    variants: Mapping[str, Variant] | None,
    only: Sequence[str] | None,
    panel: pd.DataFrame | None,
    quick: bool,
) -> tuple[dict[str, Model], dict[str, Outcome]]:
    """The variants' models, and the failures of those that cannot be built."""
    result.require_quotes()
    result.model.refuse_edits("A robustness table")
    if any("edits to its PyMC model" in note for note in result.notes):
        raise OptionError("This fit had edits to its PyMC model, which its variants would lack.")
    if "forecast_from" in result.idata.attrs:
        raise OptionError("This fit ends in a forecast. Use the fit that it was made from.")
    builder, variants = (
        Builder(result.model, None if panel is None else available(panel)),
        variants or {},
    )
    if builder.has_data:
        builder.twin  # noqa: B018  (refuses other data than the fit's)
    if {BASELINE, APPROXIMATION, ""} & set(variants) or not all(
        isinstance(n, str) for n in variants
    ):
        raise OptionError(f"A variant needs a name, other than {BASELINE} and {APPROXIMATION}.")
    choices = declared(builder) | dict(variants)
    if quick and result.method == "nuts":
        choices[APPROXIMATION] = {}
    only = [only] if isinstance(only, str) else only
    if unknown := [name for name in only or () if name not in choices]:
        raise OptionError(f"There is no variant {unknown[0]!r}. Choose from: {', '.join(choices)}.")
    models, failures = {}, {}
    for name in choices if only is None else only:
        try:
            model = builder(choices[name])
        except Exception as error:
            failures[name] = _failure(error)
            continue
        if name == APPROXIMATION or not same(model, result.model):
            models[name] = model
        elif name in variants or only is not None:
            failures[name] = {"note": "It changes nothing in this fit."}
    return models, failures


def _refit(model: Model, settings: dict[str, Any], checkpoints: Path | None) -> Outcome:
    """One variant's fault must not cost the others, whatever it is."""
    try:
        with warnings.catch_warnings(action="ignore", category=SovratesWarning):
            return _outcome(fit(model, checkpoints=checkpoints, progress=False, **settings))
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> Outcome:
    kind = "" if isinstance(error, SovratesError) else f"{type(error).__name__}: "
    return {"note": " ".join(f"{kind}{error}".split())[:500]}


def _outcome(result: Fit) -> Outcome:
    model, notes = result.model, [approximation(result)]
    if result.simulated:
        notes.append("On SIMULATED data.")
    if chains_failed(result):
        notes.append(f"NOT converged: {'; '.join(result.diagnostics.problems)}.")
    if result.strains:
        notes.append("The model STRAINS to fit these data.")
    quoted = np.isin(np.arange(len(model.measured)), list(quoted_names(model)))
    columns = sorted(
        np.nan_to_num(c, nan=np.inf).tobytes() for c in model.data["observed"].T[quoted]
    )
    return {
        "headline": headline(result),
        "converged": result.converged,
        "log_score": _log_score(result, quoted),
        "quotes": hashlib.sha256(b"".join(columns)).hexdigest(),
        "dates": f"{model.dates[0]:%Y-%m} to {model.dates[-1]:%Y-%m}",
        "note": " ".join(filter(None, notes)),
    }


def _log_score(result: Fit, quoted: np.ndarray) -> float:
    """The sum over dates of the log of the quotes' mean density, given the earlier ones."""
    draws, densities = list(result.draws()), []
    for i in np.linspace(0, len(draws) - 1, min(len(draws), SCORED_DRAWS)).astype(int):
        model, parameters = draws[i].model, draws[i].parameters
        found = innovations(model.matrices(parameters).system, model.data["observed"])
        densities.append(found.density if quoted.all() else found.density_of(quoted))
    return float(logsumexp(densities, axis=0, b=1 / len(densities)).sum())


def _table(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    baseline, rows = outcomes[BASELINE], []
    blank = {name: {"unit": number["unit"]} for name, number in baseline["headline"].items()}
    for variant, outcome in outcomes.items():
        notes, numbers = [outcome["note"]], outcome.get("headline")
        if outcome.get("dates", baseline["dates"]) != baseline["dates"]:
            notes.append(f"Its sample is {outcome['dates']}.")
        if numbers == {}:
            notes.append("It has no headline number.")
        comparable = all(outcome.get(key) == baseline[key] for key in ("quotes", "dates"))
        shared = {
            "variant": variant,
            "converged": outcome.get("converged", False),
            "log_score": outcome["log_score"] if comparable else np.nan,
            "note": " ".join(filter(None, notes)),
        }
        for name, number in (numbers or blank).items():
            # A number in another unit is another number.
            unit = blank.get(name, number)["unit"]
            name = name if number["unit"] == unit else f"{name} ({number['unit']})"
            rows.append(shared | {"headline": name, **number})
    table = pd.DataFrame(rows, columns=[*COLUMNS, "note"])
    return table.astype(dict.fromkeys(["median", "lower", "upper"], float))


def _key(model: Model, stage: Fit | None, settings: Mapping[str, Any]) -> str:
    """A name for all that decides a variant's outcome, the code of a user's own class included."""
    parts = [model.name, model.definition._replace(sample=None), settings, versions()]  # type: ignore[arg-type]
    for own in filter(None, [model, model.first_stage]):
        parts += [own.sample.to_csv(), own.priors]
    with suppress(OSError, TypeError, KeyError):
        parts.append(inspect.getsource(sys.modules[type(model).__module__]))
    if stage is not None:
        parts.append(stage.means()[1].tobytes())
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _recalled(home: Path) -> Outcome | None:
    try:
        outcome = json.loads(home.with_suffix(".json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return outcome if isinstance(outcome, dict) and "headline" in outcome else None


def _keep(home: Path, outcome: Outcome) -> None:
    """The outcome takes the place of the variant's chains. A full disk costs only the resuming."""
    try:
        home.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(home.with_suffix(".json")) as scratch:
            scratch.write_text(json.dumps(outcome), encoding="utf-8")
        shutil.rmtree(home, ignore_errors=True)
    except OSError as error:
        message = f"Cannot keep a finished variant in {home.parent}: {error.strerror or error}."
        warnings.warn(message, SovratesWarning, stacklevel=2)


def _write(table: pd.DataFrame, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_table(table, path)
    except OSError as error:
        raise FitError(f"Cannot write {path}: {error.strerror or error}.") from error
