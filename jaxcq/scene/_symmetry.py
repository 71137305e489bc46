"""Whether a 3D scene is laid out about an axis, and how near its sources and receivers come to that."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from .._support import modulus, slices
from ..geometry import Axis, Layer, OpenShape, common_axis, lies_about
from ..geometry.revolved import RevolvedInterfaces
from ._initial import InitialPressure
from ._layout import Layout
from ._parts import Parts
from ._sources import PlaneWave, emitters

_FACE_FRACTIONS = np.linspace(0, 1, 17)
_EDGE_FRACTIONS = np.linspace(0, 1, 65)
_PAIRS_AT_A_TIME = 2**21
_LEAST_DECAY = 0.03  # in nepers from one mode to the next; at less, some hundred modes are not enough

Places = Complex[np.ndarray, "*place"]


class OffAxis(NamedTuple):
    """All that sends or hears other modes than the first, which is the same at every azimuth."""

    places: Complex[np.ndarray, " place"]  # of points
    sine: float  # of the largest angle between a plane wave and the axis


def axis_of(parts: Parts) -> Axis | None:
    """Where the regions leave a choice, a source is put on the axis, since it then needs a single mode."""
    if parts.dimension != 3 or not parts.symmetry:
        return None
    points, directions = [np.zeros((0, 3))], [np.zeros((0, 3))]
    for source in parts.sources:
        if isinstance(source, PlaneWave):
            directions.append(np.array([source.direction]))
        elif isinstance(source, InitialPressure):
            points.append(np.mean(source.positions, axis=0, keepdims=True))
        else:
            places = [own.place for own in emitters(source, lambda _: ())]
            points.append(np.mean(places, axis=0, keepdims=True))
    shapes = [region.shape for region in parts.regions]
    has_layer = any(isinstance(shape, Layer) for shape in shapes)
    if has_layer or len(directions) == 1:
        points.append(np.array(parts.receivers.points[:1]))
    return common_axis(shapes, np.vstack(points), np.vstack(directions))


def sources_off_axis(layout: Layout, interfaces: RevolvedInterfaces) -> OffAxis:
    blobs = [own.points for own in layout.emitter_blobs.values()]
    points = np.vstack([layout.emitters[layout.is_point], *blobs])
    sines = modulus(np.cross(layout.emitters[layout.is_plane], interfaces.axis.direction))
    return OffAxis(_off_axis(points, list(layout.emitter_shapes.values()), interfaces), float(sines.max(initial=0)))


def receivers_off_axis(layout: Layout, interfaces: RevolvedInterfaces) -> OffAxis:
    points = np.delete(layout.receivers, list(layout.receiver_shapes), axis=0)
    return OffAxis(_off_axis(points, list(layout.receiver_shapes.values()), interfaces), 0.0)


def ring_distance(first: Places, second: Places) -> Float[np.ndarray, "*place"]:
    """`eta = 2 asinh(|first - second| / (2 sqrt(r r')))`, the distance in the hyperbolic half-plane.

    The distance between points on the two rings vanishes at the azimuth `i eta`, so the mode `m` of the field between
    them falls as `exp(-m eta)`.
    """
    root = np.sqrt(np.maximum(first.real * second.real, 1e-300))
    return np.asarray(2 * np.arcsinh(np.abs(first - second) / (2 * root)))


def meridian_samples(
    interfaces: RevolvedInterfaces, *beside: Complex[np.ndarray, " place"]
) -> tuple[Complex[np.ndarray, " sample"], Int[np.ndarray, " sample"]]:
    """Places all along the meridian, and their edges. They include the nearest to the places close `beside` it."""
    arcs = interfaces.meridian.arcs
    samples, places = [arcs[:, None].point(_EDGE_FRACTIONS).ravel()], np.concatenate(beside)
    edges = [np.arange(len(arcs)).repeat(len(_EDGE_FRACTIONS))]
    for some in slices(len(places), _PAIRS_AT_A_TIME // 16 // max(1, len(arcs))):
        feet = arcs.point(np.clip(arcs.fraction(places[some, None]).real, 0, 1))
        is_close = np.abs(feet - places[some, None]) < arcs.length / len(_EDGE_FRACTIONS)
        samples.append(feet[is_close])
        edges.append(np.nonzero(is_close)[1])
    return np.concatenate(samples), np.concatenate(edges)


def needs_too_many_modes(layout: Layout) -> bool:
    """A source and a receiver do if they lie on nearly the same ring of an interface, away from the axis."""
    interfaces = layout.interfaces
    assert isinstance(interfaces, RevolvedInterfaces)
    both = [find(layout, interfaces).places for find in (sources_off_axis, receivers_off_axis)]
    both = [own[layout.interfaces.distance(interfaces.axis.point(own)) < 2 * _LEAST_DECAY * own.real] for own in both]
    if not all(map(len, both)):
        return False
    samples, _ = meridian_samples(interfaces, *both)
    for some in slices(len(samples), _PAIRS_AT_A_TIME // max(map(len, both))):
        if np.min(sum(ring_distance(samples[some, None], own).min(axis=1) for own in both)) < _LEAST_DECAY:
            return True
    return False


def _off_axis(points: Float[np.ndarray, "point 3"], faces: list[OpenShape], interfaces: RevolvedInterfaces) -> Places:
    axis = interfaces.axis
    on_faces = [face._lattice(_FACE_FRACTIONS) for face in faces if not lies_about(face, axis)]
    places = axis.place(np.vstack([points, *on_faces]))
    return np.unique(places[places.real > interfaces.meridian.contact])
