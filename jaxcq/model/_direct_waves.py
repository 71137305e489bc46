"""The direct waves of a scene's emitters or receivers at very many points, with their gradients."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import inner, modulus, slices
from ..bem import WIDEST_RANGE, Accuracy, Green, Rule, mean_rule, outgoing_wave
from ..geometry import OpenShape
from ..planning import Request
from ..scene import material_values

_PAIRS = 2**16  # of a node and a point, at one frequency; they stay in cache
_FEWEST_POINTS, _MOST_POINTS = 16, 1024  # in one call
_RANGES = 10  # of distances, each with its own expansion of the fundamental solution

Points = Float[np.ndarray, "point dimension"]
Waves = Complex[np.ndarray, "frequency row 1+dimension point"]  # the value, and then the gradient


class Senders(NamedTuple):
    """Poles, or plane waves. A transducer has the poles of a Gauss rule."""

    place: Float[np.ndarray, "sender dimension"]  # a position, or a plane wave's direction
    depth: Float[np.ndarray, " sender"]  # along a plane wave, where its phase is zero
    weight: Float[np.ndarray, " sender"]
    probe: Int[np.ndarray, " sender"]  # the emitter or the receiver that it belongs to
    row: Int[np.ndarray, " sender"]  # of the result that it adds to
    medium: Int[np.ndarray, " sender"]  # among the `media`, whose wavenumber it takes
    region: Int[np.ndarray, " sender"]  # in which it is heard; -1 for none

    def take(self, chosen: np.ndarray) -> "Senders":
        return Senders(*(values[chosen] for values in self))


class DirectWaves(NamedTuple):
    """`density G` of each pole, and `exp(-sigma depth)` of each plane wave, summed into rows."""

    poles: Senders
    planes: Senders
    media: Int[np.ndarray, " medium"]  # their regions
    rows: int
    green: Green

    @classmethod
    def of_sources(cls, request: Request, reference_points: Points, accuracy: Accuracy) -> "DirectWaves":
        """A row for each source."""
        layout = request.layout
        probes = _unit_senders(layout.emitters, layout.owner, layout.emitter_region, layout.emitter_region)
        probes = probes._replace(depth=np.asarray(inner(reference_points, layout.emitters)))
        return cls._of(request, probes, layout.is_plane, layout.emitter_shapes, accuracy)

    @classmethod
    def of_receivers(cls, request: Request, accuracy: Accuracy) -> "DirectWaves":
        """A row for each. One on an interface is heard in no region, since the potentials hold all of its field."""
        layout, count = request.layout, len(request.layout.receivers)
        in_fluid = layout.is_fluid[layout.receiver_region]
        media = np.where(in_fluid, layout.receiver_region, layout.first_fluid)
        probes = _unit_senders(layout.receivers, np.arange(count), media, layout.represented)
        probes = probes._replace(weight=1.0 * (in_fluid | layout.on_interface))
        return cls._of(request, probes, np.zeros(count, bool), layout.receiver_shapes, accuracy)

    @classmethod
    def _of(
        cls, request: Request, probes: Senders, is_plane: np.ndarray, shapes: dict[int, OpenShape], accuracy: Accuracy
    ) -> "DirectWaves":
        rules = [
            mean_rule(shapes[k], accuracy) if k in shapes else Rule(place[None], np.ones(1))
            for k, place in enumerate(probes.place)
        ]
        nodes = probes.take(np.repeat(probes.probe, [len(rule.weights) for rule in rules]))
        density = np.where(is_plane[nodes.probe], 1, material_values(request.scene, "density")[nodes.medium])
        media, medium = np.unique(nodes.medium, return_inverse=True)
        nodes = nodes._replace(
            place=np.vstack([rule.points for rule in rules]),
            weight=nodes.weight * density * np.concatenate([rule.weights for rule in rules]),
            medium=medium,
        )
        poles, planes = nodes.take(~is_plane[nodes.probe]), nodes.take(is_plane[nodes.probe])
        return cls(poles, planes, media, int(probes.row.max()) + 1, request.kind.green(accuracy.error))

    @property
    def points_at_a_time(self) -> int:
        return int(np.clip(_PAIRS // (len(self.poles.row) + len(self.planes.row)), _FEWEST_POINTS, _MOST_POINTS))

    def at(
        self,
        sigma: Complex[np.ndarray, "frequency region"],
        points: Points,
        regions: Int[np.ndarray, " point"] | None,
        drive: Complex[np.ndarray, "frequency probe"] | None = None,
        mixing: Complex[np.ndarray, "frequency sum row"] | None = None,
    ) -> Waves:
        """With the `regions` of the points, a wave is heard in its own alone; without them it fills all space.

        `drive` holds a factor on each emitter or receiver. With a `mixing`, its sums of the rows take their place.
        The points go in pieces of one size, so that any number of them shares the compiled code.
        """
        size, rows = self.points_at_a_time, self.rows if mixing is None else mixing.shape[1]
        everything = np.vstack([points, self.poles.place])
        farthest = float(modulus(np.ptp(everything, axis=0))) or 1.0
        expansions = _expansions(sigma[:, self.media], farthest, self.green)
        common = jax.device_put((self.poles, self.planes, sigma[:, self.media], expansions, drive, mixing, farthest))
        waves = np.empty((len(sigma), rows, 1 + points.shape[1], len(points)), complex)
        for some in slices(len(points), size):
            padded = np.minimum(some.start + np.arange(size), len(points) - 1)
            piece = points[padded], None if regions is None else regions[padded]
            waves[..., some] = np.asarray(_waves(*common, *piece, self.rows, self.green))[..., : some.stop - some.start]
        return waves


def _unit_senders(places: Points, rows: np.ndarray, media: np.ndarray, regions: np.ndarray) -> Senders:
    count = len(places)
    return Senders(places, np.zeros(count), np.ones(count), np.arange(count), rows, media, regions)


@jax.jit(static_argnames="green")
def _expansions(
    sigma: Complex[Array, "frequency medium"], farthest: Float[Array, ""], green: Green
) -> Complex[Array, "frequency medium range term"]:
    """For ranges of distances, from the farthest down."""
    middles = farthest * WIDEST_RANGE ** -(np.arange(_RANGES) + 0.5)
    return green.expand(*jnp.broadcast_arrays(sigma[..., None], middles))


@jax.jit(static_argnames=("rows", "green"))
def _waves(
    poles: Senders,
    planes: Senders,
    sigma: Complex[Array, "frequency medium"],
    expansions: Complex[Array, "frequency medium range term"],
    drive: Complex[Array, "frequency probe"] | None,
    mixing: Complex[Array, "frequency sum row"] | None,
    farthest: Float[Array, ""],
    points: Float[Array, "point dimension"],
    regions: Int[Array, " point"] | None,
    rows: int,
    green: Green,
) -> Complex[Array, "frequency row 1+dimension point"]:
    offsets = points.T - poles.place[..., None]
    r = jnp.maximum(jnp.sqrt(jnp.sum(offsets**2, axis=1)), farthest * WIDEST_RANGE**-_RANGES)
    in_range = jnp.clip(jnp.log(farthest / r) / np.log(WIDEST_RANGE), 0, _RANGES - 1).astype(np.int32)
    inwards, depth = -offsets / r[:, None] ** 2, planes.place @ points.T - planes.depth[:, None]

    def of_poles(expansions: Array) -> Array:
        value, slope = green(expansions[poles.medium[:, None], in_range], r)
        return jnp.concatenate([value[:, None], slope[:, None] * inwards], axis=1)

    def of_planes(sigma: Array) -> Array:
        own = sigma[planes.medium, None]
        factors = jnp.concatenate([jnp.ones_like(own), -own * planes.place], axis=1)
        return factors[..., None] * outgoing_wave(own, depth)[:, None]

    def summed(senders: Senders, waves: Array, drive: Array | None) -> Array:
        strength = (senders.weight if drive is None else senders.weight * drive[senders.probe])[:, None, None]
        heard = waves if regions is None else jnp.where(senders.region[:, None, None] == regions, waves, 0)
        return jax.ops.segment_sum(strength * heard, senders.row, rows, indices_are_sorted=True)

    def at_one_frequency(sigma: Array, expansions: Array, drive: Array | None, mixing: Array | None) -> Array:
        total = summed(poles, of_poles(expansions), drive) + summed(planes, of_planes(sigma), drive)
        return total if mixing is None else jnp.tensordot(mixing, total, 1)

    return jax.lax.map(lambda own: at_one_frequency(*own), (sigma, expansions, drive, mixing))
