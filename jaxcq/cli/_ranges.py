"""Options that take numbers, and ranges of them."""

import math
from collections.abc import Sequence
from decimal import Decimal

from .._support import JaxcqError

_MOST_NUMBERS = 100_000  # of one range
_SLACK = Decimal("1e-6")  # in steps, so that a step that was rounded still reaches the stop


def read_numbers(option: str, given: Sequence[str]) -> list[float]:
    """Each text is a number, or START:STOP:STEP, which includes STOP if a step lands on it."""
    return [number for text in given for number in _numbers(option, text)]


def _numbers(option: str, text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(text)]
        # In decimal arithmetic, three steps of 0.1 give 0.3.
        start, stop, step = (Decimal(repr(float(part))) for part in text.split(":"))
    except ValueError:
        raise JaxcqError(f"{option} is '{text}'. Give a number, or a range as START:STOP:STEP.") from None
    if not all(part.is_finite() for part in (start, stop, step)) or step == 0 or (stop - start) / step < 0:
        raise JaxcqError(f"{option} is '{text}', whose steps never reach its end. Give START:STOP:STEP.")
    count = math.floor((stop - start) / step + _SLACK) + 1
    if count > _MOST_NUMBERS:
        raise JaxcqError(f"{option} is '{text}', which is more than {_MOST_NUMBERS:,} values. Take a longer step.")
    return [float(start + k * step) for k in range(count)]
