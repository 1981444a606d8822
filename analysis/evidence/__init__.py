"""The evidence that motivates the models. The regressions need `sovrates[evidence]`."""

from .comparisons import arbitrage_bound, event_windows, tips_pairs
from .regressions import ils_bei_instrumented, ils_bei_panel, premium_on_proxies, spreads_on_cds

__all__ = [
    "arbitrage_bound",
    "event_windows",
    "ils_bei_instrumented",
    "ils_bei_panel",
    "premium_on_proxies",
    "spreads_on_cds",
    "tips_pairs",
]
