"""Bands, scenarios, figures and the report of a fit."""

from .credible import band_table, bands, paths
from .folder import save
from .plots import plot
from .summaries import errors, parameters, summary

__all__ = ["band_table", "bands", "errors", "parameters", "paths", "plot", "save", "summary"]
