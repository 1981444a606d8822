"""How the compiled filter holds a state space in memory, and what it records on its way.

States are padded with zeros to the vector width w, and the inputs that follow them to whole
quads, so that a point u has W numbers. Every row can then be loaded without a remainder loop.
Covariances are J wide: w, or with lasting errors the joint vector of `compiled.lasting`.
Each container holds arrays, until `addresses` makes one of `compiled.vectors`' rows instead.
"""

from typing import Any, NamedTuple

from ..compiling import inlined
from .vectors import Lanes, flat, rows


class Arguments(NamedTuple):
    """A state space and its data, for the kernels. Those before `weights` have gradients."""

    initial_mean: Any
    initial_cov: Any
    transition: Any
    impact: Any
    variance: Any
    design: Any
    noise: Any
    inputs: Any
    exponents: Any
    memory: Any
    persistence: Any
    reaction: Any
    weights: Any
    terms: Any
    first_term: Any
    regime: Any
    lasts: Any
    series_group: Any
    shock_group: Any
    first_scale: Any
    observed: Any
    power: Any  # (dates,) what multiplies each date's log-density


ARGUMENTS = len(Arguments._fields)
DIFFERENTIATED = Arguments._fields.index("weights")
INTEGERS = ("terms", "first_term", "regime", "lasts", "series_group", "shock_group")


class Padded(NamedTuple):
    """A padded system, or the gradient with respect to one. Every field is a matrix."""

    initial_mean: Any  # (1, w)
    initial_cov: Any  # (J, J)
    transition: Any  # (w, W)
    impact: Any  # (shocks, J): transposed
    variance: Any  # (shocks, W)
    design: Any  # (regimes · series, W)
    noise: Any  # (1, series)
    points: Any  # (dates, W): the inputs, to which the filter adds predicted states
    exponents: Any  # (entries, W)
    memory: Any  # (1, series)
    persistence: Any  # (1, groups)
    reaction: Any  # (1, groups)


class Sparse(NamedTuple):
    """A matrix's non-zero columns, for each pair of rows. Most transitions are mostly zeros.

    A pair shares its loads, and its two sums do not wait for each other.
    """

    height: int  # an odd last row is paired with zeros
    ends: Any  # of each pair, among the following
    columns: Any
    values: Any  # two for each column


class Gaps(NamedTuple):
    """Where each lasting error was last seen, and the slots that hold it across a gap."""

    slots: int
    length: Any  # (dates, series) since the last quote; 0 for a first one, or a white error
    slot: Any  # (dates, series) its place in the joint vector, after a gap
    source: Any  # (dates, slots) the series that a slot takes up after this date, KEEP or IDLE
    height: Any  # (dates,) the rows of the joint vector that are in use


KEEP, IDLE = -1, -2


class Structure(NamedTuple):
    """What has no gradient."""

    dates: int
    states: int
    series: int
    groups: int
    most_terms: int  # in one regime
    most_entries: int
    positive: bool  # whether a variance loads on a state
    observed: Any
    power: Any
    regime: Any
    weights: Any
    terms: Any
    first_term: Any
    series_group: Any
    shock_group: Any
    columns: Any  # (W, w): the transition's
    lags: Sparse  # T, the transition of the joint vector
    leads: Sparse  # Tᵀ
    shocked: Sparse  # the impact
    shocking: Sparse  # its transpose
    gaps: Gaps


