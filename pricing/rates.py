"""Rates as expressions in strips, and their assembly into measurement equations.

An instrument only describes its rate: which strips, at which months, with which weights.
`tabulate` then prices all the strips that a set of rates needs in one batched recursion, after
one short recursion for any terminal payoffs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from ..likelihoods.statespace import Array, Ratios, Term, pack_ratios
from .dynamics import Cumulant, static_shape
from .strips import Flow, log_prices


@dataclass(frozen=True, eq=False)
class Strip:
    """A flow, and a terminal payoff that is a product of powers of plain strips' prices."""

    flow: Flow
    terminal: tuple["Power", ...] = ()


@dataclass(frozen=True, eq=False)
class View:
    """Another point than u at which to read a price: matrix · u."""

    matrix: np.ndarray


class Power(NamedTuple):
    """`power` times the log price of a strip of `months` months."""

    strip: Strip
    months: int
    power: float = 1.0
    view: View | None = None


class Payment(NamedTuple):
    """A strip's price times `size`, with its weights in a ratio's numerator and denominator."""

    strip: Strip
    months: int
    top: float
    bottom: float
    size: Array = 1.0  # takes no gradient
    share: Array | None = None  # a further factor, not negative, that does
    view: View | None = None


class Ratio(NamedTuple):
    """multiple · q, or multiple · log(q) / root. q is factor · Σ top · price / Σ bottom · price."""

    payments: tuple[Payment, ...]
    multiple: int = 1
    root: int = 0
    factor: Array = 1.0  # takes no gradient


@dataclass(frozen=True)
class Rate:
    """A sum of rows times u, log prices and ratios, in decimals a year."""

    rows: tuple[Array, ...] = ()
    logs: tuple[Power, ...] = ()
    ratios: tuple[Ratio, ...] = ()

    def __add__(self, other: "Rate") -> "Rate":
        return Rate(self.rows + other.rows, self.logs + other.logs, self.ratios + other.ratios)

    def __sub__(self, other: "Rate") -> "Rate":
        return self + Rate(
            tuple(-row for row in other.rows),
            tuple(log._replace(power=-log.power) for log in other.logs),
            tuple(ratio._replace(multiple=-ratio.multiple) for ratio in other.ratios),
        )

    def at(self, view: View) -> "Rate":
        """The same rate at another point, from the same recursions."""
        return Rate(
            tuple(row @ view.matrix for row in self.rows),
            tuple(log._replace(view=view) for log in self.logs),
            tuple(
                ratio._replace(payments=tuple(p._replace(view=view) for p in ratio.payments))
                for ratio in self.ratios
            ),
        )


def tabulate(
    cumulant: Cumulant, rates: Sequence[Sequence[Rate]], nodes: int = 0
) -> tuple[Array, Ratios | None]:
    """The design and ratios of a state space whose series are rates[regime][series].

    With `nodes`, a strip's payments between two tenors are interpolated from that many of them.
    """
    flat = [rate for regime in rates for rate in regime]
    width = static_shape(cumulant.exposure)[0]
    schedules, terms = _share_schedules(rates)
    if nodes:
        schedules, terms = _thinned(schedules, terms, nodes)
    payments = [payment for schedule in schedules for payment in schedule.payments]
    logs = [(i, log) for i, rate in enumerate(flat) for log in rate.logs]
    rows = [(i, row) for i, rate in enumerate(flat) for row in rate.rows]

    wanted: list[Power | Payment] = [*(log for _, log in logs), *payments]
    prices = _price(cumulant, [(part.strip, part.months) for part in wanted])
    for view in filter(None, dict.fromkeys(part.view for part in wanted)):
        own = np.flatnonzero([part.view is view for part in wanted])
        prices = prices[own].set(prices[own] @ view.matrix)
    mix = np.zeros((len(flat), len(logs) + len(rows)))
    for column, (i, log) in enumerate(logs):
        mix[i, column] = log.power
    for column, (i, _) in enumerate(rows, len(logs)):
        mix[i, column] = 1.0
    design = mix @ pt.concatenate([prices[: len(logs)], *(pt.as_tensor(r)[None] for _, r in rows)])
    design = design.reshape((len(rates), len(rates[0]), width))
    if not payments:
        return design, None

    exponents = prices[len(logs) :]
    if shared := [i for i, payment in enumerate(payments) if payment.share is not None]:
        shares = _stack([payments[i].share for i in shared], lambda s: pt.log(s + 1e-200))
        exponents = exponents[np.array(shared), -1].inc(shares)
    ratios = pack_ratios(exponents, [(p.top, p.bottom) for p in payments], terms, len(rates))
    factors = _stack([schedule.factor for schedule in schedules for _ in schedule.payments])
    weights = _stack([payment.size for payment in payments])[:, None] * ratios.weights
    return design, ratios._replace(weights=weights[:, 0].set(weights[:, 0] * factors))


def _stack(scalars: Sequence[Array], turn: Callable[[Array], Array] = lambda x: x) -> Array:
    """A long vector of few distinct scalars, without a node for each element."""
    distinct = {id(scalar): scalar for scalar in scalars}
    order = {key: i for i, key in enumerate(distinct)}
    values = pt.stack([pt.as_tensor(scalar, dtype="float64") for scalar in distinct.values()])
    return turn(values)[np.array([order[id(scalar)] for scalar in scalars])]


