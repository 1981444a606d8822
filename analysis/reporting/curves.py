"""Bands over time: the figures that a model declares, and the chart of all that it reports."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from scipy.stats import norm

from ...data.conventions import PER_DECIMAL, months_in
from ...inference.result import Fit
from ...models.outputs import BASELINE, Figure, Line, Panel, series_name
from ..credible import paths, quantities
from ..pricing import columns_of, priced
from ..scenarios import parse
from .cautions import cautions
from .charts import INK, Chart, Mark, Pane, View, fixed, in_words, quantiles

SEVERAL, ALL = "Several", "All"
LEVELS = np.arange(1, 10) / 10
"""The probabilities at which the coverage of predictive bands is counted."""


class Curves:
    """One stage's bands at these probabilities, each taken once, and its observations."""

    def __init__(self, stage: Fit, probs: Sequence[float], quotes: bool = True) -> None:
        self.stage, self.model, self.probs, self.quotes = stage, stage.model, probs, quotes
        self.quantities, self.cautions = quantities(stage), cautions(stage)
        self.dates = stage.model.dates.to_numpy()
        self.published = [name for name in stage.model.published_scenarios if name != BASELINE]
        self._bands: dict[tuple, dict[str, np.ndarray]] = {}
        self._negative: dict[tuple[str, str], np.ndarray] = {}
        self._observed = {
            (owner is stage, name): column.reindex(stage.model.dates).to_numpy(float)
            for owner in filter(None, (stage.first_stage, stage))
            for name, column in owner.model.compared.items()
        }

    def band(self, line: Line, predictive: bool = False) -> np.ndarray:
        """The rows of a line's band, by date."""
        return self._rows(line, predictive)[: 1 + 2 * len(self.probs)]

    def ladder(self, line: Line) -> np.ndarray:
        """The predictive band at each of `LEVELS`: (levels, lower and upper, dates)."""
        return self._rows(line, True)[-2 * len(LEVELS) :].reshape(len(LEVELS), 2, -1)

    def _rows(self, line: Line, predictive: bool) -> np.ndarray:
        key = (line.quantity, line.scenario, line.difference, predictive)
        if key not in self._bands:
            kind = {"difference": line.difference, "predictive": predictive}
            draws = paths(self.stage, line.quantity, line.scenario, **kind).to_numpy()
            probs = [*self.probs, *(LEVELS if predictive else ())]
            rows = np.moveaxis(quantiles(np.atleast_3d(draws), probs), -1, 0)
            self._bands[key] = dict(zip(self.quantities[line.quantity].tenors, rows, strict=True))
        return self._bands[key][line.tenor]

    def observed(self, line: Line) -> np.ndarray | None:
        """The data that a line is compared with, if there are any."""
        own = line.quantity in self.model.quantities
        seen = self._observed.get((own, series_name(line.quantity, line.tenor)))
        known = seen is not None and line.scenario == BASELINE and np.isfinite(seen).any()
        return seen if known else None

    def dots(self, values: np.ndarray) -> Mark:
        # A spread is simulated if either leg is, so one simulated series marks them all.
        label = "Data (simulated in part)" if self.stage.simulated else "Observed"
        return Mark("dots", label, self.dates, values, INK)

    def pane(self, panel: Panel, styles: Sequence[int] = ()) -> Pane:
        marks = []
        for style, line in zip(styles or range(len(panel.lines)), panel.lines, strict=True):
            marks.append(Mark("band", line.label, self.dates, self.band(line), style))
            if self.quotes and (seen := self.observed(line)) is not None:
                marks.append(self.dots(seen))
        if origin := self.stage.idata.attrs.get("forecast_from"):
            marks.append(Mark("rule", "Forecasts begin", np.array([origin], "M8[ns]"), style=INK))
        units = dict.fromkeys(self.quantities[line.quantity].unit for line in panel.lines)
        return Pane(panel.title, marks, ", ".join(units))

    def moves(self, quantity: str, scenario: str) -> bool:
        """Whether a published scenario changes a quantity's bands."""
        lines = [Line(quantity, tenor) for tenor in self.quantities[quantity].tenors]
        return self.quantities[quantity].repriced and not all(
            np.allclose(self.band(x), self.band(x._replace(scenario=scenario)), equal_nan=True)
            for x in lines
        )

    def negative(self, quantity: str, scenario: str) -> np.ndarray:
        """By tenor, the probability of a value below zero on the last date."""
        if (quantity, scenario) not in self._negative:
            last = priced(self.stage, scenario).paths[:, -1, columns_of(self.model, quantity)]
            chance = np.where(np.isnan(last), np.nan, last < 0).mean(axis=0)
            self._negative[quantity, scenario] = chance
        return self._negative[quantity, scenario]

    def take(self, scenario: str) -> None:
        """Take all that the report needs of a scenario, while its prices are at hand."""
        for name, quantity in self.model.quantities.items():
            if self.moves(name, scenario) and name in self.leading:
                self.band(Line(name, quantity.tenors[0], scenario, difference=True))
            if quantity.headline:
                self.negative(name, scenario)

    @cached_property
    def leading(self) -> list[str]:
        """The quantity that the main figure opens with, and the model's headline ones."""
        first = [p.lines[0].quantity for f in self.model.figures()[:1] for p in f.panels[:1]]
        headlines = [name for name, quantity in self.model.quantities.items() if quantity.headline]
        return list(dict.fromkeys([*first, *headlines]))


