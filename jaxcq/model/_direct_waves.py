"""The direct waves of a scene's emitters or receivers at very many points, with their gradients."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Int

from .._support import inner, modulus, slices
from ..bem import WIDEST_RANGE, Accuracy, Green, Rule, mean_rule, outgoing_wave
from ..geometry import OpenShape
from ..planning import Request
from ..scene import material_values

_PAIRS = 2**14  # of a node and a point, at one frequency; they stay in cache
_FEWEST_POINTS, _MOST_POINTS = 32, 512  # in one call
_RUNGS_IN_A_RANGE, _RANGES = 4, 8  # of a ladder of distances, each with an expansion of the fundamental solution
_EVERYWHERE = -2  # as the region of a point, at which all senders are heard
_RUNG = np.log(WIDEST_RANGE) / _RUNGS_IN_A_RANGE

Points = Float[np.ndarray, "point dimension"]
Waves = Complex[np.ndarray, "frequency row 1+dimension point"]  # the value, and then the gradient


class _Senders(NamedTuple):
    """A transducer has the nodes of a Gauss rule. Those with fewer than others are padded, without weight."""

    nodes: Float[np.ndarray, "sender node dimension"]  # a plane wave has its direction here
    weights: Float[np.ndarray, "sender node"]
    depth: Float[np.ndarray, " sender"]  # along a plane wave, where its phase is zero
    medium: Int[np.ndarray, " sender"]  # among the `media`, whose wavenumber it takes
    region: Int[np.ndarray, " sender"]  # in which it is heard; -1 for none

    def take(self, chosen: Int[np.ndarray, " chosen"]) -> "_Senders":
        return _Senders(*(values[chosen] for values in self))


class DirectWaves(NamedTuple):
    """The mean of `density G` over the nodes of each probe, or `exp(-sigma depth)` for a plane wave."""

    poles: _Senders
    planes: _Senders
    sender: Int[np.ndarray, " probe"]  # among the poles and then the planes; arrays often share their elements
    media: Int[np.ndarray, " medium"]  # their regions
    green: Green

    @classmethod
    def of_emitters(cls, request: Request, reference_points: Points, accuracy: Accuracy) -> "DirectWaves":
        layout = request.layout
        nodes, weights = _padded_rules(layout.emitters, layout.emitter_shapes, accuracy)
        depth = np.asarray(inner(reference_points, layout.emitters))
        probes = _Senders(nodes, weights, depth, layout.emitter_region, layout.emitter_region)
        return cls._of(request, probes, layout.is_plane, accuracy)

    @classmethod
    def of_receivers(cls, request: Request, accuracy: Accuracy) -> "DirectWaves":
        """One in a wall is silent. One on an interface is heard in no region: the potentials hold all of its field."""
        layout = request.layout
        nodes, weights = _padded_rules(layout.receivers, layout.receiver_shapes, accuracy)
        in_fluid = layout.is_fluid[layout.receiver_region]
        weights *= (in_fluid | layout.on_interface)[:, None]
        media = np.where(in_fluid, layout.receiver_region, layout.first_fluid)
        probes = _Senders(nodes, weights, np.zeros(len(nodes)), media, layout.represented)
        return cls._of(request, probes, np.zeros(len(nodes), bool), accuracy)

    @classmethod
    def _of(
        cls, request: Request, probes: _Senders, is_plane: Bool[np.ndarray, " probe"], accuracy: Accuracy
    ) -> "DirectWaves":
        """The `probes` name their media by their regions."""
        density = np.where(is_plane, 1, material_values(request.scene, "density")[probes.medium])
        media, medium = np.unique(probes.medium, return_inverse=True)
        probes = probes._replace(weights=density[:, None] * probes.weights, medium=medium)
        keys = np.column_stack([is_plane, *(values.reshape(len(is_plane), -1) for values in probes)])
        _, distinct, sender = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        poles, planes = probes.take(distinct[~is_plane[distinct]]), probes.take(distinct[is_plane[distinct]])
        return cls(poles, planes, sender, media, request.kind.green(accuracy.error))

    @property
    def nodes(self) -> Points:
        """Where the waves are singular."""
        return self.poles.nodes.reshape(-1, self.poles.nodes.shape[2])

    @property
    def points_at_a_time(self) -> int:
        return int(np.clip(_PAIRS // (len(self.nodes) + len(self.planes.nodes)), _FEWEST_POINTS, _MOST_POINTS))

    def by_sender(
        self, factors: Inexact[np.ndarray, "frequency row probe"]
    ) -> Inexact[np.ndarray, "frequency row sender"]:
        """Factors on the probes, as factors on the senders."""
        order = np.argsort(self.sender)
        return np.add.reduceat(factors[..., order], np.unique(self.sender[order], return_index=True)[1], axis=2)

    def at(
        self,
        sigma: Complex[np.ndarray, "frequency region"],
        points: Points,
        regions: Int[np.ndarray, " point"] | None,
        mixing: Complex[np.ndarray, "frequency row sender"] | None,
    ) -> Waves:
        """A row for each sum in the `mixing`, or else for each sender.

        With the `regions` of the points, a wave is heard in its own alone; without them it fills all space. The points
        go in pieces of one size, so that any number of them shares the compiled code. Compact pieces are the quickest.
        """
        size, rows = self.points_at_a_time, self.sender.max() + 1 if mixing is None else mixing.shape[1]
        regions = np.full(len(points), _EVERYWHERE) if regions is None else regions.astype(int)
        farthest = float(modulus(np.ptp(np.vstack([points, self.nodes]), axis=0))) or 1.0
        expansions = _expansions(sigma[:, self.media], farthest, self.green)
        common = jax.device_put((self.poles, self.planes, expansions, mixing, farthest))
        waves = np.empty((len(sigma), rows, 1 + points.shape[1], len(points)), complex)
        for some in slices(len(points), size):
            padded = np.minimum(some.start + np.arange(size), len(points) - 1)
            piece = _waves(*common, points[padded], regions[padded], self.green)
            waves[..., some] = np.asarray(piece)[..., : some.stop - some.start]
        return waves


def _padded_rules(places: Points, shapes: dict[int, OpenShape], accuracy: Accuracy) -> tuple[np.ndarray, np.ndarray]:
    rules: dict[int, Rule] = {k: mean_rule(shape, accuracy) for k, shape in shapes.items()}
    count = max((len(rule.weights) for rule in rules.values()), default=1)
    nodes, weights = np.repeat(places[:, None], count, axis=1), np.tile(np.eye(1, count), (len(places), 1))
    for k, rule in rules.items():
        nodes[k], weights[k, : len(rule.weights)] = np.resize(rule.points, nodes.shape[1:]), rule.weights
    return nodes, weights


@jax.jit(static_argnames="green")
def _expansions(
    sigma: Complex[Array, "frequency medium"], farthest: Float[Array, ""], green: Green
) -> Complex[Array, "frequency medium rung term"]:
    """Each serves a range of distances, from its own rung of a ladder down."""
    middles = farthest * np.exp(-_RUNG * np.arange(_RUNGS_IN_A_RANGE * _RANGES)) / np.sqrt(WIDEST_RANGE)
    return green.expand(*jnp.broadcast_arrays(sigma[..., None], middles))


@jax.jit(static_argnames="green")
def _waves(
    poles: _Senders,
    planes: _Senders,
    expansions: Complex[Array, "frequency medium rung term"],
    mixing: Complex[Array, "frequency row sender"] | None,
    farthest: Float[Array, ""],
    points: Float[Array, "point dimension"],
    regions: Int[Array, " point"],
    green: Green,
) -> Complex[Array, "frequency row 1+dimension point"]:
    """Most pieces lie within one range of distances from each node. The others take a turn for each range."""

    def weights_of(senders: _Senders) -> Float[Array, "sender node point"]:
        is_heard = (senders.region[:, None, None] == regions) | (regions == _EVERYWHERE)
        return jnp.asarray(senders.weights[..., None] * is_heard)

    last_rung = expansions.shape[2] - 1
    offsets = points.T - poles.nodes[..., None]
    r = jnp.maximum(jnp.sqrt(jnp.sum(offsets**2, axis=2)), farthest * np.exp(-_RUNG * last_rung))
    rung = jnp.clip(jnp.log(farthest / r) / _RUNG, 0, last_rung).astype(np.int32)
    first_rung = rung.min(axis=2, keepdims=True)
    turn_of_pair, inwards = (rung - first_rung) // _RUNGS_IN_A_RANGE, -offsets / r[:, :, None] ** 2
    turns, of_poles, of_planes = turn_of_pair.max(initial=0) + 1, weights_of(poles), weights_of(planes)[:, :1]
    directions = planes.nodes[:, 0]
    depth = directions @ points.T - planes.depth[:, None]

    def pole_waves(expansions: Complex[Array, "medium rung term"]) -> Array:
        def in_one_range(turn: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
            own = expansions[poles.medium[:, None, None], first_rung + _RUNGS_IN_A_RANGE * turn]
            return jax.tree.map(lambda new, old: jnp.where(turn_of_pair == turn, new, old), green(own, r), found)

        value, slope = jax.lax.fori_loop(0, turns, in_one_range, (jnp.zeros(r.shape, complex),) * 2)
        of_nodes = jnp.concatenate([value[:, :, None], slope[:, :, None] * inwards], axis=2)
        return jnp.sum(of_poles[:, :, None] * of_nodes, axis=1)

    def plane_waves(sigma: Complex[Array, "sender 1"]) -> Array:
        factors = jnp.concatenate([jnp.ones_like(sigma), -sigma * directions], axis=1)
        return of_planes * factors[..., None] * outgoing_wave(sigma, depth)[:, None]

    def at_one_frequency(expansions: Array, mixing: Array | None) -> Array:
        waves = jnp.concatenate([pole_waves(expansions), plane_waves(expansions[planes.medium, 0, :1])])
        return waves if mixing is None else jnp.tensordot(mixing, waves, 1)

    return jax.lax.map(lambda own: at_one_frequency(*own), (expansions, mixing))
