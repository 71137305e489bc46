"""2D scenes as a `GeometryKind`."""

from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._support import DevicePolicy
from ...bem import Dofs, Integrals, Integration, Probes, Storage
from ...bem.curves import CurveDofs, CurveIntegration, fundamental_solution
from ...calibration import CURVES, KindConstants
from ...geometry import Interfaces
from ...scene import Layout
from ..common import Deformation, FieldSample, GeometryKind, MeshDemand, MeshPlan
from ._deformation import CurveDeformation, require_movable
from ._mesher import mesh_curves


@dataclass(frozen=True)
class Curves(GeometryKind):
    constants: ClassVar[KindConstants] = CURVES
    singularity_advice: ClassVar[str] = "part the regions that meet at a point"

    def choose_mesh(self, demand: MeshDemand) -> MeshPlan:
        return mesh_curves(demand)

    def integration(
        self,
        dofs: Dofs,
        signs: np.ndarray,
        wavenumbers: np.ndarray,
        accuracy: float,
        terms: int,
        strain: float,
        devices: DevicePolicy,
    ) -> Integration:
        assert isinstance(dofs, CurveDofs)
        return CurveIntegration(dofs, signs, wavenumbers, accuracy, terms, devices, strain)

    def fewest_unknowns(self, layout: Layout) -> np.ndarray:
        """An edge has a vertex to itself."""
        return layout.has_unknowns @ np.ones(2)

    def coupled_pairs(self, layout: Layout) -> float:
        edges = layout.sum_over_boundaries(np.ones(len(layout.interfaces.regions)))
        return float(np.sum(edges[layout.is_fluid] ** 2))

    def element_size(self, measure: float) -> float:
        return measure

    def point_field(self, sigma: Array, r: Array) -> Array:
        """`K0(sigma r) / (2 pi)`."""
        return fundamental_solution(sigma * r)

    def far_field_factor(self, sigma: Array) -> Array:
        return 1 / jnp.sqrt(8 * np.pi * sigma)

    def sample_field(
        self, layout: Layout, integration: Integration, cauchy_data: np.ndarray, sigma: np.ndarray, points: np.ndarray
    ) -> FieldSample:
        points = _off_the_interfaces(layout.interfaces, points)
        regions = layout.fluid_at(points)
        return FieldSample(points, regions, integration.potentials_of(cauchy_data, sigma, Probes(points, regions)))

    def surface_points(self, elements: int) -> int:
        return 0

    def sample_surface(self, dofs: Dofs, solution: np.ndarray) -> None:
        return None

    def require_movable(self, layout: Layout) -> None:
        require_movable(layout)

    def deformation(self, layout: Layout, integration: Integration, storage: Storage) -> tuple[Integrals, Deformation]:
        assert isinstance(integration, CurveIntegration)
        return CurveDeformation.build(layout, integration, storage)


def _off_the_interfaces(interfaces: Interfaces, points: np.ndarray) -> np.ndarray:
    """The field is continuous, so a point on an interface is moved off it by a rounding error."""
    points, stuck = points.copy(), np.arange(len(points))
    for attempt in range(1, 20):
        stuck = stuck[interfaces.touches(points[stuck])]
        points[stuck] += 4 * attempt * interfaces.contact * np.array([np.cos(attempt), np.sin(attempt)])
    return points
