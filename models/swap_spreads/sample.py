"""Choosing which quotes are fitted and which are held out, and sampling them monthly."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import pandas as pd

from ...data.conventions import monthly, months_in
from ...data.errors import DataError, OptionError
from ...priors.prior import Prior
from ..checks import FETCH, window
from ..outputs import series_name
from ..quotes import split

TENORS = ("1y", "2y", "3y", "5y", "7y", "10y", "20y", "30y")
LONGEST = 360
LEAST_MONTHS = 36
ON_THE_RUN = "cmt_10y"

# Each short spread is measured by the first pair that the data have.
_BILLS = ("cmt_3m", "bill_3m")
_OVERNIGHT = [("ois_1m", "cmt_1m"), *(("ois_3m", bill) for bill in _BILLS)]
_OVERNIGHT += [("fed_funds", bill) for bill in ("cmt_1m", *_BILLS)]
_INTERBANK = [("libor_3m", "ois_3m"), ("libor_1m", "ois_1m")]
_INTERBANK += [("libor_3m", bill) for bill in _BILLS]


class Quote(NamedTuple):
    """A series of the panel, less a benchmark if it has one, as the model reports it."""

    quantity: str
    tenor: str
    legs: Sequence[str]
    noise: str  # the group whose measurement error it shares; "" if it is held out

    @property
    def name(self) -> str:
        return series_name(self.quantity, self.tenor)

    @property
    def on_bill(self) -> bool:
        """Whether it is a short spread over a Treasury bill."""
        return not self.tenor and self.legs[1].startswith(("cmt", "bill"))


def choose_quotes(
    panel: pd.DataFrame, spec: str, series: Sequence[str] | None, fit_swaps: bool
) -> list[Quote]:
    """The fitted quotes, then those that are only compared. `series` limits the fitted ones."""
    have = set(panel)
    if unknown := [name for name in series or () if name not in have]:
        raise DataError(
            f"series names {', '.join(unknown)}, which the data lack in this sample. "
            "`sovrates read PATH --coverage` lists what they have."
        )
    pool = set(series) if series else have

    def tenors(instrument: str) -> list[str]:
        found = [t for i, t in map(split, pool) if i == instrument and t.endswith("y")]
        found = sorted((t for t in found if months_in(t) <= LONGEST), key=months_in)
        usual = [t for t in found if t in TENORS]
        return usual if len(usual) >= 3 and not series else found

    zeros, pars = tenors("zero"), tenors("cmt")
    if not zeros and not pars:
        raise DataError(
            "The swap-spread model needs Treasury yields of a year or more, as zero_* or cmt_*. "
            + FETCH
        )
    if not series and len(zeros) >= min(3, len(pars)):
        pars = ["10y"] if spec != "paper" and {ON_THE_RUN, "zero_10y"} <= have else []
    elif not series:
        zeros = []
    fitted = [Quote("zero", t, [f"zero_{t}"], "yields") for t in zeros]
    fitted += [Quote("cmt", t, [f"cmt_{t}"], "yields") for t in pars]
    fitted += [Quote("cds", t, [f"cds_{t}"], "cds") for t in tenors("cds")]

    interbank = [_INTERBANK[1], *_INTERBANK] if spec == "paper" else _INTERBANK
    for name, pairs in (("overnight", _OVERNIGHT), ("interbank", interbank)):
        for pair in pairs:
            if pair[0] in pool and pair[1] in have and len(panel[list(pair)].dropna()):
                fitted.append(Quote(f"{name}_spread", "", list(pair), name))
                break

    for instrument in ("ois", "irs"):
        for tenor in tenors(instrument):
            if fit_swaps or (instrument, tenor) == ("irs", "1y"):
                noise = "swaps" if tenor == "1y" else "long swaps"
                fitted.append(_swap_quotes(instrument, tenor, have)[0]._replace(noise=noise))
    if unused := sorted(pool - {leg for q in fitted for leg in q.legs}) if series else []:
        raise OptionError(
            f"series names {', '.join(unused)}, which this model would not fit. "
            "Swap rates other than irs_1y need fit_swaps."
        )

    compared = [q for i in ("ois", "irs") for t in TENORS for q in _swap_quotes(i, t, have)]
    curves = [(i, t) for i in ("zero", "cmt", "cds") for t in TENORS if f"{i}_{t}" in have]
    compared += [Quote(i, t, [f"{i}_{t}"], "") for i, t in curves]
    taken = {quote.name for quote in fitted}
    return fitted + [quote for quote in compared if quote.name not in taken]


def _swap_quotes(instrument: str, tenor: str, have: Collection[str]) -> list[Quote]:
    """A swap as a spread to the par Treasury, if that is there, and as a rate."""
    swap, treasury = f"{instrument}_{tenor}", f"cmt_{tenor}"
    quotes = [
        Quote(f"{instrument}_spread", tenor, [swap, treasury], ""),
        Quote(instrument, tenor, [swap], ""),
    ]
    return [quote for quote in quotes if all(leg in have for leg in quote.legs)]


def monthly_quote(panel: pd.DataFrame, quote: Quote) -> pd.Series:
    """Month-end values in the reported unit: spreads in basis points, the rest as quoted."""
    if len(quote.legs) == 1:
        return monthly(panel[quote.legs[0]])
    swap, benchmark = (panel[leg] for leg in quote.legs)
    # Legs from files of different frequencies may share a month and no day.
    return 100 * monthly(swap - benchmark).combine_first(monthly(swap) - monthly(benchmark))


def sample_dates(
    panel: pd.DataFrame,
    spec: str,
    series: Sequence[str] | None,
    fit_swaps: bool,
    start: str | None,
    end: str | None,
    macro_start: str,
) -> pd.DatetimeIndex:
    """The months with yields. By default they start once there are short spreads too."""
    quotes = choose_quotes(panel, spec, series, fit_swaps)
    yields = [quote.legs[0] for quote in quotes if quote.noise == "yields"]
    span = panel[yields].dropna(how="all").index
    if start is None:
        firsts = [monthly_quote(panel, q).first_valid_index() for q in quotes if not q.tenor]
        earliest = max(max(firsts, default=span[0]), pd.Timestamp(macro_start))
        start = f"{earliest:%Y-%m}" if end is None or f"{earliest:%Y-%m}" < end else None
    if end is None and "cpi" in panel and panel["cpi"].last_valid_index() >= span[0]:
        span = span[span <= panel["cpi"].last_valid_index() + pd.offsets.MonthEnd(0)]
    return window(start, end, span, LEAST_MONTHS, "the Treasury yields")


def identification_notes(
    quotes: Sequence[Quote], has_credit: bool, omega: Prior, rivals: bool
) -> list[str]:
    """What these quotes leave to the priors. With `rivals`, other factors can move long swaps."""
    groups = {quote.noise for quote in quotes}
    notes = []
    if not has_credit:
        notes.append("The sample ends before credit risk starts, so the intensity is always zero.")
    elif "cds" not in groups and rivals:
        notes.append(
            "There are no CDS, so credit risk is NOT identified: its bands, and those of CDS, show "
            "only the priors. They widen the bands of the balance-sheet cost and of riskless "
            "yields, which other quotes cannot tell from it. Add CDS to measure credit risk."
        )
    elif "cds" not in groups and "long swaps" in groups:
        notes.append(
            "There are no CDS, so credit risk is inferred from swaps, not CDS. Anything else that "
            "lowers long swap spreads is counted as credit risk."
        )
    elif "cds" not in groups:
        notes.append(
            "There are no CDS, so credit risk is NOT identified: its bands, and those of swap "
            "spreads, mostly show the priors. Add CDS, or use --fit-swaps."
        )
    if "overnight" not in groups:
        notes.append(
            "There is no short OIS or federal funds rate beside a bill, so the convenience yield "
            "is not identified apart from bank risk."
        )
    if "interbank" not in groups:
        notes.append("There is no LIBOR, so bank risk is not identified by a short spread.")
    if sum(quote.noise == "yields" for quote in quotes) < 4:
        notes.append(
            "With fewer than four Treasury yields, the rate factors are not all identified."
        )
    if has_credit and omega.fixed:
        notes.append(
            f"The pass-through is assumed to be {omega.median:g}; the bands do not question it. "
            "Credit risk lowers a swap spread by about (1 − pass-through) times the CDS premium."
        )
    if not omega.fixed and not {"cds", "long swaps"} <= groups:
        notes.append("The pass-through is hardly identified without both CDS and --fit-swaps.")
    return notes
