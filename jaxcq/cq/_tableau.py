"""Runge-Kutta schemes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from .. import _checks as check

MAX_STAGES = 7


@dataclass(frozen=True)
class RadauIIA:
    """The Radau IIA scheme of 1 to 7 stages: A-stable, stiffly accurate, of order `2 stages - 1`."""

    stages: int

    def __post_init__(self) -> None:
        check.store(self, stages=check.integer("stages", self.stages, 1, MAX_STAGES))

    @property
    def name(self) -> str:
        return f"radau2a-{self.stages}"

    @property
    def order(self) -> int:
        return 2 * self.stages - 1

    @cached_property
    def c(self) -> np.ndarray:
        """The stage times within a step of length 1."""
        inner = roots_jacobi(self.stages - 1, 1, 0)[0] if self.stages > 1 else np.zeros(0)
        return np.append((inner + 1) / 2, 1.0)

    @cached_property
    def a(self) -> np.ndarray:
        """The Butcher matrix: entry (i, j) integrates Lagrange polynomial j from 0 to `c[i]`."""
        x = 2 * self.c - 1
        lagrange = np.linalg.inv(legendre.legvander(x, self.stages - 1))
        return legendre.legval(x, legendre.legint(lagrange, lbnd=-1)).T / 2

    @property
    def b(self) -> np.ndarray:
        """The weights."""
        return self.a[-1]


SCHEMES = {scheme.name: scheme for scheme in map(RadauIIA, range(1, MAX_STAGES + 1))}
