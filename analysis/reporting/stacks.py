"""Stacked decompositions. They show posterior means, which add up as medians do not."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial

import numpy as np

from ...data.conventions import PER_DECIMAL
from ...inference.jobs.workers import in_parallel
from ...inference.result import Fit
from ..credible import paths
from ..decomposition import REST
from ..pricing import columns_of, priced
from ..scenarios import Scenario, apply, parse
from .charts import INK, Chart, Mark, Pane, View, in_words
from .curves import SEVERAL, Curves

PRICINGS = 480
"""What the split among a model's forces may cost, in draws priced."""

SUMS = {
    "breakeven": {
        "expected_inflation": 1,
        "inflation_risk_premium": 1,
        "liquidity_premium": -1,
        "indexation_lag": -1,
    },
    "frictionless_breakeven": {"expected_inflation": 1, "inflation_risk_premium": 1},
    "real_yield": {"expected_real_rate": 1, "real_term_premium": 1},
}
"""Accounting identities. One is drawn for any model that reports its terms and satisfies it."""

type Parts = Mapping[str, np.ndarray]  # each (dates, tenors)


def stacks(curves: Curves) -> list[Chart]:
    """A chart for each leading quantity of a model with forces, and for each true identity."""
    model, charts = curves.model, []
    if model.parts:
        means = cache(partial(mean_parts, curves.stage))
        caption = (
            "A force's part is what switching it on adds, averaged over the orders of switching "
            "(its Shapley value). The rest remains with every force off. These are means over "
            f"{_count(curves.stage)} posterior draws, each switched in one order. The command "
            "sovrates decompose DIR gives each part's band."
        )

        def forces(name: str) -> Parts:
            columns = columns_of(model, name)
            return {in_words(part): mean[:, columns] for part, mean in means().items()}

        for name in (name for name in curves.leading if name in model.quantities):
            charts.append(_chart(curves, name, caption, partial(forces, name)))
    for name in SUMS:
        if not (model.parts and name in curves.leading) and (terms := _terms(curves, name)):
            caption = (
                "Posterior means. A part can be far less certain than the whole: see its band."
            )
            charts.append(_chart(curves, name, caption, terms.copy))
    return charts


def mean_parts(result: Fit) -> dict[str, np.ndarray]:
    """The posterior mean of each force's Shapley value, and of the rest: (dates, columns).

    All orders in every draw would cost 2ⁿ pricings a draw for n forces. One order in each draw
    costs n and has the same mean. Orders come in pairs, one the other's reverse, which makes the
    interactions of any two forces cancel.
    """
    model, every, baseline = result.model, list(result.draws()), priced(result).paths
    forces, rng = list(model.parts), np.random.default_rng([result.idata.attrs["seed"], 5])
    chosen = np.linspace(0, len(every) - 1, _count(result)).astype(int)
    orders = [o for _ in chosen[::2] for p in [rng.permutation(len(forces))] for o in (p, p[::-1])]
    jobs = np.array_split(np.arange(len(chosen)), min(8, len(chosen)))

    def summed(job: int, _: object) -> np.ndarray:
        total = np.zeros((len(forces) + 1, *baseline.shape[1:]))
        for i in jobs[job]:
            draw, before, off = every[chosen[i]], baseline[chosen[i]], {}
            for force in orders[i]:
                off[forces[force]] = 0.0
                values = apply(model, parse(model, Scenario(**off)), draw.parameters)
                with np.errstate(all="ignore"):
                    after = draw.model.evaluate(draw.model.matrices(values), draw.states)
                    after = after * model.unit_scale
                    total[force] += before - after
                before = after
            total[-1] += before
        return total

    means = np.sum(in_parallel(summed, len(jobs)), axis=0) / len(chosen)
    means[:, ~np.isfinite(means).all(axis=0)] = np.nan
    # A force that has no effect leaves rounding errors.
    return dict(zip([*forces, REST], means.round(10) + 0.0, strict=True))


def _count(result: Fit) -> int:
    sizes = result.idata["states"].sizes
    return min(
        sizes["chain"] * sizes["draw"], max(50, PRICINGS // len(result.model.parts) // 2 * 2)
    )


def _terms(curves: Curves, name: str) -> dict[str, np.ndarray]:
    """The signed means of an identity's terms, or nothing unless they add up to the whole."""
    known, names = curves.model.quantities, [name, *SUMS[name]]
    if not all(n in known and known[n].unit in PER_DECIMAL for n in names) or not all(
        set(known[name].tenors) <= set(known[n].tenors) for n in names
    ):
        return {}

    def mean(term: str) -> np.ndarray:
        places = [list(known[term].tenors).index(tenor) for tenor in known[name].tenors]
        values = np.atleast_3d(paths(curves.stage, term).to_numpy()).mean(axis=0)[:, places]
        return values * PER_DECIMAL[known[name].unit] / PER_DECIMAL[known[term].unit]

    terms = {
        known[term].title + " (subtracted)" * (sign < 0): sign * mean(term)
        for term, sign in SUMS[name].items()
    }
    whole, total = mean(name), np.sum(list(terms.values()), axis=0)
    exists = np.isfinite(whole)
    if not (exists.any() and np.allclose(total[exists], whole[exists], rtol=1e-5, atol=1e-5)):
        return {}
    return {label: np.where(exists, values, np.nan) for label, values in terms.items()}


def _chart(curves: Curves, name: str, caption: str, parts: Callable[[], Parts]) -> Chart:
    quantity = curves.quantities[name]
    tenors = list(quantity.tenors)

    def views() -> Iterator[View]:
        means, panes = parts(), {}
        for i, tenor in enumerate(tenors):
            total = np.sum([mean[:, i] for mean in means.values()], axis=0)
            known = np.flatnonzero(np.isfinite(total))
            span = slice(known[0], known[-1] + 1) if len(known) else slice(None)
            marks = [
                Mark("area", label, curves.dates[span], mean[span, i], style)
                for style, (label, mean) in enumerate(means.items())
            ]
            whole = Mark("line", "Whole", curves.dates[span], total[span], INK)
            panes[tenor] = Pane(tenor, [*marks, whole], quantity.unit)
        if len(tenors) == 1:
            yield View((), list(panes.values()))
            return
        spread = np.unique(np.linspace(0, len(tenors) - 1, 4).round().astype(int))
        yield View([SEVERAL], [panes[tenors[i]] for i in spread])
        yield from (View([tenor], [pane]) for tenor, pane in panes.items())

    title, controls = f"{quantity.title}: its parts, stacked", ["Tenor"] * (len(tenors) > 1)
    return Chart(
        f"{name.replace('_', '-')}-parts", title, caption, views, controls, curves.cautions
    )
