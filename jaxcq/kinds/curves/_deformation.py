"""2D scenes whose corners and circles move. Each edge of the interfaces moves by a similarity."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from ..._support import SceneError, jax_array
from ...bem import Integrals, Storage
from ...bem.curves import CurveIntegration, Motion, MovingMoments, moving_moments
from ...geometry.curves import is_plain
from ...scene import Geometry, Layout, circles_of, coordinates, corner_vertices
from ._interfaces import curves_of


def require_movable(layout: Layout) -> None:
    """Refuse contacts that the slightest move would break: the traces have no derivative there."""
    regions = layout.parts.regions
    interfaces = curves_of(layout)
    for region in regions:
        if not is_plain(region.shape):
            raise SceneError(
                f"Region '{region.name}' keeps the scene from moving: only circles, boxes and polygons without "
                "holes can. Replace it by those, or keep all shapes fixed."
            )
    for wall in layout.obstacles.impedance:
        name = layout.parts.medium_names[wall]
        raise SceneError(f"{name[0].upper()}{name[1:]} has an impedance, so the scene cannot move. Keep it fixed.")
    for star in interfaces.stars:
        curved = star.parts[interfaces.turns[star.parts] != 0]
        if len(curved) and len(star.parts) > 2:
            name = regions[interfaces.regions[curved[0], 0] - 1].name
            raise SceneError(f"Region '{name}' is a circle that touches another, so it cannot move. Leave a gap.")
    if layout.emitter_shapes or layout.receiver_shapes or layout.emitter_blobs:
        raise SceneError(
            "A scene with transducers or an initial pressure cannot move. Use points, or keep all shapes fixed."
        )
    if layout.emitter_on_interface.any():
        name = str(layout.parts.sources[layout.owner[layout.emitter_on_interface.argmax()]].name)
        raise SceneError(f"Source '{name}' lies on an interface, so neither can move. Put it to one side.")
    if layout.on_interface.any():
        name = layout.parts.receivers.names[int(layout.on_interface.argmax())]
        raise SceneError(f"Receiver '{name}' lies on an interface, so neither can move. Put it to one side.")


def _complex(pairs: Float[Array, "... 2"]) -> Complex[Array, "..."]:
    return jax.lax.complex(pairs[..., 0], pairs[..., 1])


def _pairs(z: Complex[Array, "..."]) -> Float[Array, "... 2"]:
    return jnp.stack([z.real, z.imag], axis=-1)


def _leaders(layout: Layout) -> tuple[Int[np.ndarray, " vertex"], Complex[np.ndarray, " vertex"]]:
    """The corner, or else the circle, that each vertex moves with; and its outward direction on a circle, or 0."""
    interfaces = curves_of(layout)
    corners = corner_vertices(layout)
    leader = np.zeros(len(interfaces.vertices), int)
    radial = np.zeros_like(interfaces.vertices)
    leader[corners] = np.arange(len(corners))
    for circle, shape in enumerate(circles_of(layout)):
        on_circle = (interfaces.turns != 0) & (interfaces.regions[:, 0] == shape + 1)
        vertices = interfaces.ends[on_circle, 0]
        leader[vertices] = len(corners) + circle
        radial[vertices] = -1j * interfaces.arcs[on_circle].tangent(0.0)
    return leader, radial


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
        interfaces = curves_of(layout)
        elements = integration.dofs.elements
        leader, radial = _leaders(layout)
        panels = integration.panels()
        operators, moving_operators = moving_moments(integration.operator_form(storage), panels)
        potentials, moving_potentials = moving_moments(integration.point_form(layout.probes), panels)
        deformation = cls(
            original=jax.tree.map(jax_array, coordinates(layout)),
            potentials=moving_potentials,
            operators=moving_operators,
            rest=jax_array(interfaces.vertices),
            leader=jax_array(leader),
            radial=jax_array(radial),
            ends=jax_array(interfaces.ends),
            outer_edges=jax_array(elements.edge[elements.signs(0) != 0]),
        )
        return Integrals(panels.kernel(), potentials, operators), deformation

    def weights(
        self, geometry: Geometry
    ) -> tuple[Float[Array, "*chunk width term"] | None, Float[Array, "*chunk width term"] | None]:
        motion = self._motion(geometry)
        potentials = None if self.potentials is None else self.potentials.weights(motion)
        operators = None if self.operators is None else self.operators.weights(motion)
        return potentials, operators

    def boundary(
        self, geometry: Geometry, points: Float[Array, "element node 2"], normals: Float[Array, "element node 2"]
    ) -> tuple[Float[Array, "element node 2"], Float[Array, "element node 2"]]:
        """`x + shift + stretch (x - vertex)`, with the first vertex of each point's edge."""
        motion = self._motion(geometry)
        vertex = self.ends[self.outer_edges, :1]
        stretch = motion.stretch[self.outer_edges, None]
        z = _complex(points)
        moved = z + motion.shift[vertex] + stretch * (z - self.rest[vertex])
        return _pairs(moved), _pairs(_complex(normals) * (1 + stretch))

    def vertices(self, geometry: Geometry) -> Float[Array, "vertex 2"]:
        return _pairs(self.rest + self._motion(geometry).shift[: len(self.rest)])

    def allows(self, geometry: Geometry) -> Bool[Array, ""]:
        motion = self._motion(geometry)
        present = [moving for moving in (self.potentials, self.operators) if moving is not None]
        return jnp.all(jnp.array([moving.allows(motion) for moving in present], bool))

    def _motion(self, geometry: Geometry) -> Motion:
        """A vertex shifts with its leader, and outwards as its circle grows.

        An edge's complex stretch, `(shift_end - shift_start) / (end - start)`, both scales and turns it.
        """
        change = jax.tree.map(jnp.subtract, geometry, self.original)
        of_leaders = _complex(jnp.concatenate([change.vertices, change.centers]))
        growth = jnp.concatenate([jnp.zeros(len(change.vertices)), change.radii])
        shift = of_leaders[self.leader] + self.radial * growth[self.leader]
        stretch = jnp.diff(shift[self.ends])[:, 0] / jnp.diff(self.rest[self.ends])[:, 0]
        of_probes = _complex(jnp.concatenate([change.sources, change.receivers]))
        return Motion(shift=jnp.concatenate([shift, of_probes]), stretch=jnp.append(stretch, 0))