class Tape(NamedTuple):
    """What the forward pass leaves for the gradient and the smoother, for each date."""

    density: Any  # log-density of the date's observations, given the past
    filtered: Any  # (W,) the point after the date's observations
    positive: Any  # (W,) the same, with the states' smooth positive part
    move: Any  # (J,) the joint vector's mean, after them
    cov: Any  # (J, J) filtered covariance
    shock_variance: Any  # (shocks,) of those that lead to the next date
    scale: Any  # (groups,) of the date's variances
    surprise: Any  # (groups, 2) the mean of squared standardised errors, and their number
    forecast: Any  # (series,) each series at the predicted point
    slope: Any  # (series, w) its derivative in the states
    loading: Any  # (series, J) that of its new part in the joint vector
    carry: Any  # (series,) the share of its last error that it keeps
    noise: Any  # (series,) the variance of the rest of its error
    gain: Any  # (series, J) cov(joint vector, series), given the series before it
    error: Any  # (series,) its forecast error, given those
    precision: Any  # (series,) one over that error's variance
    entries: Any  # the exponentials of the date's regime, or an option's ∂V/∂A, ∂V/∂B and d1
    vegas: Any  # in the same places, an option's ∂V/∂s and s
    legs: Any  # (terms, 3) the ratio, its denominator, and the entry where its sums were taken up
    leg_slopes: Any  # (terms, 2, w) ∇N − q ∇D, and ∇D


class Adjoints(NamedTuple):
    """The backward pass's derivatives in what the tape holds for the date at hand."""

    move: Any  # (1, J)
    forecast: Any  # (series,)
    slope: Any  # (series, w)
    loading: Any  # (series, J)
    noise: Any  # (series,)
    square: Any  # (series,) in the squared standardised error
    scale: Any  # (dates, groups)
    earlier_forecast: Any  # what the next date has passed back
    earlier_slope: Any


@inlined
def system_addresses(system: Padded, lanes: Lanes, wide: Lanes, joint: Lanes) -> Padded:
    return Padded(
        rows(system.initial_mean, lanes),
        rows(system.initial_cov, joint),
        rows(system.transition, wide),
        rows(system.impact, joint),
        rows(system.variance, wide),
        rows(system.design, wide),
        flat(system.noise),
        rows(system.points, wide),
        rows(system.exponents, wide),
        flat(system.memory),
        flat(system.persistence),
        flat(system.reaction),
    )


@inlined
def _sparse_addresses(matrix: Sparse) -> Sparse:
    return Sparse(matrix.height, flat(matrix.ends), flat(matrix.columns), flat(matrix.values))


@inlined
def structure_addresses(structure: Structure, lanes: Lanes) -> Structure:
    gaps = structure.gaps
    return Structure(
        structure.dates,
        structure.states,
        structure.series,
        structure.groups,
        structure.most_terms,
        structure.most_entries,
        structure.positive,
        flat(structure.observed),
        flat(structure.power),
        flat(structure.regime),
        flat(structure.weights),
        flat(structure.terms),
        flat(structure.first_term),
        flat(structure.series_group),
        flat(structure.shock_group),
        rows(structure.columns, lanes),
        _sparse_addresses(structure.lags),
        _sparse_addresses(structure.leads),
        _sparse_addresses(structure.shocked),
        _sparse_addresses(structure.shocking),
        Gaps(gaps.slots, flat(gaps.length), flat(gaps.slot), flat(gaps.source), flat(gaps.height)),
    )


@inlined
def tape_addresses(tape: Tape, lanes: Lanes, wide: Lanes, joint: Lanes) -> Tape:
    return Tape(
        flat(tape.density),
        rows(tape.filtered, wide),
        rows(tape.positive, wide),
        rows(tape.move, joint),
        rows(tape.cov, joint),
        flat(tape.shock_variance),
        flat(tape.scale),
        flat(tape.surprise),
        flat(tape.forecast),
        rows(tape.slope, lanes),
        rows(tape.loading, joint),
        flat(tape.carry),
        flat(tape.noise),
        rows(tape.gain, joint),
        flat(tape.error),
        flat(tape.precision),
        flat(tape.entries),
        flat(tape.vegas),
        flat(tape.legs),
        rows(tape.leg_slopes, lanes),
    )


@inlined
def adjoint_addresses(back: Adjoints, lanes: Lanes, joint: Lanes) -> Adjoints:
    return Adjoints(
        rows(back.move, joint),
        flat(back.forecast),
        rows(back.slope, lanes),
        rows(back.loading, joint),
        flat(back.noise),
        flat(back.square),
        flat(back.scale),
        flat(back.earlier_forecast),
        rows(back.earlier_slope, lanes),
    )
