"""The exponent `lambda` of the strongest singularity `r^lambda` at each vertex of the skeleton; in 3D, at each edge.

Near a vertex `u = r^lambda f(angle)`. In each sector `f'' + lambda^2 f = 0`, and `f` and `f' / density` are continuous
between sectors: a Sturm-Liouville problem. Obstacles cut the circle of sectors into wedges with Dirichlet or Neumann
ends. The Pruefer phase, `tan(phase) = lambda f / f'`, grows with `lambda`, so a bisection finds the exponent.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import Values, namespace
from ...scene import Layout

LARGEST_EXPONENT = 2.0  # unequal speeds alone give r^2 log r
_SMALLEST_EXPONENT = 1e-6
_BISECTIONS = 20
_MOST_FREE_SECTORS = 8  # whose densities are tried at both ends of their ranges independently


class Wedges(NamedTuple):
    """Runs of fluid sectors, padded with sectors of no angle. A model keeps them as JAX arrays."""

    vertex: Int[np.ndarray, " wedge"]
    angles: Float[np.ndarray, "wedge sector"]
    regions: Int[np.ndarray, "wedge sector+1"]  # a closed wedge returns to its first region
    first_phase: Float[np.ndarray, " wedge"]  # the Pruefer phase of the boundary condition at the first edge
    last_phase: Float[np.ndarray, " wedge"]  # the phase at the last edge of the first mode that is not constant
    closed: Bool[np.ndarray, " wedge"]

    def allow(
        self, density: Float[Values, "*choice wedge sector+1"], exponent: Float[Values, " wedge"]
    ) -> Bool[Values, "*choice wedge"]:
        """Whether each wedge's first exponent exceeds `exponent`.

        It does if the phase stays short of the last. Around a closed wedge the trace of the transfer matrix of
        `(f, f' / lambda)` must also stay below 2, which it reaches when `f` is periodic.
        """
        xp = namespace(self, density)
        phase = xp.broadcast_to(self.first_phase, density.shape[:-1])
        a, b, c, d = 1.0, 0.0, 0.0, 1.0  # the transfer matrix, by rows
        for sector in range(self.angles.shape[1]):
            # Across a sector (f, f' / lambda) turns, and at its end f' is multiplied by the ratio of the densities.
            turn = exponent * self.angles[:, sector]
            ratio = density[..., sector + 1] / density[..., sector]

            cos, sin = xp.cos(turn), xp.sin(turn)
            a, c = cos * a + sin * c, ratio * (cos * c - sin * a)
            b, d = cos * b + sin * d, ratio * (cos * d - sin * b)

            turned = phase + turn
            cos, sin = xp.cos(turned), xp.sin(turned)
            phase = turned + xp.arctan2((1 - ratio) * sin * cos, ratio * cos**2 + sin**2)
        return (phase < self.last_phase) & (~self.closed | (a + d < 2))


class _Wedge(NamedTuple):
    """One row of `Wedges`, not yet padded."""

    vertex: int
    angles: Float[np.ndarray, " sector"]
    regions: Int[np.ndarray, " region"]
    first_phase: float
    last_phase: float
    closed: bool


def find_wedges(layout: Layout, straight_too: bool = False) -> Wedges:
    """`straight_too` includes the vertices on straight lines, which become corners when they move."""
    is_fluid = layout.is_fluid
    corners = layout.interfaces.corners(straight_too)
    wedges = [wedge for vertex in corners for wedge in _wedges_at(layout, is_fluid, vertex)]

    most_sectors = max((len(wedge.angles) for wedge in wedges), default=1)
    angles = np.zeros((len(wedges), most_sectors))
    regions = np.zeros((len(wedges), most_sectors + 1), int)
    for row, wedge in enumerate(wedges):
        angles[row, : len(wedge.angles)] = wedge.angles
        regions[row] = wedge.regions[-1]
        regions[row, : len(wedge.regions)] = wedge.regions
    return Wedges(
        vertex=np.array([wedge.vertex for wedge in wedges], int),
        angles=angles,
        regions=regions,
        first_phase=np.array([wedge.first_phase for wedge in wedges], float),
        last_phase=np.array([wedge.last_phase for wedge in wedges], float),
        closed=np.array([wedge.closed for wedge in wedges], bool),
    )


def _wedges_at(layout: Layout, is_fluid: Bool[np.ndarray, " region"], vertex: int) -> Iterator[_Wedge]:
    """The whole circle if no obstacle meets the vertex, and otherwise each run of sectors between two obstacles."""
    star = layout.interfaces.stars[vertex]
    count = len(star.angles)
    if count == 1:  # the rim of a screen; or the cut through a layer, which is not heard
        host, screen = layout.interfaces.regions[star.parts[0]]
        if layout.is_screen[screen] and is_fluid[host]:
            is_hard = screen in layout.obstacles.hard
            yield _Wedge(vertex, star.angles, np.array([host]), *_end_phases(is_hard, is_hard), closed=False)
        return
    walls = np.flatnonzero(~is_fluid[star.regions])
    if len(walls) == 0:
        around = np.append(star.regions, star.regions[0])
        yield _Wedge(vertex, star.angles, around, first_phase=0.0, last_phase=2 * np.pi, closed=True)
        return
    for before, after in itertools.pairwise([*walls, walls[0] + count]):
        sectors = np.arange(before + 1, after) % count
        if len(sectors) == 0:
            continue
        conditions = [_is_hard(layout, star.regions[wall % count]) for wall in (before, after)]
        for first_is_hard, last_is_hard in itertools.product(*conditions):
            first_phase, last_phase = _end_phases(first_is_hard, last_is_hard)
            yield _Wedge(vertex, star.angles[sectors], star.regions[sectors], first_phase, last_phase, closed=False)


def _is_hard(layout: Layout, obstacle: int) -> list[bool]:
    """The answers to plan for. An impedance is hard at short range, and may be soft beyond it."""
    return [True, False] if obstacle in layout.obstacles.impedance else [obstacle in list(layout.obstacles.hard)]


def _end_phases(first_is_hard: bool, last_is_hard: bool) -> tuple[float, float]:
    """The phase is a multiple of pi at a soft wall, and half way between two at a hard one."""
    if first_is_hard:
        return np.pi / 2, (1.5 * np.pi if last_is_hard else np.pi)
    return 0.0, (np.pi / 2 if last_is_hard else np.pi)


def smallest_exponents(
    wedges: Wedges, low: Float[np.ndarray, " region"], high: Float[np.ndarray, " region"]
) -> Float[np.ndarray, " wedge"]:
    """Each wedge's exponent, by bisection, for the worst choice of densities at the ends of their ranges."""
    density = np.where(_choices_of_heavy(wedges), high[wedges.regions], low[wedges.regions])
    below = np.zeros(len(wedges.vertex))
    above = np.full(len(wedges.vertex), LARGEST_EXPONENT)
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        allowed = wedges.allow(density, middle).all(axis=0)
        below = np.where(allowed, middle, below)
        above = np.where(allowed, above, middle)
    return np.maximum(below, _SMALLEST_EXPONENT)


def _choices_of_heavy(wedges: Wedges) -> Bool[np.ndarray, "choice wedge sector+1"]:
    """Which sectors take their highest density: the bits of each choice's number. Sectors of one region agree."""
    first_of_its_region = np.argmax(wedges.regions[:, :, None] == wedges.regions[:, None, :], axis=2)
    bits = min(_MOST_FREE_SECTORS, wedges.angles.shape[1])
    choices = np.arange(2**bits)[:, None, None]
    return ((choices >> (first_of_its_region % bits)) & 1).astype(bool)
