"""3D scenes whose regions share an axis, as a `GeometryKind`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from jaxtyping import Complex, Float, Int

from ..._support import DevicePolicy
from ...bem import AnyIntegration, CauchyData, Dofs, Probes
from ...bem.revolved import RingDofs, RingIntegration
from ...calibration import REVOLVED, KindConstants
from ...scene import Layout
from ..common import FieldSample, InSpace, MeshDemand, MeshPlan, SizeAdvice, SurfaceSample
from ._mesher import mesh_revolved

_SURFACE_POINTS = 40_000  # about as many show the Cauchy data on all interfaces
_FEWEST_AZIMUTHS, _MOST_AZIMUTHS = 32, 128


@dataclass(frozen=True)
class Revolution(InSpace):
    constants: ClassVar[KindConstants] = REVOLVED
    singularity_advice: ClassVar[str] = "keep the sources or the receivers farther from the interfaces"
    size_advice: ClassVar[SizeAdvice] = SizeAdvice(
        too_many_parts="The paths' {count} vertices are too many.",
        fewer_parts="simplify them to about {count} vertices",
        coarser_parts="use fewer regions or vertices",
        fewer_regions="use about {count} regions",
    )

    def choose_mesh(self, demand: MeshDemand) -> MeshPlan:
        return mesh_revolved(demand)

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
    ) -> AnyIntegration:
        """There are no panels, and nothing moves."""
        assert isinstance(dofs, RingDofs)
        return RingIntegration(dofs, signs, wavenumbers, accuracy, are_fixed)

    def fewest_unknowns(self, layout: Layout) -> Float[np.ndarray, " part"]:
        """Of one mode. An edge has a vertex to itself."""
        return layout.has_unknowns @ np.ones(2)

    def coupled_pairs(self, layout: Layout) -> float:
        edges = layout.sum_over_boundaries(np.ones(len(layout.interfaces.regions)))
        return float(np.sum(edges[layout.is_fluid] ** 2))

    def element_size(self, measure: float) -> float:
        """The width of a band of this area that is as wide as its radius."""
        return float(np.sqrt(measure / (2 * np.pi)))

    def can_be_coarsened(self, layout: Layout) -> bool:
        return True

    def sample_field(
        self,
        layout: Layout,
        integration: AnyIntegration,
        cauchy_data: CauchyData,
        sigma: Complex[np.ndarray, "frequency region"],
        points: Float[np.ndarray, "point dimension"],
    ) -> FieldSample:
        """A slice may lie along a face, where the Dirichlet trace is the field."""
        dofs = integration.dofs
        assert isinstance(dofs, RingDofs)
        regions, on_face = layout.fluid_at(points), np.flatnonzero(layout.interfaces.touches(points))
        regions[on_face] = -1
        values = integration.potentials_of(cauchy_data, sigma, Probes(points, regions))
        element, parameter = dofs.nearest(points[on_face])
        values[:, on_face] = dofs.traces(np.asarray(cauchy_data.values)[:, 0], element, parameter, points[on_face])[0]
        behind = dofs.elements.regions[element, 1]  # on a hard screen, that trace is the jump between its sides
        values[:, on_face[layout.is_screen[behind] & np.isin(behind, layout.obstacles.hard)]] = np.nan
        return FieldSample(points, regions, values)

    def surface_points(self, elements: int) -> int:
        return max(_SURFACE_POINTS, 2 * _FEWEST_AZIMUTHS * elements)

    def sample_surface(self, dofs: Dofs, solution: Complex[np.ndarray, "frequency unknown emitter"]) -> SurfaceSample:
        assert isinstance(dofs, RingDofs)
        count = len(dofs.elements)
        along = int(np.clip(_SURFACE_POINTS // (_FEWEST_AZIMUTHS * count), 2, 2 * dofs.highest_degree + 4))
        around = int(np.clip(_SURFACE_POINTS // (along * count), _FEWEST_AZIMUTHS, _MOST_AZIMUTHS))
        fractions = np.linspace(0, 1, along)
        places = dofs.elements.sample(fractions)[0]
        points = dofs.axis.point(places[..., None], 2 * np.pi * np.arange(around) / around).reshape(-1, 3)
        element, step, _ = np.indices((count, along, around)).reshape(3, -1)
        dirichlet, neumann = dofs.traces(solution, element, fractions[step], points)

        here = np.arange(len(points)).reshape(count, along, around)
        beside = np.roll(here, -1, axis=2)
        halves = [(here[:, :-1], beside[:, :-1], beside[:, 1:]), (here[:, :-1], beside[:, 1:], here[:, 1:])]
        triangles = np.concatenate([np.stack(half, axis=-1).reshape(-1, 3) for half in halves])
        return SurfaceSample(points, triangles, dofs.elements.regions[element[triangles[:, 0]]], dirichlet, neumann)
