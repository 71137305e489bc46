"""Whether times are evenly spaced, as far as their digits can tell."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

_JITTER = 0.05  # of the interval
_TELLING_ROUNDING = 0.75  # of the interval: times that are rounded more coarsely could hide a missing sample
_FEWEST_TELLING = 10


class Spacing(NamedTuple):
    start: float
    interval: float

    def times(self, count: int) -> Float[np.ndarray, " time"]:
        return self.start + self.interval * np.arange(count)


def even_spacing(times: Float[np.ndarray, " time"]) -> Spacing | None:
    if len(times) < 2 or not times[-1] > times[0]:
        return None
    ends = Spacing(float(times[0]), float((times[-1] - times[0]) / (len(times) - 1)))
    if np.abs(times - ends.times(len(times))).max() <= _JITTER * ends.interval:
        return ends
    rounding = last_digits(times)
    if np.count_nonzero(rounding <= _TELLING_ROUNDING * ends.interval) < _FEWEST_TELLING:
        return None
    weights = 1 / np.maximum(rounding, 1e-3 * ends.interval)
    interval, start = np.polyfit(np.arange(len(times)), times, 1, w=weights / weights.max())
    fitted = Spacing(float(start), float(interval))
    if not agrees(times, fitted, rounding):
        return None
    # A clock is set to a round number, so the one with the fewest digits that gives these times is the likeliest.
    rounded = (Spacing(ends.start, float(f"{interval:.{digits}e}")) for digits in range(8))
    return next((spacing for spacing in rounded if agrees(times, spacing, rounding, slack=1e-6)), fitted)


def agrees(
    times: Float[np.ndarray, " time"], spacing: Spacing, rounding: Float[np.ndarray, " time"], slack: float = _JITTER
) -> bool:
    """Whether rounding to these last digits could have made the times from the spacing."""
    offsets = times - spacing.times(len(times))
    allowed = (0.5 + slack) * rounding + slack * spacing.interval
    return bool(np.all(np.abs(offsets) <= allowed))


def last_digits(values: Float[np.ndarray, " value"]) -> Float[np.ndarray, " value"]:
    """The size of each value's last digit, if all were written to a number of decimals or of significant digits."""

    def are_multiples(step: Float[np.ndarray, " value"]) -> bool:
        return bool(np.all(np.abs(values / step - np.round(values / step)) < 1e-4))

    sizes = np.abs(values)
    leading = 10.0 ** np.floor(np.log10(np.maximum(sizes, 1e-15 * sizes.max())) + 1e-12)
    is_single = np.abs(values).max() < 1e38 and np.array_equal(values.astype(np.float32), values)
    found = [np.spacing(sizes.astype(np.float32)).astype(float) if is_single else np.zeros(len(values))]
    for first in (leading, np.full(len(values), leading.max())):
        steps = (first * 10.0**-digits for digits in range(11))
        found.append(next(filter(are_multiples, steps), found[0]))
    return np.max(found, axis=0)
