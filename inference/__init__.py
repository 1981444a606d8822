"""Estimating a model, and opening a saved fit."""

from .fitting import fit
from .result import Fit
from .storage import load

__all__ = ["Fit", "fit", "load"]
