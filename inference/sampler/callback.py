"""The density in a frame's coordinates as a C function, which nutpie calls without the GIL.

`Frame.evaluate` is the plain version of `log_density`, and a test holds the two equal.
"""

import math
from typing import Any

import numba
import numpy as np
from numba import types
from nutpie import _lib
from nutpie.sample import CompiledModel

from ...runtime import machine
from ...runtime.caching import jit
from ...runtime.machine import call_at, pointer
from .density import Target
from .funnels import MOST_STRETCH, Frame
from .valleys import BUMPS, WIDTH
from .warps import KNOTS, ROUNDING

FAILED, NOT_FINITE = -1, 4  # nutpie stops at the first, and takes the second for a divergence
_DOUBLES = types.CPointer(types.double)


@jit(
    c_signature=types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr),
    error_model="numpy",
    fastmath={"contract", "reassoc"},
)
def log_density(size: int, white_at: Any, gradient_at: Any, value_at: Any, words_at: Any) -> int:
    words = numba.carray(words_at, 20, np.int64)
    run, workspace, slots, first, value, count, funnels = words[1:8]
    memory = numba.carray(pointer(words[8]), slots, np.float64)
    results = numba.carray(pointer(words[9]), size, np.int64)
    centre = numba.carray(pointer(words[10]), size, np.float64)
    root = numba.carray(pointer(words[11]), (count, count), np.float64)
    means = numba.carray(pointer(words[12]), funnels, np.int64)
    slopes = numba.carray(pointer(words[13]), (funnels, count), np.float64)
    logs = numba.carray(pointer(words[14]), funnels, np.float64)
    bent, warped = words[18:20]
    bends = numba.carray(pointer(words[15]), (bent, bent, bent), np.float64)
    warps = numba.carray(pointer(words[16]), (warped, len(KNOTS) + 2), np.float64)
    fills = numba.carray(pointer(words[17]), (warped, len(BUMPS) + 1), np.float64)
    white, gradient = numba.carray(white_at, size), numba.carray(gradient_at, size)
    position = memory[first : first + np.int64(size)]
    words[0] += 1

    level, rises, curvatures = white[:count].copy(), warps[:, 1].copy(), np.zeros(warped)
    for k in range(warped):
        level[k] = warps[k, 0] + warps[k, 1] * white[k]
        for j in range(len(KNOTS)):
            past = (white[k] - KNOTS[j]) / ROUNDING
            gate = 1 / (1 + math.exp(-past))
            level[k] += ROUNDING * warps[k, j + 2] * np.logaddexp(0.0, past)
            rises[k] += warps[k, j + 2] * gate
            curvatures[k] += warps[k, j + 2] * gate * (1 - gate) / ROUNDING
    shifted, tilts = level.copy(), np.zeros((bent, bent))
    for k in range(bent):
        for i in range(k):
            along = 0.0
            for j in range(k):
                along += bends[k, i, j] * level[j]
            tilts[k, i] = 2 * along
            shifted[k] += along * level[i]
    position[:] = white
    for i in range(count):
        moved = 0.0
        for j in range(count):
            moved += root[i, j] * shifted[j]
        position[i] = moved
    for k in range(funnels):
        along = 0.0
        for j in range(count):
            along += slopes[k, j] * position[j]
        logs[k] = MOST_STRETCH * math.tanh(along / MOST_STRETCH)
        position[means[k]] *= math.exp(logs[k])
    position += centre
    if call_at(run, workspace):
        return FAILED

    found = memory[results]
    for k in range(funnels):
        i = means[k]
        d_log = (found[i] * (position[i] - centre[i]) + 1) * (1 - (logs[k] / MOST_STRETCH) ** 2)
        found[i] *= math.exp(logs[k])
        for j in range(count):
            found[j] += d_log * slopes[k, j]
    gradient[:count], gradient[count:] = 0.0, found[count:]
    for i in range(count):
        for j in range(count):
            gradient[j] += found[i] * root[i, j]
    for k in range(bent):
        for i in range(k):
            gradient[i] += gradient[k] * tilts[k, i]
    value_at[0] = memory[value] + logs.sum() + np.log(rises).sum()
    for k in range(warped):
        for j in range(len(BUMPS)):
            gap = (level[k] - fills[k, 0] - BUMPS[j]) / WIDTH
            bump = fills[k, j + 1] * math.exp(-(gap**2) / 2)
            value_at[0] += bump
            gradient[k] -= bump * gap / WIDTH
    gradient[:warped] = gradient[:warped] * rises + curvatures / rises
    return 0 if math.isfinite(value_at[0] + gradient.sum()) else NOT_FINITE


@jit(c_signature=types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr))
def _copy(size: int, _: int, point_at: Any, kept_at: Any, unused: Any) -> int:
    numba.carray(kept_at, size)[:] = numba.carray(point_at, size)
    return 0


class Callback(CompiledModel):
    """A model for one chain of nutpie, which starts at the whitened point `start`."""

    def __init__(self, target: Target, frame: Frame, start: np.ndarray) -> None:
        super().__init__(dims={})
        workspace = target.workspace(frame.place(start))
        program, mode = workspace.program, frame.mode
        value, gradient = program.results
        arrays = [
            workspace.memory,
            np.array(gradient, np.int64),
            *(np.array(array, float, order="C") for array in (mode.position, mode.root)),
            np.array(frame.means, np.int64),
            np.array(frame.slopes, float, order="C"),
            np.zeros(len(frame.means)),
            *(
                np.array(array, float, order="C")
                for array in (frame.bends, frame.warps, frame.fills)
            ),
        ]
        numbers = [0, machine.run_at.address, workspace.address, len(workspace.memory)]
        numbers += [program.arguments[0][0], value, len(mode.root), len(frame.means)]
        addresses = [array.ctypes.data for array in arrays]
        words = np.array([*numbers, *addresses, len(frame.bends), len(frame.warps)], np.int64)
        self.start, self.workspace, self.arrays, self.words = start, workspace, arrays, words

    @property
    def calls(self) -> int:
        return int(self.words[0])

    @property
    def n_dim(self) -> int:
        return len(self.start)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {"white": (self.n_dim,)}

    @property
    def coords(self) -> dict[str, Any]:
        return {}

    def _make_sampler(self, settings: Any, init_mean: Any, cores: int, *rest: Any) -> Any:
        return _lib.PySampler.from_pymc(settings, cores, self._make_model(init_mean), *rest)

    def _make_model(self, _: Any) -> Any:
        size, words = self.n_dim, self.words.ctypes.data
        sizes: dict[str, int] = {}
        variables = _lib.PyVariable.new_variables(["white"], ["float64"], [(size,)], sizes, {})
        return _lib.PyMcModel(
            _lib.LogpFunc(log_density.address, words, self),
            _lib.ExpandFunc(size, size, _copy.address, words, self),
            variables,
            size,
            sizes,
            {},
            lambda _: self.start.copy(),
            None,
        )
