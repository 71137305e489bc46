"""What runs in time and steady states check of their own results."""

import sys
import warnings
from collections.abc import Iterable

import numpy as np
from jaxtyping import Float, Inexact

from .._support import AccuracyWarning, SceneError
from ..scene import Grid

_NEGLIGIBLE = 1e-300  # stands for zero in a divisor


def checked_grid(key: str, given: object) -> Grid | None:
    if not isinstance(given, Grid | bool):
        raise SceneError(f"'{key}' is {given!r}; give True or a Grid(frames, pixels).")
    return Grid() if given is True else given or None


def shadow_depth(
    total: Inexact[np.ndarray, "..."], incident: Inexact[np.ndarray, "..."], axis: int | tuple[int, ...]
) -> Float[np.ndarray, "..."]:
    """`min(1, max |total| / max |incident|)` along the axes. It is 1 where the total field is exactly zero, as it is
    inside an obstacle."""
    of_total, of_incident = np.abs(total).max(axis=axis), np.abs(incident).max(axis=axis)
    return np.where(of_total > 0, of_total / np.maximum(np.maximum(of_incident, of_total), _NEGLIGIBLE), 1)


def measured_error(
    total: Inexact[np.ndarray, "..."], finer: Inexact[np.ndarray, "..."], tolerance: float, axis: int | tuple[int, ...]
) -> Float[np.ndarray, "..."]:
    """`max |total - finer| / max |finer|` along the axes, with a warning if it exceeds the tolerance."""
    error = np.abs(total - finer).max(axis=axis) / np.maximum(np.abs(finer).max(axis=axis), _NEGLIGIBLE)
    if error.max() > tolerance:
        message = (
            f"The error is about {error.max():.1e}, above the tolerance {tolerance:g}. "
            "Remove any override, or ask for a tighter tolerance."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return error


def show_notes(notes: Iterable[str], progress: bool) -> None:
    for note in notes if progress else ():
        print(f"note: {note}", file=sys.stderr)
