"""2D scenes whose corners and circles move. Each edge of the interfaces moves by a similarity."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from ..._support import SceneError, jax_array
from ...bem import Integrals, Storage
from ...bem.curves import CurveIntegration, Motion, MovingMoments, prepare
from ...geometry.curves import is_plain
from ...scene import Geometry, Layout, circles_of, coordinates, corner_vertices
from ._error_model import curves_of


def require_movable(layout: Layout) -> None:
    """Refuse contacts that the slightest move would break: the traces have no derivative there."""
    (regions, _, receivers), interfaces = layout.parts, curves_of(layout)
    for region in regions:
        if not is_plain(region.shape):
            raise SceneError(
                f"Region '{region.name}' keeps the scene from moving: only circles, boxes and polygons without "
                "holes can. Replace it by those, or keep all shapes fixed."
            )
        if region.impedance is not None:
            raise SceneError(f"Region '{region.name}' has an impedance, so the scene cannot move. Keep it fixed.")
    for star in interfaces.stars:
        curved = star.edges[interfaces.turns[star.edges] != 0]
        if len(curved) and len(star.edges) > 2:
            name = regions[interfaces.regions[curved[0], 0] - 1].name
            raise SceneError(f"Region '{name}' is a circle that touches another, so it cannot move. Leave a gap.")
    for k in np.flatnonzero(layout.on_interface).tolist():
        name = receivers.names[k]
        raise SceneError(f"Receiver '{name}' lies on an interface, so neither can move. Put it to one side.")


def _complex(pairs: Float[Array, "... 2"]) -> Complex[Array, "..."]:
    return jax.lax.complex(pairs[..., 0], pairs[..., 1])


def _pairs(z: Complex[Array, "..."]) -> Float[Array, "... 2"]:
    return jnp.stack([z.real, z.imag], axis=-1)


class CurveDeformation(eqx.Module):
    original: Geometry
    potentials: MovingMoments | None
    operators: MovingMoments | None
    rest: Complex[Array, " vertex"]  # where the interfaces' vertices were planned
    leader: Int[Array, " vertex"]  # the corner, or else the circle, that each moves with
    radial: Complex[Array, " vertex"]  # its outward direction on a circle, or 0
    ends: Int[Array, "edge 2"]
    outer_edges: Int[Array, " element"]  # of the elements on the background's boundary

    @classmethod
    def build(
        cls, layout: Layout, integration: CurveIntegration, storage: Storage
    ) -> tuple[Integrals, "CurveDeformation"]:
        interfaces, elements, corners = curves_of(layout), integration.dofs.elements, corner_vertices(layout)
        leader, radial = np.zeros(len(interfaces.vertices), int), np.zeros_like(interfaces.vertices)
        leader[corners] = np.arange(len(corners))
        for row, k in enumerate(circles_of(layout)):
            on_circle = (interfaces.turns != 0) & (interfaces.regions[:, 0] == k + 1)
            leader[interfaces.ends[on_circle, 0]] = len(corners) + row
            radial[interfaces.ends[on_circle, 0]] = -1j * interfaces.arcs[on_circle].tangent(0.0)
        outer_edges = elements.edge[elements.signs(0) != 0]

        panels = integration.panels()
        operators, moving_operators = prepare(integration.operator_form(storage), panels)
        potentials, moving_potentials = prepare(integration.point_form(layout.probes), panels)
        original = jax.tree.map(jax_array, coordinates(layout))
        tables = map(jax_array, (interfaces.vertices, leader, radial, interfaces.ends, outer_edges))
        deformation = cls(original, moving_potentials, moving_operators, *tables)
        return Integrals(panels.kernel(), potentials, operators), deformation

    def weights(self, geometry: Geometry) -> tuple[Array | None, Array | None]:
        motion = self._motion(geometry)
        potentials, operators = (
            None if moving is None else moving.weights(motion) for moving in (self.potentials, self.operators)
        )
        return potentials, operators

    def boundary(self, geometry: Geometry, points: Array, normals: Array) -> tuple[Array, Array]:
        """`x + shift + stretch (x - vertex)`, with the first vertex of each point's edge."""
        motion, vertex = self._motion(geometry), self.ends[self.outer_edges, :1]
        z, stretch = _complex(points), motion.stretch[self.outer_edges, None]
        moved = z + motion.shift[vertex] + stretch * (z - self.rest[vertex])
        return _pairs(moved), _pairs(_complex(normals) * (1 + stretch))

    def vertices(self, geometry: Geometry) -> Array:
        return _pairs(self.rest + self._motion(geometry).shift[: len(self.rest)])

    def allows(self, geometry: Geometry) -> Array:
        motion = self._motion(geometry)
        present = [moving for moving in (self.potentials, self.operators) if moving is not None]
        return jnp.all(jnp.array([moving.allows(motion) for moving in present], bool))

    def _motion(self, geometry: Geometry) -> Motion:
        change = jax.tree.map(jnp.subtract, geometry, self.original)
        of_leaders = _complex(jnp.concatenate([change.vertices, change.centers]))
        growth = jnp.concatenate([jnp.zeros(len(change.vertices)), change.radii])
        shift = of_leaders[self.leader] + self.radial * growth[self.leader]
        stretch = jnp.diff(shift[self.ends])[:, 0] / jnp.diff(self.rest[self.ends])[:, 0]
        of_probes = _complex(jnp.concatenate([change.sources, change.receivers]))
        return Motion(jnp.concatenate([shift, of_probes]), jnp.append(stretch, 0))
