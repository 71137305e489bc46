"""The transfer function from each source to each receiver: the incident field plus the solved part."""

from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from .._support import Guard, Values, inner, jax_array, modulus, namespace, raise_if
from ..kinds import GeometryKind
from ..planning import Request
from ..scene import Materials, material_values, wavenumbers
from ..solve import System, sweep

FIELDS = "total", "scattered", "incident"

Response = Complex[Array, "frequency source receiver"]
Tree = TypeVar("Tree")


class Arrays(NamedTuple):
    """How emitters are fired together as sources."""

    owner: Int[Array, " emitter"]
    delay: Float[Array, " emitter"]
    weight: Float[Array, " emitter"]


class Transfer(eqx.Module):
    """Inside, each plane wave has its phase zero at its reference point, and kappa is in units of the background's."""

    system: System | None  # None if there is nothing to scatter
    is_plane: Bool[Array, " emitter"]
    emitter_region: Int[Array, " emitter"]
    reference_depth: Float[Array, " emitter"]  # how far along a plane wave's direction its reference point lies
    path: Float[Array, "emitter receiver"]  # from the point source, or from the reference point's wavefront
    direct: Bool[Array, "emitter receiver"]  # whether the potentials leave out the incident field
    reference_frequency: Float[Array, " region"]
    arrays: Arrays | None  # None if each emitter is a source
    kind: GeometryKind = eqx.field(static=True)
    sources: int = eqx.field(static=True)

    @classmethod
    def build(
        cls, request: Request, reference_points: Float[np.ndarray, "emitter dimension"], system: System | None
    ) -> "Transfer":
        scene, layout = request.scene, request.layout
        arrays = Arrays(*map(jax_array, (layout.owner, layout.delays, layout.weights)))
        return cls(
            system,
            is_plane=jax_array(layout.is_plane),
            emitter_region=jax_array(layout.emitter_region, np.int32),
            reference_depth=jax_array(inner(reference_points, layout.emitters)),
            path=jax_array(direct_paths(layout.is_plane, layout.emitters, layout.receivers, reference_points)),
            direct=jax_array(layout.emitter_region[:, None] == layout.represented),
            reference_frequency=jax_array(material_values(scene, "reference_frequency", 1.0)),
            arrays=arrays if layout.has_arrays else None,
            kind=request.kind,
            sources=len(scene.sources),
        )

    def media(
        self, materials: Materials, s: Complex[Array, " frequency"]
    ) -> tuple[Complex[Array, "frequency region"], Float[Array, " region"]]:
        """`sigma = s / speed` and `kappa = density_0 / density`, as the system takes them."""
        sigma = wavenumbers(s, materials.speed, materials.quality, self.reference_frequency, jnp)
        return sigma, materials.density[0] / materials.density

    def __call__(
        self, materials: Materials, s: Complex[Array, " frequency"], shifts: Float[Array, " source"]
    ) -> tuple[Response, Response]:
        """The total and the incident field, for unit signals that are sent earlier by `shifts`."""
        return self.combine(materials, s, shifts, self.solved(materials, s))

    def solved(
        self, materials: Materials, s: Complex[Array, " frequency"]
    ) -> Complex[Array, "frequency emitter receiver"] | None:
        """The potentials' part, unless nothing scatters."""
        return None if self.system is None else sweep(self.system, *self.media(materials, s))

    @property
    def iterates(self) -> bool:
        return self.system is not None and self.system.iterates

    def converged(self, results: Tree, guard: Guard = raise_if) -> Tree:
        """What was computed from the solves, through the `guard` of their convergence. A failed one gives NaN."""
        if not self.iterates:
            return results
        xp = namespace(results)
        are_finite = xp.array([xp.isfinite(leaf).all() for leaf in jax.tree.leaves(results)])
        message = (
            "The compressed solver did not converge at some frequency, as may happen at a sharp resonance. "
            'Set method = "dense" under [solver].'
        )
        return guard(results, ~are_finite, message)

    def combine(
        self, materials: Materials, s: Array, shifts: Array, solved: Complex[Array, "frequency emitter receiver"] | None
    ) -> tuple[Response, Response]:
        """The same, given the potentials' part.

        The incident field is `exp(-sigma path)` for a plane wave, and `density G(path)` for a point source.
        """
        is_plane, sigma = self.is_plane[:, None], self.media(materials, s)[0][:, self.emitter_region]
        of_plane = jnp.exp(-sigma[..., None] * self.path)
        of_point = self.kind.point_field(sigma[..., None], jnp.where(is_plane, 1, self.path))
        incident = jnp.where(is_plane, of_plane, materials.density[self.emitter_region, None] * of_point)
        total = self.direct * incident
        if solved is not None:
            total += self._load_scale(materials) * solved
        return self._by_source(total, s, shifts, sigma), self._by_source(incident, s, shifts, sigma)

    def far_field(
        self, materials: Materials, s: Complex[Array, " frequency"], directions: Float[Array, "direction dimension"]
    ) -> Complex[Array, "frequency source direction"]:
        """The scattered field's pattern, as `Model.far_field` defines it.

        Far away `G(x - y)` tends to `G(x) exp(sigma direction . y)`: a plane wave that comes from the receiver.
        """
        sigma, kappa = self.media(materials, s)
        if self.system is None:
            return jnp.zeros((len(s), self.sources, len(directions)), complex)
        middle = self.system.planes.points.mean(axis=(0, 1))  # as the reference point, it keeps those waves in range
        solved = sweep(self.system.listening_far(directions, middle), sigma, kappa)
        outside = sigma[:, :1, None]
        pattern = solved * jnp.exp(outside * inner(directions, middle)) * self.kind.far_field_factor(outside)
        return self._by_source(pattern * self._load_scale(materials), s, jnp.zeros(self.sources), sigma[:, :1])

    def _load_scale(self, materials: Materials) -> Float[Array, "emitter 1"]:
        """A point source's forcing is scaled along with kappa."""
        return jnp.where(self.is_plane[:, None], 1, materials.density[0])

    def _by_source(
        self, values: Complex[Array, "frequency emitter output"], s: Array, shifts: Array, sigma: Array
    ) -> Complex[Array, "frequency source output"]:
        """Sum each source's emitters, times `weight exp(s (shift - delay) - sigma reference_depth)`.

        The two terms nearly cancel for a scene far from the origin, so they share one exponential.
        """
        to_origin = sigma * self.reference_depth
        if self.arrays is None:
            return values * jnp.exp(s[:, None] * shifts - to_origin)[..., None]
        owner, delay, weight = self.arrays
        factors = weight * jnp.exp(s[:, None] * (shifts[owner] - delay) - to_origin)
        sums = jnp.zeros((len(s), self.sources, values.shape[2]), complex)
        return sums.at[:, owner].add(values * factors[..., None])


def direct_paths(
    is_plane: Bool[Values, " emitter"],
    emitters: Float[Values, "emitter dimension"],
    receivers: Float[Values, "receiver dimension"],
    reference_points: Float[Values, "emitter dimension"],
) -> Float[Values, "emitter receiver"]:
    """`direction . (receiver - reference point)` for a plane wave, and `|receiver - position|` for a point source."""
    xp = namespace(is_plane, emitters, receivers)
    along_wave = inner(receivers - reference_points[:, None], emitters[:, None])
    offsets = xp.where(is_plane[:, None, None], 1, receivers - emitters[:, None])  # a length of 0 has no derivative
    return xp.where(is_plane[:, None], along_wave, modulus(offsets))


def select(field: str, total: Response, incident: Response) -> Response:
    return total - incident if field == "scattered" else total if field == "total" else incident
