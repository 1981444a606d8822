"""The models. Each is built from a panel, and estimated by `sovrates.inference.fit`."""

from .base import Model
from .breakeven.model import Breakeven
from .macro.model import Macro
from .swap_spreads.model import SwapSpreads

MODELS: dict[str, type[Model]] = {
    Macro.name: Macro,
    SwapSpreads.name: SwapSpreads,
    Breakeven.name: Breakeven,
}

__all__ = ["Breakeven", "Macro", "SwapSpreads"]
