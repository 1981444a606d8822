"""Bands, scenarios, figures, checks and the report of a fit."""

from .approximation import check_filter
from .comparison import compare, forecast_scores
from .credible import band_table, bands, paths
from .folder import save
from .plots import plot
from .prior_checks import prior_predictive, sensitivity
from .summaries import errors, parameters, summary

__all__ = [
    "band_table",
    "bands",
    "check_filter",
    "compare",
    "errors",
    "forecast_scores",
    "parameters",
    "paths",
    "plot",
    "prior_predictive",
    "save",
    "sensitivity",
    "summary",
]
