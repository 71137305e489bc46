"""The exponent `lambda` of the strongest singularity `r^lambda` at each vertex of the skeleton; in 3D, at each edge.

Near a vertex `u = r^lambda f(angle)`, and `f` solves a Sturm-Liouville problem across the sectors that
meet there. Obstacles cut the circle of sectors into wedges with Dirichlet or Neumann ends.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ..._support import namespace
from ...scene import Layout

LARGEST_EXPONENT = 2.0  # unequal speeds alone give r^2 log r


class Wedges(NamedTuple):
    """Runs of fluid sectors, padded with sectors of no angle."""

    vertex: Any  # (wedge,)
    angles: Any  # (wedge, sector)
    regions: Any  # (wedge, sector + 1): a closed wedge returns to its first region
    first_phase: Any  # (wedge,) the Pruefer phase of the boundary condition at the first edge
    last_phase: Any  # (wedge,) the phase at the last edge of the first mode that is not constant
    closed: Any  # (wedge,)

    def allow(self, density: Any, exponent: Any) -> Any:
        """Whether each wedge's first exponent exceeds `exponent`. `density` is (..., wedge, sector + 1)."""
        xp = namespace(self, density)
        phase = self.first_phase + 0 * density[..., 0]
        a, b, c, d = 1.0, 0.0, 0.0, 1.0  # the transfer matrix of (f, f' / lambda)
        for k in range(self.angles.shape[1]):
            turn, ratio = exponent * self.angles[:, k], density[..., k + 1] / density[..., k]
            cos, sin = xp.cos(turn), xp.sin(turn)
            a, b, c, d = (
                cos * a + sin * c,
                cos * b + sin * d,
                ratio * (cos * c - sin * a),
                ratio * (cos * d - sin * b),
            )
            cos, sin = xp.cos(phase + turn), xp.sin(phase + turn)
            phase = phase + turn + xp.arctan2((1 - ratio) * sin * cos, ratio * cos**2 + sin**2)
        return (phase < self.last_phase) & (~self.closed | (a + d < 2))


def _conditions(layout: Layout, obstacle: int) -> list[bool]:
    """Whether an obstacle is hard. An impedance is hard at short range, and may be soft beyond it."""
    return [True, False] if obstacle in layout.obstacles.impedance else [obstacle in list(layout.obstacles.hard)]


def find_wedges(layout: Layout, straight_too: bool = False) -> Wedges:
    """`straight_too` includes the vertices on straight lines, which become corners when they move."""
    rows, fluid = [], layout.is_fluid
    for vertex in layout.interfaces.corners(straight_too):
        star = layout.interfaces.stars[vertex]
        count, walls = len(star.angles), np.flatnonzero(~fluid[star.regions])
        if len(walls) == 0:
            rows.append((vertex, star.angles, np.append(star.regions, star.regions[0]), 0.0, 2 * np.pi, True))
        for before, after in itertools.pairwise([*walls, *(walls[:1] + count)]):
            sectors = np.arange(before + 1, after) % count
            ends = [_conditions(layout, star.regions[wall % count]) for wall in (before, after)]
            for hard_first, hard_last in itertools.product(*ends) if len(sectors) else ():
                last = np.pi * ((1.5 if hard_first else 0.5) if hard_last else 1.0)
                rows.append((vertex, star.angles[sectors], star.regions[sectors], hard_first * np.pi / 2, last, False))
    width = max((len(row[1]) for row in rows), default=1)
    angles, regions = np.zeros((len(rows), width)), np.zeros((len(rows), width + 1), int)
    for k, (_, own_angles, own_regions, *_) in enumerate(rows):
        angles[k, : len(own_angles)] = own_angles
        regions[k] = own_regions[-1]
        regions[k, : len(own_regions)] = own_regions
    return Wedges(
        np.array([row[0] for row in rows], int),
        angles,
        regions,
        np.array([row[3] for row in rows], float),
        np.array([row[4] for row in rows], float),
        np.array([row[5] for row in rows], bool),
    )


def smallest_exponents(wedges: Wedges, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Each wedge's exponent, for the worst choice of densities at the ends of their ranges."""
    first_sector = np.argmax(wedges.regions[:, :, None] == wedges.regions[:, None, :], axis=2)
    bits = min(8, wedges.angles.shape[1])
    heavy = (np.arange(2**bits)[:, None, None] >> first_sector % bits) & 1
    density = np.where(heavy, high[wedges.regions], low[wedges.regions])
    below, above = np.zeros(len(wedges.vertex)), np.full(len(wedges.vertex), LARGEST_EXPONENT)
    for _ in range(20):
        middle = (below + above) / 2
        allowed = wedges.allow(density, middle).all(axis=0)
        below, above = np.where(allowed, middle, below), np.where(allowed, above, middle)
    return np.maximum(below, 1e-6)
