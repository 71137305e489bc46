"""Arrays that are padded to sizes which seldom change, so that one compiled program serves many plans."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

_HEADROOM = 1.1, 1.6  # the least and the most; a small program gets more, since compiling is what it costs
_SPARE = 100  # on the first axis, between those limits
_RUNGS = 6  # sizes in an octave, so that separate fits often arrive at the same ones
_LEAST_FILLED = 0.35  # of the first size; below it a smaller program is worth its compilation


class Sizes:
    """The sizes of one program's axes. They stay while all that is needed fits, and otherwise all change at once."""

    def __init__(self) -> None:
        self._sizes: dict[str, int] = {}

    def holding(self, needed: Mapping[str, int]) -> dict[str, int]:
        """The first of the `needed` sizes is the one that sets the cost."""
        first = next(iter(needed))
        is_wasteful = needed[first] < _LEAST_FILLED * self._sizes.get(first, 0)
        if is_wasteful or any(size > self._sizes.get(key, -1) for key, size in needed.items()):
            least = {} if is_wasteful else self._sizes
            headroom = min(_HEADROOM[1], _HEADROOM[0] + _SPARE / needed[first])
            self._sizes = {key: max(least.get(key, 0), _rung(headroom * size)) for key, size in needed.items()}
        return self._sizes


def _rung(size: float) -> int:
    return math.ceil(2 ** (math.ceil(_RUNGS * math.log2(size)) / _RUNGS)) if size else 0


def padded(values: ArrayLike, *sizes: int | None, fill: float | None = 0) -> np.ndarray:
    """With these sizes on the first axes, where None keeps one. Without a `fill` the last entries are repeated."""
    array = np.asarray(values)
    widths = [(0, 0 if size is None else size - length) for size, length in zip(sizes, array.shape, strict=False)]
    widths += [(0, 0)] * (array.ndim - len(sizes))
    if fill is None and array.size:
        return np.pad(array, widths, mode="edge")
    return np.pad(array, widths, constant_values=1 if fill is None else fill)
