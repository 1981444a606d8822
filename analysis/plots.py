"""The figures that a model declares, drawn with bands."""

import textwrap
from collections.abc import Iterator, Sequence

import matplotlib.dates
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from scipy.stats import norm

from ..data.conventions import months_in
from ..data.errors import OptionError
from ..inference.result import Fit
from ..models.outputs import BASELINE, Figure, Panel
from .credible import bands
from .summaries import table

# Okabe and Ito's colours, which stay apart under colour blindness. The dashes repeat the message.
STYLES = (
    ("#0072B2", "-"),
    ("#D55E00", "--"),
    ("#009E73", "-."),
    ("#CC79A7", ":"),
    ("#E69F00", "-"),
)


def figures(result: Fit) -> dict[str, tuple[Fit, Figure]]:
    """Each figure by name, with the stage that it is drawn from."""
    found = {}
    for figure in result.model.figures():
        found[figure.name] = result, figure
    for name, declared in result.model.tables.items():
        if declared.curves:
            found[name] = result, Figure(name, declared.title, declared.caption, ())
    return found | (figures(result.first_stage) if result.first_stage else {})


def plot(result: Fit, figure: str | None = None, prob: float = 0.9) -> matplotlib.figure.Figure:
    """One of the report's figures by name, or its main one."""
    known = figures(result)
    if figure is not None and figure not in known:
        raise OptionError(f"There is no figure {figure!r}. This fit has: {', '.join(known)}.")
    stage, declared = known[figure or next(iter(known))]
    curves = (
        () if declared.panels or declared.parameters else stage.model.tables[declared.name].rows
    )
    canvas, axes = _canvas(len(declared.panels or declared.parameters or curves))
    for ax, name in zip(axes, declared.parameters, strict=False):
        _draw_parameter(ax, stage, name)
    if curves:
        _draw_curves(axes, stage, declared.name, prob)
    for ax, panel in zip(axes, declared.panels, strict=False):
        _draw_panel(ax, stage, panel, prob)

    canvas.suptitle(declared.title, fontsize=12, fontweight="bold")
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    # One legend serves if the panels agree on what each colour means.
    if len({tuple(line.label for line in panel.lines) for panel in declared.panels}) <= 1:
        axes[0].legend(entries.values(), entries.keys(), fontsize=8, framealpha=0.7)
    else:
        for ax in axes:
            ax.legend(fontsize=8, framealpha=0.7)
    cautions = list(_cautions(stage))
    kind = [] if declared.parameters else [f"Posterior medians and {prob:.0%} credible bands."]
    footer = "\n".join([*kind, *cautions])
    canvas.supxlabel(footer, fontsize=9, color="#B00020" if cautions else "#555555")
    return canvas


def _cautions(result: Fit) -> Iterator[str]:
    """What must stay with a figure when it is cut out of the report."""
    if result.simulated:
        kinds = ", ".join(dict.fromkeys(name.rsplit("_", 1)[0] for name in result.simulated))
        yield textwrap.fill(f"SIMULATED DATA ({kinds}): this is no estimate for the U.S.", 110)
    if not result.converged:
        yield "NOT CONVERGED: these bands cannot be relied on."
    if result.strains:
        yield "The model STRAINS to fit these data: see the fit's notes."


def _canvas(count: int) -> tuple[matplotlib.figure.Figure, list[Axes]]:
    columns = count if count < 4 else 2 if count == 4 else 3
    rows = -(-count // columns)
    canvas = matplotlib.figure.Figure((11, 1.0 + 2.7 * rows), layout="constrained")
    axes = [canvas.add_subplot(rows, columns, i + 1) for i in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=8)
        ax.grid(alpha=0.2)
    return canvas, axes


def _draw_band(ax: Axes, x: Sequence | np.ndarray, band: Sequence, style: int, label: str) -> None:
    (median, lower, upper), (colour, dashes) = band, STYLES[style % len(STYLES)]
    ax.fill_between(x, lower, upper, color=colour, alpha=0.22, linewidth=0)
    ax.plot(x, median, color=colour, linestyle=dashes, linewidth=1.2, label=label)
    if np.nanmin(lower) < 0 < np.nanmax(upper):
        ax.axhline(0, color="#777777", linewidth=0.6)


def _draw_panel(ax: Axes, result: Fit, panel: Panel, prob: float) -> None:
    for style, line in enumerate(panel.lines):
        band = bands(result, line.quantity, line.scenario, prob, difference=line.difference)
        band = band.sel(tenor=line.tenor) if line.tenor else band
        dates = band["date"].to_numpy()
        _draw_band(
            ax, dates, [band[k].to_numpy() for k in ("median", "lower", "upper")], style, line.label
        )
        if line.scenario == BASELINE and band["observed"].notnull().any():
            # A spread is simulated if either leg is, so one simulated series marks them all.
            label = "Data (simulated in part)" if result.simulated else "Observed"
            ax.plot(dates, band["observed"], ".", color="black", markersize=2.2, label=label)
        ax.set_ylabel(band.attrs["units"], fontsize=9)
    if origin := result.idata.attrs.get("forecast_from"):
        ax.axvline(np.datetime64(origin), color="#777777", linewidth=0.8, label="Forecasts begin")  # type: ignore[arg-type]
    locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator))
    ax.set_title(panel.title, fontsize=10)


def _draw_parameter(ax: Axes, result: Fit, name: str) -> None:
    prior, posterior = result.model.priors[name], result.idata["posterior"]
    ax.set_title(name.replace("_", " ").capitalize(), fontsize=10)
    ax.set_xlabel(f"{prior.meaning} ({prior.unit})".removesuffix(" ()"), fontsize=9)
    if prior.fixed:
        ax.axvline(float(prior.median), color="black", label="Fixed")
        return
    mean, sd = prior.normal
    normal = np.linspace(-3, 3, 200)
    values, (colour, dashes) = prior.bound(mean + sd * normal), STYLES[1]
    ax.hist(
        np.ravel(posterior[name]),
        30,
        density=True,
        color=STYLES[0][0],
        alpha=0.6,
        label="Posterior",
    )
    ax.plot(
        values, norm.pdf(normal) / np.gradient(values, normal), dashes, color=colour, label="Prior"
    )
    ax.set_ylabel("density", fontsize=9)


def _draw_curves(axes: Sequence[Axes], result: Fit, name: str, prob: float) -> None:
    declared, cells = result.model.tables[name], table(result, name, prob)
    years = [months_in(tenor) / 12 for tenor in declared.columns]
    for ax, row in zip(axes, declared.rows, strict=True):
        _draw_band(ax, years, list(cells.loc[row].to_numpy().T), 0, "Model")
        ax.set_title(row.replace("_", " ").capitalize(), fontsize=10)
        ax.set_xlabel("maturity, years", fontsize=9)
        ax.set_ylabel(declared.unit, fontsize=9)
