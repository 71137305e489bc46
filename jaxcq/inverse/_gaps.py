"""The gaps between outlines that move, as linear limits on a step."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.spatial import KDTree

from .._support import inner
from ..geometry import Boundary, boundary_of, is_closed
from ..model import Motion
from ..scene import Scene
from ._unknowns import Unknowns, Vector

_LEAST_GAP = 0.01  # of the smaller shape's size; a narrower one needs a fine mesh
_USABLE = 0.9  # of the rest of a gap, in one step
_REACH = 2.0  # in sizes of the smaller shape: no step closes a wider gap
_RESOLVED = 3.0  # spacings of the samples, beyond which their distance is that of the outlines
_MOST_POINTS = 200  # of one outline, towards one other


class Gaps(NamedTuple):
    """A step must keep `closing step <= room`."""

    closing: Float[np.ndarray, "gap unknown"]
    room: Float[np.ndarray, " gap"]


def gaps_at(unknowns: Unknowns, x: Vector, scene: Scene, count: int) -> Gaps:
    """The `scene` is that of `x`. The step has `count` entries, of which those of `x` come first."""
    closed = [k + 1 for k, region in enumerate(scene.regions) if is_closed(region.shape)]
    closing, room = [np.zeros((0, len(unknowns.of_shapes)))], [np.zeros(0)]
    if unknowns.moving and len(closed) > 1:
        motion, reshaped = unknowns.motion(x, scene), {*unknowns.free, *unknowns.moved_by("radii")}
        samples = {region: boundary_of(scene.regions[region - 1].shape) for region in closed}
        boxes = {region: (own.points.min(axis=0), own.points.max(axis=0)) for region, own in samples.items()}
        sizes = {region: own.volume ** (1 / scene.dimension) for region, own in samples.items()}
        for first, second in itertools.permutations(closed, 2):
            size = min(sizes[first], sizes[second])
            apart = np.maximum(boxes[first][0] - boxes[second][1], boxes[second][0] - boxes[first][1]).max()
            if apart > _REACH * size or motion.velocities.keys().isdisjoint((first, second)):
                continue
            if second not in unknowns.bodies.touching(first) or not reshaped.isdisjoint((first, second)):
                speeds, widths = _between(motion, first, samples[first], second, samples[second])
                closing.append(speeds)
                room.append(_USABLE * np.maximum(0, widths - _LEAST_GAP * size))
    by_all = np.zeros((sum(map(len, room)), count))
    by_all[:, unknowns.of_shapes] = np.vstack(closing)
    return Gaps(by_all, np.concatenate(room))


def _between(
    motion: Motion, first: int, own: Boundary, second: int, other: Boundary
) -> tuple[Float[np.ndarray, "gap unknown"], Float[np.ndarray, " gap"]]:
    """How fast some points of the first outline near the second, and how far they are from it."""
    distances, nearest = KDTree(other.points).query(own.points)
    chosen = np.argsort(distances)[:_MOST_POINTS]
    points, feet, normals = own.points[chosen], other.points[nearest[chosen]], other.normals[nearest[chosen]]
    across = np.sign(np.median(inner(feet - points, normals))) * normals
    is_resolved = distances[chosen, None] > _RESOLVED * other.spacing
    towards = np.where(is_resolved, (feet - points) / np.maximum(distances[chosen, None], 1e-300), across)
    speeds = np.zeros((len(points), motion.unknowns))
    for region, places, sign in ((first, points, 1), (second, feet, -1)):
        if region in motion.velocities:
            speeds += sign * motion.velocities[region](places, towards)
    return speeds, np.asarray(inner(feet - points, towards))