def _share_schedules(rates: Sequence[Sequence[Rate]]) -> tuple[list[Ratio], list[Term]]:
    """Store each curve once: a shorter tenor reads the start of a longer one's payments."""
    schedules: list[Ratio] = []
    starts, terms = [0], []
    for regime, series in enumerate(rates):
        first = len(schedules)
        ratios = [(i, ratio) for i, rate in enumerate(series) for ratio in rate.ratios]
        for i, ratio in sorted(ratios, key=lambda pair: -len(pair[1].payments)):
            count = len(ratio.payments)
            for k in range(first, len(schedules)):
                longer = schedules[k]
                if longer.payments[:count] == ratio.payments and longer.factor == ratio.factor:
                    break
            else:
                k = len(schedules)
                schedules.append(ratio)
                starts.append(starts[-1] + count)
            terms.append(Term(regime, starts[k], starts[k] + count, i, ratio.multiple, ratio.root))
    return schedules, terms


def _thinned(
    schedules: Sequence[Ratio], terms: Sequence[Term], nodes: int
) -> tuple[list[Ratio], list[Term]]:
    """The same sums from fewer payments. A strip's price is smooth in its months."""
    payments = [payment for schedule in schedules for payment in schedule.payments]
    edges = sorted({0, *(term.stop for term in terms)})
    kept: list[Payment] = []
    moved = {0: 0}
    for start, stop in pairwise(edges):
        runs: dict[tuple, list[Payment]] = {}
        for payment in payments[start:stop]:
            size = payment.size if isinstance(payment.size, float) else id(payment.size)
            runs.setdefault((payment.strip, size, id(payment.share)), []).append(payment)
        kept += [payment for run in runs.values() for payment in _interpolated(run, nodes)]
        moved[stop] = len(kept)
    ends = np.cumsum([0, *(len(schedule.payments) for schedule in schedules)])
    return [
        schedule._replace(payments=tuple(kept[moved[start] : moved[stop]]))
        for schedule, (start, stop) in zip(schedules, pairwise(ends), strict=True)
    ], [term._replace(start=moved[term.start], stop=moved[term.stop]) for term in terms]


def _interpolated(run: Sequence[Payment], nodes: int) -> list[Payment]:
    """Payments of one strip, moved onto Lobatto nodes by Lagrange's weights."""
    months = np.array([payment.months for payment in run])
    at = np.unique(months)
    if len(at) > nodes:
        inner = np.polynomial.Legendre.basis(nodes - 1).deriv().roots().real
        at = np.unique(np.round(at[0] + np.ptp(at) * (np.r_[-1, inner, 1] + 1) / 2).astype(int))
    lagrange = [np.prod([(months - b) / (a - b) for b in at if b != a], axis=0) for a in at]
    weights = np.array([(payment.top, payment.bottom) for payment in run])
    sums = [(share * np.ones(len(run))) @ weights for share in lagrange]
    return [
        run[0]._replace(months=int(month), top=top, bottom=bottom)
        for month, (top, bottom) in zip(at, sums, strict=True)
    ]


def _price(cumulant: Cumulant, wanted: Sequence[tuple[Strip, int]]) -> Array:
    """The rows of these strips' log prices, (len(wanted), n + 1)."""
    width = static_shape(cumulant.exposure)[0]
    horizons: dict[Strip, int] = {}
    for strip, months in wanted:
        horizons[strip] = max(horizons.get(strip, 1), months)
    parts = [part for strip in horizons for part in strip.terminal]
    for part in parts:
        horizons[part.strip] = max(horizons.get(part.strip, 1), part.months)

    # The first recursion prices the terminal payoffs, and whatever else ends within a year.
    # Only the strips that remain pay for the long one.
    reach = max([12, *(part.months for part in parts)])
    needed = {part.strip for part in parts}
    later = [s for s, months in horizons.items() if s.terminal or months > reach]
    early = [s for s in horizons if s in needed or s not in later]
    table = pt.zeros((0, width))
    place: dict[Strip, range] = {}  # a strip's rows in the table, by month
    for batch, months in ((early, reach), (later, max((horizons[s] for s in later), default=0))):
        if not batch:
            continue
        terminal = [
            sum((p.power * table[place[p.strip][p.months]] for p in s.terminal), pt.zeros(width))
            for s in batch
        ]
        today, tomorrow = (pt.stack([s.flow[side] for s in batch]) for side in (0, 1))
        shape = (len(batch), width)
        flows = Flow(pt.specify_shape(today, shape), pt.specify_shape(tomorrow, shape))
        rows = log_prices(cumulant, flows, pt.specify_shape(pt.stack(terminal), shape), months)
        offset = (reach + 1) * len(early) if batch is later else 0
        for i, strip in enumerate(batch):
            place[strip] = range(offset + i, offset + (months + 1) * len(batch), len(batch))
        table = pt.concatenate([table, rows.reshape((-1, width))])
    return table[np.array([place[strip][months] for strip, months in wanted], dtype=np.int64)]
