"""The protocol that a kind of geometry implements.

A kind has three parts, each in a package of its name. In `geometry` its shapes make `Interfaces` and `Elements`. In
`bem` those carry `Dofs` and an `Integration`. Here a `GeometryKind` chooses them for a tolerance, and hands them to
the layers above, which use nothing else of it.
"""

from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from ..._support import DevicePolicy
from ...bem import AnyIntegration, CauchyData, Dofs, Green, Integrals, Storage
from ...calibration import KindConstants
from ...scene import Geometry, Layout
from ._demand import MeshDemand, MeshPlan


class FieldSample(NamedTuple):
    """The potentials' part of the field at some points."""

    points: Float[np.ndarray, "point dimension"]
    regions: Int[np.ndarray, " point"]  # whose incident field is still to be added at each; -1 for none
    values: Complex[np.ndarray, "frequency point emitter"]


class SurfaceSample(NamedTuple):
    """The Cauchy data on small flat triangles that follow the interfaces."""

    points: Float[np.ndarray, "point 3"]
    triangles: Int[np.ndarray, "triangle 3"]
    regions: Int[np.ndarray, "triangle 2"]
    dirichlet: Complex[np.ndarray, "frequency point emitter"]
    neumann: Complex[np.ndarray, "frequency point emitter"]


class SizeAdvice(NamedTuple):
    """The words of a refusal whose cause is the size of the given geometry."""

    too_many_parts: str  # a sentence, with `{count}` for their number
    fewer_parts: str  # a clause, with `{count}` for the number that would fit
    coarser_parts: str  # a clause without a number
    fewer_regions: str  # a clause, with `{count}` for the number that would fit


class Deformation(Protocol):
    """A pytree that gives a model's tables as differentiable functions of the scene's coordinates."""

    def weights(
        self, geometry: Geometry
    ) -> tuple[Float[Array, "*chunk width term"] | None, Float[Array, "*chunk width term"] | None]:
        """The weights of the moments of the potentials and of the operators; None where there are no moments."""

    def boundary(
        self,
        geometry: Geometry,
        points: Float[Array, "element node dimension"],
        normals: Float[Array, "element node dimension"],
    ) -> tuple[Float[Array, "element node dimension"], Float[Array, "element node dimension"]]:
        """Where points and normals on the background's boundary go."""

    def vertices(self, geometry: Geometry) -> Float[Array, "vertex dimension"]: ...

    def allows(self, geometry: Geometry) -> Bool[Array, ""]:
        """Whether the quadrature rules still hold."""


class GeometryKind(Protocol):
    """An implementation holds no state and is hashable, since compiled programs keep it as a static field."""

    constants: ClassVar[KindConstants]
    singularity_advice: ClassVar[str]  # what to do, other than loosen it, if no mesh reaches the tolerance
    size_advice: ClassVar[SizeAdvice]

    # Planning

    def choose_mesh(self, demand: MeshDemand) -> MeshPlan:
        """Few unknowns that keep the estimated error of each element on target."""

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
        """`terms` is a suggestion for each panel's, and `strain` is that of the `MeshDemand`.

        If the wavenumbers `are_fixed`, only they, their moduli and the static limit will be asked for.
        """

    def fewest_unknowns(self, layout: Layout) -> Float[np.ndarray, " part"]:
        """On each given part of the interfaces, at the lowest degree."""

    def coupled_pairs(self, layout: Layout) -> float:
        """The number of pairs, at the lowest degree, that each take `constants.pair_bytes`."""

    def element_size(self, measure: float) -> float:
        """The side of a regular element of this length or area."""

    def can_be_coarsened(self, layout: Layout) -> bool:
        """Whether the user gave the parts of the interfaces, and so could give fewer."""

    # Waves

    def point_field(self, sigma: Complex[Array, "..."], r: Float[Array, "..."]) -> Complex[Array, "..."]:
        """The fundamental solution `G(r)` of `-laplace(u) + sigma^2 u = delta`."""

    def green(self, accuracy: float) -> Green:
        """The same between very many distant points, to this relative accuracy."""

    def far_field_factor(self, sigma: Complex[Array, "..."]) -> Complex[Array, "..."] | float:
        """The limit of `G(r) exp(sigma r) r^((dimension - 1) / 2)` as `r` grows."""

    # Snapshots

    def sample_field(
        self,
        layout: Layout,
        integration: AnyIntegration,
        cauchy_data: CauchyData,
        sigma: Complex[np.ndarray, "frequency region"],
        points: Float[np.ndarray, "point dimension"],
    ) -> FieldSample:
        """At any points, on the interfaces too. One may be moved by a rounding error."""

    def surface_points(self, elements: int) -> int:
        """At most how many points `sample_surface` takes."""

    def sample_surface(
        self, dofs: Dofs, solution: Complex[np.ndarray, "frequency unknown emitter"]
    ) -> SurfaceSample | None:
        """None if a grid of pixels shows all of the interfaces."""

    # Motion

    def require_movable(self, layout: Layout) -> None:
        """Raise a `SceneError` unless the traces have derivatives by the scene's coordinates."""

    def deformation(
        self, layout: Layout, integration: AnyIntegration, storage: Storage
    ) -> tuple[Integrals, Deformation]:
        """Integrals whose moments have no weights yet, and what computes those."""
