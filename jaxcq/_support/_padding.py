"""Arrays that are padded to sizes which seldom change, so that one compiled program serves many plans."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

_HEADROOM = 1.2
_LEAST_FILLED = 0.5  # of the first size; below it a smaller program is worth its compilation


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
            self._sizes = {key: max(least.get(key, 0), math.ceil(_HEADROOM * size)) for key, size in needed.items()}
        return self._sizes


def padded(values: ArrayLike, *sizes: int | None, fill: float | None = 0) -> np.ndarray:
    """With these sizes on the first axes, where None keeps one. Without a `fill` the last entries are repeated."""
    array = np.asarray(values)
    widths = [(0, 0 if size is None else size - length) for size, length in zip(sizes, array.shape, strict=False)]
    widths += [(0, 0)] * (array.ndim - len(sizes))
    if fill is None and array.size:
        return np.pad(array, widths, mode="edge")
    return np.pad(array, widths, constant_values=1 if fill is None else fill)
