"""The incident field: what each emitter would send to each receiver if its own medium filled all space."""

import dataclasses
import itertools
import warnings

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from .._support import AccuracyWarning, Values, inner, jax_array, modulus, namespace
from ..bem import Accuracy, Rule, Spread, SpreadCollector, mean_rule, rim_crosses
from ..kinds import GeometryKind
from ..planning import Request
from ..scene import Layout

_ERROR_OF_A_CROSSED_RIM = 1e-3


class Incident(eqx.Module):
    """A transducer counts as the mean of the points on it. A plane wave has its phase zero at its reference point."""

    is_plane: Bool[Array, " emitter"]
    region: Int[Array, " emitter"]
    path: Float[Array, "emitter receiver"]  # from the point source, or from the reference point's wavefront
    has_path: Bool[Array, "emitter receiver"]  # not if either is a transducer, or if the field is infinite
    spread: Spread | None  # of the pairs with a transducer
    kind: GeometryKind = eqx.field(static=True)

    @classmethod
    def build(
        cls, request: Request, reference_points: Float[np.ndarray, "emitter dimension"], accuracy: Accuracy
    ) -> "Incident":
        layout, kind, devices = request.layout, request.kind, request.devices
        receivers, shapes = layout.receivers, layout.receiver_shapes
        has_path = ~layout.lie_on_emitters(receivers)
        has_path[[*layout.emitter_shapes, *layout.emitter_blobs]] = has_path[:, list(shapes)] = False
        spread = None
        if layout.emitter_shapes or layout.emitter_blobs or shapes:
            collector = SpreadCollector(has_path.size, accuracy, devices)
            _collect(collector, layout, reference_points)
            _collect_blobs(collector, layout, accuracy)
            _warn_of_crossed_rims(layout, accuracy)
            spread = collector.finish()
        path = direct_paths(layout.is_plane, layout.emitters, receivers, reference_points)
        is_plane, region = jax_array(layout.is_plane), jax_array(layout.emitter_region, np.int32)
        return cls(is_plane, region, jax_array(path), jax_array(has_path), spread, kind)

    def moved(self, emitters: Array, receivers: Array, reference_points: Array) -> "Incident":
        path = direct_paths(self.is_plane, emitters, receivers, reference_points)
        return dataclasses.replace(self, path=jnp.asarray(path))

    def __call__(
        self, sigma: Complex[Array, "frequency region"], density: Float[Array, " region"]
    ) -> Complex[Array, "frequency emitter receiver"]:
        """`exp(-sigma path)` for a plane wave, and `density G(path)` for a point source."""
        is_plane, own = self.is_plane[:, None], sigma[:, self.region, None]
        of_point = self.kind.point_field(own, jnp.where(is_plane, 1, self.path))
        field = jnp.where(self.has_path, jnp.where(is_plane, jnp.exp(-own * self.path), of_point), 0)
        if self.spread is not None:
            field += self.spread(sigma, self.kind.point_field).reshape(field.shape)
        return jnp.where(is_plane, 1, density[self.region, None]) * field


def direct_paths(
    is_plane: Bool[Values, " emitter"],
    emitters: Float[Values, "emitter dimension"],
    receivers: Float[Values, "receiver dimension"],
    reference_points: Float[Values, "emitter dimension"],
) -> Float[Values, "emitter receiver"]:
    """`direction . (receiver - reference point)` for a plane wave, and `|receiver - position|` for a point source.

    A length of zero has no derivative, and no field, so another takes its place.
    """
    xp = namespace(is_plane, emitters, receivers)
    along_wave = inner(receivers - reference_points[:, None], emitters[:, None])
    offsets = receivers - emitters[:, None]
    offsets = xp.where(xp.any(offsets != 0, axis=2, keepdims=True), offsets, 1)
    return xp.where(is_plane[:, None], along_wave, modulus(offsets))


def _collect(
    collector: SpreadCollector,
    layout: Layout,
    reference_points: Float[np.ndarray, "emitter dimension"],
) -> None:
    receivers, shapes = layout.receivers, layout.receiver_shapes
    pairs = np.arange(len(layout.emitters) * len(receivers)).reshape(len(layout.emitters), -1)
    regions = np.broadcast_to(layout.emitter_region[:, None], pairs.shape)
    points = np.setdiff1d(np.arange(len(receivers)), list(shapes))
    point_sources, waves = np.flatnonzero(layout.is_point), np.flatnonzero(layout.is_plane)
    starts = np.asarray(inner(reference_points, layout.emitters))

    for emitter, shape in layout.emitter_shapes.items() if len(points) else ():
        own = emitter, points
        collector.add(collector.to_points(shape, receivers[points]), pairs[own], regions[own], is_plane=False)
    for receiver, shape in shapes.items():
        if len(point_sources):
            distances = collector.to_points(shape, layout.emitters[point_sources])
            collector.add(distances, pairs[point_sources, receiver], regions[point_sources, receiver], is_plane=False)
        if len(waves):
            depths = collector.along(shape, layout.emitters[waves], starts[waves])
            collector.add(depths, pairs[waves, receiver], regions[waves, receiver], is_plane=True)
        for emitter, other in layout.emitter_shapes.items():
            distances = collector.between(other, shape)
            collector.add(distances, pairs[emitter, [receiver]], regions[emitter, [receiver]], is_plane=False)


def _collect_blobs(collector: SpreadCollector, layout: Layout, accuracy: Accuracy) -> None:
    points = np.setdiff1d(np.arange(len(layout.receivers)), list(layout.receiver_shapes))
    for emitter, blobs in layout.emitter_blobs.items():
        centres, first = Rule(blobs.points, blobs.weights), emitter * len(layout.receivers)
        if len(points):
            distances = collector.from_blobs(centres, blobs.width, layout.receivers[points])
            collector.add(distances, first + points, np.full(len(points), blobs.region), is_plane=False)
        for receiver, shape in layout.receiver_shapes.items():
            distances = collector.from_blobs(centres, blobs.width, *mean_rule(shape, accuracy))
            collector.add(distances, np.array([first + receiver]), np.array([blobs.region]), is_plane=False)


def _warn_of_crossed_rims(layout: Layout, accuracy: Accuracy) -> None:
    if accuracy.error >= _ERROR_OF_A_CROSSED_RIM:
        return
    for (emitter, first), (receiver, second) in itertools.product(
        layout.emitter_shapes.items(), layout.receiver_shapes.items()
    ):
        if rim_crosses(first, second):
            source, name = layout.parts.sources[layout.owner[emitter]].name, layout.parts.receivers.names[receiver]
            message = (
                f"Source '{source}' and receiver '{name}' partly overlap, so the direct wave between them may err by "
                f"{_ERROR_OF_A_CROSSED_RIM:g}. Give them the same face, or part them. The scattered field is accurate."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
            return
