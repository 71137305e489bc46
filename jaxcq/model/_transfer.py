"""The transfer function from each source to each receiver: the incident field plus the solved part."""

from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from .._support import Guard, inner, jax_array, namespace, raise_if
from ..planning import Request, SystemPlan
from ..scene import LossLaws, Materials, loss_laws, wavenumbers
from ..solve import System, sweep
from ._incident import Incident
from ._system import transducer_accuracy

FIELDS = "total", "scattered", "incident"

Response = Complex[Array, "frequency source receiver"]
Shifts = Float[Array, " channel"] | None
Tree = TypeVar("Tree")


class Firing(NamedTuple):
    """How emitters are fired together as sources."""

    owner: Int[Array, " emitter"]
    channel: Int[Array, " emitter"]
    delay: Float[Array, " emitter"]
    weight: Float[Array, " emitter"]


class Releases(NamedTuple):
    """The emitters that are blobs of an initial pressure."""

    emitter: Int[Array, " release"]
    width: Float[Array, " release"]
    duration: Float[Array, " release"]  # of the Gaussian pulse that stands for its signal

    def strengths(
        self,
        s: Complex[Array, "frequency 1"],
        sigma: Complex[Array, "frequency release"],
        density: Float[Array, " release"],
    ) -> Complex[Array, "frequency release"]:
        """Far from a blob its field is `mass exp(sigma^2 width^2 / 2) G sigma^2 / s`. This is that over `density G`,
        and over the transform of its pulse, whose amplitude is `mass / width^2`."""
        smoothing = jnp.exp(((sigma * self.width) ** 2 - (s * self.duration) ** 2) / 2)
        return (sigma * self.width) ** 2 * smoothing / (s * density * np.sqrt(2 * np.pi) * self.duration)


class Transfer(eqx.Module):
    """Inside, each plane wave has its phase zero at its reference point, and kappa is in units of the background's.

    Given `shifts`, by which unit signals are sent earlier, its results have an axis of channels. With None, all signals
    are sent on time, and that axis holds the sources.
    """

    system: System | None  # None if there is nothing to scatter
    incident: Incident
    reference_depth: Float[Array, " emitter"]  # how far along a plane wave's direction its reference point lies
    direct: Bool[Array, "emitter receiver"]  # whether the potentials leave out the incident field
    laws: LossLaws
    firing: Firing | None  # None if each emitter is a source
    faces: Float[Array, " emitter"] | None  # the length or area of each transducer, and 0 for others; None without any
    releases: Releases | None
    sources: int = eqx.field(static=True)

    @classmethod
    def build(
        cls,
        request: Request,
        plan: SystemPlan,
        reference_points: Float[np.ndarray, "emitter dimension"],
        system: System | None,
    ) -> "Transfer":
        scene, layout = request.scene, request.layout
        firing = Firing(*map(jax_array, (layout.owner, layout.channel, layout.delays, layout.weights)))
        of_blobs = [(k, blobs.width, layout.duration(blobs)) for k, blobs in layout.emitter_blobs.items()]
        faces = np.zeros(len(layout.emitters))
        faces[list(layout.emitter_shapes)] = [shape._measure for shape in layout.emitter_shapes.values()]
        return cls(
            system,
            incident=Incident.build(request, reference_points, transducer_accuracy(request, plan)),
            reference_depth=jax_array(inner(reference_points, layout.emitters)),
            direct=jax_array(layout.emitter_region[:, None] == layout.represented),
            laws=jax.tree.map(jax_array, loss_laws(scene)),
            firing=firing if layout.has_arrays else None,
            faces=jax_array(faces) if layout.emitter_shapes else None,
            releases=Releases(*map(jax_array, zip(*of_blobs, strict=True))) if of_blobs else None,
            sources=len(scene.sources),
        )

    def media(
        self, materials: Materials, s: Complex[Array, " frequency"]
    ) -> tuple[Complex[Array, "frequency region"], Float[Array, " region"]]:
        """`sigma = s / speed` and `kappa = density_0 / density`, as the system takes them."""
        sigma = jnp.asarray(wavenumbers(s, materials, self.laws, jnp))
        return sigma, materials.density[0] / materials.density

    def __call__(
        self, materials: Materials, s: Complex[Array, " frequency"], shifts: Shifts
    ) -> tuple[Response, Response]:
        """The total and the incident field."""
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
        self,
        materials: Materials,
        s: Array,
        shifts: Shifts,
        solved: Complex[Array, "frequency emitter receiver"] | None,
    ) -> tuple[Response, Response]:
        """The total and the incident field, given the potentials' part."""
        incident = self.incident(self.media(materials, s)[0], materials.density)
        total = self.direct * incident
        if solved is not None:
            total += self.load_scale(materials)[:, None] * solved
        strengths = self.strengths(materials, s, shifts)[..., None]
        return self._summed(strengths * total, shifts), self._summed(strengths * incident, shifts)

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
        pattern = solved * jnp.exp(outside * inner(directions, middle)) * self.incident.kind.far_field_factor(outside)
        strengths = self.load_scale(materials) * self.strengths(materials, s, None)
        return self._summed(strengths[..., None] * pattern, None)

    def load_scale(self, materials: Materials) -> Float[Array, " emitter"]:
        """A point source's forcing is scaled along with kappa."""
        return jnp.where(self.incident.is_plane, 1, materials.density[0])

    def strengths(self, materials: Materials, s: Array, shifts: Shifts) -> Complex[Array, "frequency emitter"]:
        """`weight exp(s (shift - delay) - sigma reference_depth)`, and for a transducer `2 s face / (density speed)`.

        The two terms nearly cancel for a scene far from the origin, so they share one exponential.
        """
        region, firing, column = self.incident.region, self.firing, s[:, None]
        early = jnp.zeros(len(region)) if shifts is None else shifts if firing is None else shifts[firing.channel]
        delay, weight = (0.0, 1.0) if firing is None else (firing.delay, firing.weight)
        sigma = self.media(materials, s)[0][:, region]
        strengths = weight * jnp.exp(column * (early - delay) - sigma * self.reference_depth)
        if self.releases is not None:
            own = self.releases.emitter
            of_blobs = self.releases.strengths(column, sigma[:, own], materials.density[region[own]])
            places = jax.nn.one_hot(own, len(region))
            strengths *= of_blobs @ places + (1 - places.sum(axis=0))
        if self.faces is None:
            return strengths
        of_transducers = 2 * column * self.faces / (materials.density * materials.speed)[region]
        return strengths * jnp.where(self.faces > 0, of_transducers, 1)

    def _summed(self, values: Complex[Array, "frequency emitter output"], shifts: Shifts) -> Response:
        if self.firing is None:
            return values
        index, count = (self.firing.owner, self.sources) if shifts is None else (self.firing.channel, len(shifts))
        return jnp.zeros((len(values), count, values.shape[2]), complex).at[:, index].add(values)


def select(field: str, total: Response, incident: Response) -> Response:
    return total - incident if field == "scattered" else total if field == "total" else incident
