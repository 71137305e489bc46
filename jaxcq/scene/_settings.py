"""The record's times and the solver's settings."""

import reprlib
from dataclasses import dataclass

import numpy as np

from .._support import MOST_STEPS, SceneError, check
from ..cq import SCHEMES

MAX_SUBSTEPS = 2**24
MAX_DEGREE = 16
TOLERANCES = 1e-10, 1e-1
_METHODS = "dense", "compressed"


@dataclass(frozen=True)
class Time:
    """Output at `end * n / steps` for `n = 0..steps`."""

    end: float
    steps: int

    def __post_init__(self) -> None:
        check.store(self, end=check.positive("end", self.end), steps=check.integer("steps", self.steps, 1, MOST_STEPS))

    @property
    def values(self) -> np.ndarray:
        """The `steps + 1` output times."""
        return self.end * np.arange(self.steps + 1) / self.steps


@dataclass(frozen=True, kw_only=True)
class Solver:
    """The tolerance, and overrides that each fix one choice that would otherwise follow from it.

    `grading` is a number of layers at each corner, and `memory_limit` is in GB. `max_frequency` passes the
    signals through a low-pass filter that leaves frequencies up to it unchanged. `method` is `"dense"` or
    `"compressed"`: how the system is held and solved. `symmetry=False` takes the general 3D solver even if all
    regions share an axis.
    """

    tolerance: float = 1e-4
    scheme: str | None = None
    substeps: int | None = None
    degree: int | None = None
    mesh_size: float | None = None
    grading: int | None = None
    memory_limit: float | None = None
    max_frequency: float | None = None
    method: str | None = None
    symmetry: bool | None = None

    @property
    def _may_use_symmetry(self) -> bool:
        """Only the general solver compresses."""
        return self.symmetry is not False and self.method != "compressed"

    def __post_init__(self) -> None:
        check.store(self, tolerance=check.number("tolerance", self.tolerance))
        if not TOLERANCES[0] <= self.tolerance <= TOLERANCES[1]:
            raise SceneError(
                f"'tolerance' is {self.tolerance:g}; give a value from {TOLERANCES[0]:g} to {TOLERANCES[1]:g}."
            )
        if self.scheme is not None:
            check.choice("scheme", self.scheme, SCHEMES)
        if self.method is not None:
            check.choice("method", self.method, _METHODS)
        if self.symmetry is not None and not isinstance(self.symmetry, bool):
            raise SceneError(f"'symmetry' is {reprlib.repr(self.symmetry)}; give true or false, without quotes.")
        for key, low, high in (("substeps", 1, MAX_SUBSTEPS), ("degree", 0, MAX_DEGREE), ("grading", 0, 100)):
            if getattr(self, key) is not None:
                check.store(self, **{key: check.integer(key, getattr(self, key), low, high)})
        for key in ("mesh_size", "memory_limit", "max_frequency"):
            if getattr(self, key) is not None:
                check.store(self, **{key: check.positive(key, getattr(self, key))})
