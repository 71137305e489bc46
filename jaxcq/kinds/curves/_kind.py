"""2D scenes as a `GeometryKind`."""

from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from ..._support import DevicePolicy
from ...bem import AnyIntegration, CauchyData, Dofs, Green, Integrals, Integration, Probes, Storage
from ...bem.curves import CurveDofs, CurveGreen, CurveIntegration, fundamental_solution
from ...calibration import CURVES, KindConstants
from ...geometry import Interfaces
from ...scene import Layout
from ..common import Deformation, FieldSample, GeometryKind, MeshDemand, MeshPlan, SizeAdvice
from ._deformation import CurveDeformation, require_movable
from ._mesher import mesh_curves

_MOST_NUDGES = 19  # of a point that lies on an interface, each farther and in another direction


@dataclass(frozen=True)
class Curves(GeometryKind):
    constants: ClassVar[KindConstants] = CURVES
    singularity_advice: ClassVar[str] = "part the regions that meet at a point"
    size_advice: ClassVar[SizeAdvice] = SizeAdvice(
        too_many_parts="The outlines' {count} vertices are too many.",
        fewer_parts="simplify them to about {count} vertices",
        coarser_parts="use fewer regions or vertices",
        fewer_regions="use about {count} regions, as in a coarser table of cells",
    )

    def choose_mesh(self, demand: MeshDemand) -> MeshPlan:
        return mesh_curves(demand)

    def integration(
        self,
        dofs: Dofs,
        signs: Int[np.ndarray, "region element"],
        wavenumbers: Complex[np.ndarray, "frequency region"],
        accuracy: float,
        terms: int,
        strain: float,
        devices: DevicePolicy,
        are_fixed: bool = False,
    ) -> Integration:
        assert isinstance(dofs, CurveDofs)
        return CurveIntegration(dofs, signs, wavenumbers, accuracy, terms, devices, strain)

    def fewest_unknowns(self, layout: Layout) -> Float[np.ndarray, " part"]:
        """An edge has a vertex to itself."""
        return layout.has_unknowns @ np.ones(2)

    def coupled_pairs(self, layout: Layout) -> float:
        """The sum over the fluids of the square of their number of edges."""
        edges = layout.sum_over_boundaries(np.ones(len(layout.interfaces.regions)))
        return float(np.sum(edges[layout.is_fluid] ** 2))

    def element_size(self, measure: float) -> float:
        return measure

    def can_be_coarsened(self, layout: Layout) -> bool:
        return True

    def point_field(self, sigma: Complex[Array, "..."], r: Float[Array, "..."]) -> Complex[Array, "..."]:
        """`K0(sigma r) / (2 pi)`."""
        return fundamental_solution(sigma * r)

    def green(self, accuracy: float) -> Green:
        return CurveGreen.accurate_to(accuracy)

    def far_field_factor(self, sigma: Complex[Array, "..."]) -> Complex[Array, "..."]:
        """`1 / sqrt(8 pi sigma)`."""
        return 1 / jnp.sqrt(8 * np.pi * sigma)

    def sample_field(
        self,
        layout: Layout,
        integration: AnyIntegration,
        cauchy_data: CauchyData,
        sigma: Complex[np.ndarray, "frequency region"],
        points: Float[np.ndarray, "point dimension"],
    ) -> FieldSample:
        points = _off_the_interfaces(layout.interfaces, points)
        regions = layout.fluid_at(points)
        return FieldSample(points, regions, integration.potentials_of(cauchy_data, sigma, Probes(points, regions)))

    def surface_points(self, elements: int) -> int:
        return 0

    def sample_surface(self, dofs: Dofs, solution: Complex[np.ndarray, "frequency unknown emitter"]) -> None:
        return None

    def require_movable(self, layout: Layout) -> None:
        require_movable(layout)

    def deformation(
        self, layout: Layout, integration: AnyIntegration, storage: Storage
    ) -> tuple[Integrals, Deformation]:
        assert isinstance(integration, CurveIntegration)
        return CurveDeformation.build(layout, integration, storage)


def _off_the_interfaces(interfaces: Interfaces, points: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, "point 2"]:
    """The field is continuous, so a point on an interface is moved off it by a rounding error."""
    points = points.copy()
    stuck = np.arange(len(points))
    for attempt in range(1, _MOST_NUDGES + 1):
        stuck = stuck[interfaces.touches(points[stuck])]
        direction = np.array([np.cos(attempt), np.sin(attempt)])
        points[stuck] += 4 * attempt * interfaces.contact * direction
    return points
