"""`sovrates fit MODEL`: the options that all models share, and each model's own.

A keyword argument of a model's constructor becomes an option if its type is `Annotated` with a
line of help.
"""

import inspect
import typing
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from ..data import OptionError, coverage, sample
from ..models import MODELS
from ..models.base import Model
from . import data as reading

_SAMPLING: dict[str, Any] = {"rich_help_panel": "Sampling"}


def run_fit(
    kind: type[Model],
    options: dict[str, Any],
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="A file or folder. Repeatable. Default: the sample."),
    ] = None,
    spec: Annotated[str | None, typer.Option(metavar="NAME", help="The specification.")] = None,
    start: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="First month.")] = None,
    end: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Last month.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder under fits/.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a fit in DIR.")] = False,
    prior: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW,HIGH", help="A 90% interval, or one value. Repeatable."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the data, show their roles, and stop.")
    ] = False,
    chains: Annotated[int, typer.Option(help="Convergence needs 4.", **_SAMPLING)] = 4,
    draws: Annotated[int | None, typer.Option(help="Per chain.", **_SAMPLING)] = None,
    tune: Annotated[int | None, typer.Option(help="Warm-up, per chain.", **_SAMPLING)] = None,
    seed: Annotated[int | None, typer.Option(help="One seed, one result.", **_SAMPLING)] = None,
    cores: Annotated[int | None, typer.Option(help="Default: all.", **_SAMPLING)] = None,
    stage1: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Reuse this saved macro fit.", **_SAMPLING)
    ] = None,
    cut: Annotated[
        int, typer.Option(metavar="N", help="Repeat stage 2 on N draws of stage 1.", **_SAMPLING)
    ] = 0,
    mapping: reading.MappingOption = None,
    day_first: reading.DayFirstOption = None,
    decimal: reading.DecimalOption = None,
    encoding: reading.EncodingOption = None,
) -> None:
    from ..analysis.folder import check_folder, save
    from ..analysis.report import finding, held_out_caution
    from ..inference import fit, load
    from ..inference.workers import Display

    folder = out or Path("fits", f"{kind.name}-{datetime.now():%Y%m%d-%H%M%S}")
    check_folder(folder, overwrite)
    if data:
        reader = {
            "mapping": mapping,
            "day_first": day_first,
            "decimal": decimal,
            "encoding": encoding,
        }
        panel = reading.load_panel(data, **reader)  # type: ignore[arg-type]
    else:
        panel = sample()
        _tell("note: There is no --data, so the bundled sample is used.")
    saved = load(stage1) if stage1 else None
    if saved is not None:
        options["macro"] = (saved.first_stage or saved).model
    build: Callable[..., Model] = kind
    model = build(
        panel, spec=spec or kind.specs[0], start=start, end=end, priors=_priors(prior), **options
    )
    _introduce(model, panel)
    if dry_run:
        return

    settings = {"chains": chains, "draws": draws, "tune": tune, "seed": seed, "cores": cores}
    result = fit(model, first_stage=saved, cut=cut, **settings)  # type: ignore[arg-type]
    with Display(True).task("Writing bands and the report"):
        save(result, folder, overwrite=overwrite)
    for note in filter(None, [*result.notes, held_out_caution(result)]):
        _tell(f"note: {note}")
    typer.echo(finding(result))
    typer.echo(
        f"{'Converged' if result.converged else 'NOT converged'}. See {folder / 'report.html'}"
    )


def add_model_commands(app: typer.Typer) -> None:
    for name, kind in MODELS.items():
        description = f"{inspect.getdoc(kind)}\n\nSpecifications: {', '.join(kind.specs)}."
        app.command(name, help=description)(_command(kind))


def _command(kind: type[Model]) -> Callable[..., None]:
    arguments = inspect.signature(kind).parameters
    shared = list(inspect.signature(run_fit).parameters.values())[2:]
    if "macro" not in arguments:
        shared = [option for option in shared if option.name not in ("stage1", "cut")]
    own = [_option(a) for a in arguments.values() if typing.get_origin(a.annotation) is Annotated]

    def command(**given: Any) -> None:
        run_fit(kind, {option.name: given.pop(option.name) for option in own}, **given)

    command.__signature__ = inspect.Signature(shared + own)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in shared + own}
    return command


def _option(argument: inspect.Parameter) -> inspect.Parameter:
    kind, text = typing.get_args(argument.annotation)
    choices = typing.get_args(kind)
    if Sequence[str] in choices:
        kind = list[str] | None
    elif str in choices:
        kind = str | None
    flag = "--" + argument.name.replace("_", "-")
    flag += f"/--no-{flag[2:]}" if argument.default is True else ""
    return argument.replace(
        annotation=Annotated[kind, typer.Option(flag, help=text, rich_help_panel="Model")]
    )


def _priors(entries: list[str] | None) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for entry in entries or []:
        name, _, numbers = entry.partition("=")
        try:
            changes[name] = tuple(map(float, numbers.split(",")))
        except ValueError:
            raise OptionError(
                f"--prior takes NAME=LOW,HIGH or NAME=VALUE, not {entry!r}."
            ) from None
    return changes


def _introduce(model: Model, panel: Any) -> None:
    """Show the data's roles and what they leave open, before the wait."""
    stages = [stage for stage in (model.first_stage, model) if stage is not None]
    roles = dict.fromkeys(model.definition.held_out, "held out")
    for stage in stages:
        roles |= dict.fromkeys(stage.definition.fitted, "fitted" if stage is model else "stage 1")
    simulated = sorted({name for stage in stages for name in stage.definition.simulated})
    roles |= {name: f"{roles[name]}, SIMULATED" for name in simulated}
    used = [name for name in panel if name in roles]
    reading.print_coverage(coverage(panel[used], roles))
    _tell(f"{model.title}: {model.spec}, {model.dates[0]:%Y-%m} to {model.dates[-1]:%Y-%m}")
    if simulated:
        _tell("warning: Some series are SIMULATED. The results are no estimates for the U.S.")
    for note in (note for stage in stages for note in stage.definition.notes):
        _tell(f"note: {note}")


def _tell(line: str) -> None:
    typer.echo(line, err=True)
