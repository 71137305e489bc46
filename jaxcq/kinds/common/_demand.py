"""What a mesh must resolve, and the mesh that is chosen for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ...bem import Dofs
from ...calibration import MESHING
from ...scene import Layout, Solver
from ._corners import Wedges


@dataclass(frozen=True, eq=False)
class Band:
    """The moduli of the wavenumbers that the signals excite, at the slowest speeds."""

    wavenumbers: Float[np.ndarray, "bin region"]
    weights: Float[np.ndarray, " bin"]  # what each bin of frequencies adds to a relative trace
    typical: Float[np.ndarray, " region"]
    response: Float[np.ndarray, " region"]  # up to which single frequencies must meet the tolerance too


class Tracing(NamedTuple):
    """The traces of the sources' and the receivers' fields are to give derivatives. So each receiver needs a probe."""

    moving: frozenset[int] = frozenset()  # the regions whose outlines move
    tolerance: float = 0.1  # of the derivatives, as far as the corners of those regions set it
    azimuthal_order: int = 0  # the highest mode of the normal velocities, on a body of revolution

    @property
    def worst_at_corners(self) -> float:
        """The error of which the user is not yet warned."""
        return min(MESHING.worst_derivative, MESHING.shortfall_to_warn * self.tolerance)


@dataclass(frozen=True, eq=False)
class MeshDemand:
    layout: Layout
    band: Band
    density_range: Float[np.ndarray, "2 region"]
    wedges: Wedges
    exponents: Float[np.ndarray, " wedge"]  # the smallest for any densities in their range
    tolerance: float
    ringing: float  # the factor by which a long record magnifies errors in the frequencies of resonances
    strain: float  # the fraction by which distances may change later
    window: Float[np.ndarray, "corner dimension"] | None  # a rectangle throughout which the field is wanted
    has_far_field: bool  # whether its pattern may be asked for
    solver: Solver  # its overrides
    admit: Callable[[float], None]  # is shown lower bounds on the unknowns, and raises if they are too many
    whole: "MeshDemand | None" = None  # if this is for some of a plan's frequencies; all share one simplified shape
    tracing: Tracing | None = None
    sends_back: bool = False  # whether the receivers send waves too

    @property
    def everywhere(self) -> bool:
        """Whether the tolerance is to hold at all points, as for snapshots."""
        return self.window is not None

    @property
    def resolved_exponents(self) -> Float[np.ndarray, " wedge"]:
        """Those for which the mesh is graded.

        An element of the size `h` at a corner adds `h^(2 lambda)` to the error of the response, but
        `h^(2 lambda - 1)` to that of a derivative which moves the corner.
        """
        if self.tracing is None:
            return self.exponents
        digits = np.log(self.tolerance)
        wanted = digits / np.log(self.tracing.tolerance) * (self.exponents - 0.5)
        possible = digits / (2 * np.log(MESHING.smallest_moving_element))
        return np.where(self._wedges_move, np.minimum(self.exponents, np.maximum(wanted, possible)), self.exponents)

    @property
    def error_at_moving_corners(self) -> float:
        """What no grading removes from the derivatives. So near to a corner, a wall with an impedance is hard."""
        of_corners = np.zeros(len(self.layout.interfaces.stars) if self._wedges_move.any() else 0)
        np.maximum.at(of_corners, self.wedges.vertex[self._wedges_move], self.exponents[self._wedges_move])
        has_impedance = bool(self.layout.obstacles.impedance)
        exponents = of_corners[of_corners > 0] if has_impedance else self.exponents[self._wedges_move]
        missed = MESHING.smallest_moving_element ** max(0, 2 * exponents.min(initial=1) - 1)
        return float(MESHING.corner_share * missed)

    @cached_property
    def _wedges_move(self) -> Bool[np.ndarray, " wedge"]:
        """The rims of screens never do."""
        moving = frozenset() if self.tracing is None else self.tracing.moving
        stars = [self.layout.interfaces.stars[vertex] for vertex in self.wedges.vertex]
        return np.array([len(star.parts) > 1 and not moving.isdisjoint(star.regions.tolist()) for star in stars], bool)


class MeshPlan(NamedTuple):
    dofs: Dofs
    shortfall: float  # the largest estimated error of an element, over the target
    notes: tuple[str, ...] = ()  # what was done to a given mesh


def density_contrast(layout: Layout, density_range: Float[np.ndarray, "2 region"]) -> float:
    """The highest density of any fluid over the lowest."""
    lowest, highest = density_range[:, layout.is_fluid]
    return float(highest.max() / lowest.min())
