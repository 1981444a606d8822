"""The models. Each is built from a panel, and estimated by `sovrates.inference.fit`."""

from .base import Model
from .macro.model import Macro
from .swap_spreads.model import SwapSpreads

MODELS: dict[str, type[Model]] = {
    Macro.name: Macro,
    SwapSpreads.name: SwapSpreads,
}

__all__ = ["Macro", "SwapSpreads"]
