"""3D scenes as a `GeometryKind`."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from jaxtyping import Complex, Float, Int

from ..._support import DevicePolicy
from ...bem import AnyIntegration, CauchyData, Dofs, Integration, Probes
from ...bem.surfaces import SurfaceDofs, SurfaceIntegration
from ...calibration import SURFACES, KindConstants
from ...geometry.surfaces import lattice, regions_at
from ...scene import Layout
from ..common import FieldSample, InSpace, MeshDemand, MeshPlan, SizeAdvice, SurfaceSample
from ._mesher import fewest_on_each, has_given_mesh, mesh_surfaces
from ._scans import may_move

_SURFACE_POINTS = 40_000  # about as many show the Cauchy data on all interfaces


@dataclass(frozen=True)
class Surfaces(InSpace):
    constants: ClassVar[KindConstants] = SURFACES
    singularity_advice: ClassVar[str] = "keep receivers off sharp edges"
    size_advice: ClassVar[SizeAdvice] = SizeAdvice(
        too_many_parts="The {count} given triangles are too many.",
        fewer_parts="coarsen the mesh to about {count} triangles (its key 'simplify' may do that)",
        coarser_parts="coarsen the mesh",
        fewer_regions="use about {count} regions",
    )

    def choose_mesh(self, demand: MeshDemand) -> MeshPlan:
        return mesh_surfaces(demand)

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
        """Panels on surfaces choose their own terms, and do not move."""
        assert isinstance(dofs, SurfaceDofs)
        return SurfaceIntegration(dofs, signs, wavenumbers, accuracy, devices, are_fixed)

    def fewest_unknowns(self, layout: Layout) -> Float[np.ndarray, " part"]:
        """Any triangle that may be simplified could go."""
        return np.where(may_move(layout), 0, fewest_on_each(layout))

    def coupled_pairs(self, layout: Layout) -> float:
        """Two fluids share the integrals on the interface between them."""
        unknowns = self.fewest_unknowns(layout)
        of_fluids = layout.sum_over_boundaries(unknowns)[layout.is_fluid]
        sides = np.sort(layout.interfaces.regions)
        _, interface = np.unique(sides @ [layout.interfaces.region_count, 1], return_inverse=True)
        is_between_fluids = layout.is_fluid[sides].all(axis=1)
        shared = np.bincount(interface, np.where(is_between_fluids, unknowns, 0))
        return float(np.sum(of_fluids**2) - np.sum(shared**2))

    def element_size(self, measure: float) -> float:
        return math.sqrt(4 * measure / math.sqrt(3))

    def can_be_coarsened(self, layout: Layout) -> bool:
        return has_given_mesh(layout)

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
        assert isinstance(dofs, SurfaceDofs)
        # Where a surface was simplified, the potentials belong to the sides of the fit, and not to those of the scan.
        regions = regions_at(dofs.elements, points) if may_move(layout).any() else layout.interfaces.region_at(points)
        regions[~layout.is_fluid[regions]] = -1
        on_face, triangle, foot, _ = dofs.elements.near(points, limit=layout.interfaces.contact)
        regions[on_face] = -1
        values = integration.potentials_of(cauchy_data, sigma, Probes(points, regions))
        values[:, on_face] = dofs.traces(np.asarray(cauchy_data.values)[:, 0], triangle, foot)[0]
        behind = dofs.elements.regions[triangle, 1]  # on a hard screen, that trace is the jump between its sides
        values[:, on_face[layout.is_screen[behind] & np.isin(behind, layout.obstacles.hard)]] = np.nan
        return FieldSample(points, regions, values)

    def surface_points(self, elements: int) -> int:
        return max(_SURFACE_POINTS, 3 * elements)

    def sample_surface(self, dofs: Dofs, solution: Complex[np.ndarray, "frequency unknown emitter"]) -> SurfaceSample:
        assert isinstance(dofs, SurfaceDofs)
        mesh = dofs.elements
        # A lattice of n steps has fewer than (n + 2)^2 / 2 points.
        affordable_steps = np.sqrt(2 * _SURFACE_POINTS / len(mesh)) - 2
        useful_steps = 2 * dofs.degree.max() + 2
        places, facets = lattice(int(np.clip(affordable_steps, 1, useful_steps)))

        owner = np.arange(len(mesh)).repeat(len(places))
        dirichlet, neumann = dofs.traces(solution, owner, np.tile(places, (len(mesh), 1)))
        first_points = len(places) * np.arange(len(mesh))
        return SurfaceSample(
            points=mesh.patches.points(places).reshape(-1, 3),
            triangles=(first_points[:, None, None] + facets).reshape(-1, 3),
            regions=mesh.regions.repeat(len(facets), axis=0),
            dirichlet=dirichlet,
            neumann=neumann,
        )
