"""What a mesh must resolve, and the mesh that is chosen for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...bem import Dofs
from ...scene import Layout, Solver
from ._corners import Wedges

UNKNOWNS_FOR_A_FIXED_DEGREE = 4000  # a low fixed degree is not chased beyond this many


@dataclass(frozen=True, eq=False)
class Band:
    wavenumbers: np.ndarray  # (bin, region) moduli, at the slowest speeds
    weights: np.ndarray  # (bin,)
    typical: np.ndarray  # (region,)
    response: np.ndarray  # (region,) up to which single frequencies must meet the tolerance too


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
    everywhere: bool  # whether the tolerance is to hold at all points, as for snapshots
    solver: Solver  # its overrides
    admit: Callable[[float], None]  # is shown lower bounds on the unknowns, and raises if they are too many


class MeshPlan(NamedTuple):
    dofs: Dofs
    shortfall: float  # the largest estimated error of an element, over the target
    notes: tuple[str, ...] = ()  # what was done to a given mesh


def density_contrast(layout: Layout, density_range: np.ndarray) -> float:
    return float(density_range[1, layout.is_fluid].max() / density_range[0, layout.is_fluid].min())


def field_scales(layout: Layout, band: Band, density_range: np.ndarray, size: np.ndarray) -> np.ndarray:
    """For each region, the length over which the field beside it changes by its own size.

    That is a wavelength, unless the region is a soft or light speck, which acts as a point source.
    """
    size = np.maximum(size, 1e-100)
    monopole = (band.typical * size) ** 2 * density_range[1, layout.is_fluid].max() / density_range[0]
    monopole[[*layout.obstacles.soft, *layout.obstacles.impedance]], monopole[list(layout.obstacles.hard)] = 1, 1e-100
    return np.minimum(1 / band.typical, size / np.clip(monopole, 1e-100, 1))
