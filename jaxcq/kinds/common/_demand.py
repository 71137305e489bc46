"""What a mesh must resolve, and the mesh that is chosen for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...bem import Dofs
from ...scene import Layout, Solver
from ._corners import Wedges


@dataclass(frozen=True, eq=False)
class Band:
    """The moduli of the wavenumbers that the signals excite, at the slowest speeds."""

    wavenumbers: Float[np.ndarray, "bin region"]
    weights: Float[np.ndarray, " bin"]  # what each bin of frequencies adds to a relative trace
    typical: Float[np.ndarray, " region"]
    response: Float[np.ndarray, " region"]  # up to which single frequencies must meet the tolerance too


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
    sends_back: bool = False  # whether the receivers send waves too

    @property
    def everywhere(self) -> bool:
        """Whether the tolerance is to hold at all points, as for snapshots."""
        return self.window is not None


class MeshPlan(NamedTuple):
    dofs: Dofs
    shortfall: float  # the largest estimated error of an element, over the target
    notes: tuple[str, ...] = ()  # what was done to a given mesh


def density_contrast(layout: Layout, density_range: Float[np.ndarray, "2 region"]) -> float:
    """The highest density of any fluid over the lowest."""
    lowest, highest = density_range[:, layout.is_fluid]
    return float(highest.max() / lowest.min())