def declared(curves: Curves, figure: Figure, main: bool = False) -> Chart:
    """A figure of the model's. The main one also has every published scenario."""
    chart = partial(Chart, figure.name, figure.title, cautions=curves.cautions)
    if figure.parameters:
        return chart(figure.caption, fixed(lambda: [_prior(curves, p) for p in figure.parameters]))
    if not figure.panels:
        return chart(figure.caption, fixed(partial(_loadings, curves, figure.name)))

    panels, added = _with_scenarios(curves, figure.panels) if main else (figure.panels, [])
    by_tenor = _by_tenor(curves, panels)
    named = {
        x.scenario: x.label for p in panels for x in p.lines if main and x.scenario != BASELINE
    }
    controls = {"Tenor": bool(by_tenor), "Scenario": bool(named)}

    def only(panel: Panel, scenario: str | None) -> Pane:
        kept = {i: x for i, x in enumerate(panel.lines) if x.scenario in (BASELINE, scenario)}
        kept = kept if scenario and kept else dict(enumerate(panel.lines))
        return curves.pane(panel._replace(lines=list(kept.values())), list(kept))

    def views() -> Iterator[View]:
        scenarios = [(ALL, None), *((in_words(s), s) for s in [BASELINE, *named] if named)]
        for tenor, shown in {SEVERAL: panels, **by_tenor}.items():
            for label, scenario in scenarios:
                choices = [c for c, on in zip((tenor, label), controls.values(), strict=True) if on]
                yield View(choices, [only(panel, scenario) for panel in shown])

    caption = figure.caption + f" Scenarios also shown: {', '.join(added)}." * bool(added)
    return chart(caption, views, [name for name, on in controls.items() if on])


def explorer(curves: Curves) -> Chart:
    """Any quantity at any tenor, under any published scenario that moves it."""
    leading = curves.leading

    def views() -> Iterator[View]:
        for name in dict.fromkeys([*leading, *curves.model.quantities]):
            quantity = curves.quantities[name]
            moving = [scenario for scenario in curves.published if curves.moves(name, scenario)]
            for tenor in reversed(quantity.tenors):
                line, title = Line(name, tenor), ", ".join(filter(None, [quantity.title, tenor]))
                shown = {}
                for scenario in moving:
                    label, style = in_words(scenario), 1 + curves.published.index(scenario)
                    other = Line(name, tenor, scenario, label)
                    shown[label] = [line, other], [0, style]
                    if name in leading:
                        change = other._replace(label=f"Baseline less {scenario}", difference=True)
                        shown[change.label] = [change], [style]
                shown[in_words(BASELINE)] = [line], [0]
                for label, (lines, styles) in shown.items():
                    choices = (f"{quantity.title} ({name})", tenor or "None", label)
                    yield View(choices, [curves.pane(Panel(title, lines), styles)])

    caption = (
        "A scenario prices each posterior draw again. Only those that move the quantity are "
        "offered. The command sovrates bands DIR --scenario NAME gives any other."
    )
    controls = ("Quantity", "Tenor", "Scenario")
    return Chart("explorer", "Any quantity", caption, views, controls, curves.cautions)


def _with_scenarios(curves: Curves, panels: Sequence[Panel]) -> tuple[list[Panel], list[str]]:
    """The panels of the leading quantity gain the published scenarios that they lack."""
    lead, fuller, added = panels[0].lines[0].quantity, [], {}
    for panel in panels:
        first, lines = panel.lines[0], list(panel.lines)
        drawn = [parse(curves.model, line.scenario) for line in lines]
        for name in curves.published if first.quantity == lead else ():
            if parse(curves.model, name) not in drawn:
                label = f"Baseline less {name}" if first.difference else in_words(name)
                lines.append(first._replace(scenario=name, label=label))
                added[name] = True
        fuller.append(panel._replace(lines=lines))
    return fuller, list(added)


def _by_tenor(curves: Curves, panels: Sequence[Panel]) -> dict[str, list[Panel]]:
    """Panels that differ only in tenor, at each tenor that their quantities share."""
    bare = {tuple(line._replace(tenor="") for line in panel.lines) for panel in panels}
    if len(bare) > 1 or any(len({line.tenor for line in panel.lines}) > 1 for panel in panels):
        return {}
    lines, titles = panels[0].lines, {panel.lines[0].tenor: panel.title for panel in panels}
    each = [curves.quantities[line.quantity].tenors for line in lines]
    shared = [tenor for tenor in each[0] if tenor and all(tenor in tenors for tenors in each)]
    return {
        tenor: [Panel(titles.get(tenor, tenor), [line._replace(tenor=tenor) for line in lines])]
        for tenor in shared
        if len(shared) > 1
    }


def _prior(curves: Curves, name: str) -> Pane:
    prior = curves.model.priors[name]
    if prior.fixed:
        marks = [Mark("rule", "Fixed", np.atleast_1d(prior.median), style=INK)]
    else:
        (mean, sd), normal = prior.normal, np.linspace(-3, 3, 200)
        values = prior.bound(mean + sd * normal)
        heights, edges = np.histogram(curves.stage.idata["posterior"][name], 30, density=True)
        marks = [
            Mark("bars", "Posterior", (edges[1:] + edges[:-1]) / 2, heights),
            Mark("line", "Prior", values, norm.pdf(normal) / np.gradient(values, normal), 1),
        ]
    meaning = f"{prior.meaning} ({prior.unit})".removesuffix(" ()")
    return Pane(in_words(name), marks, "density", meaning)


def _loadings(curves: Curves, name: str) -> list[Pane]:
    """A table whose columns are tenors, with a pane for each row."""
    table = curves.model.tables[name]
    draws = priced(curves.stage).tables[name] * PER_DECIMAL.get(table.unit, 1.0)
    years = np.array([months_in(tenor) / 12 for tenor in table.columns])
    bands = np.moveaxis(quantiles(draws, curves.probs), 1, 0)
    return [
        Pane(in_words(row), [Mark("band", "Model", years, band)], table.unit, "maturity, years")
        for row, band in zip(table.rows, bands, strict=True)
    ]
