"""What every closed shape has, in 2D or in 3D: an inside, and points on its boundary."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ._skeleton import Shape
from .common import Layer, OpenShape
from .curves import Arcs, Figure, as_complex, as_pairs, contains, loops
from .revolved import Revolved, as_solids
from .surfaces import AnySolid, Solid, boundary, holds, lattice

Points = Float[np.ndarray, "point dimension"]

_ON_A_LOOP = 256
_ON_A_SURFACE = 3000


class Boundary(NamedTuple):
    """Points that are spread about evenly over a shape's boundary. In 2D they run round each of its loops in turn."""

    points: Points
    normals: Points  # of unit length, out of the shape
    measures: Float[np.ndarray, " point"]  # the length or area that each stands for

    @property
    def centroid(self) -> Float[np.ndarray, " dimension"]:
        """Of the inside, by the divergence theorem."""
        origin = self.points.mean(axis=0)
        return np.asarray(origin + self._flux @ (self.points - origin) / (len(origin) + 1) / self.volume)

    @property
    def volume(self) -> float:
        """Or the area, in 2D."""
        return float(self._flux.sum() / self.points.shape[1])

    @property
    def spacing(self) -> float:
        return float(self.measures.max() ** (1 / (self.points.shape[1] - 1)))

    @property
    def _flux(self) -> Float[np.ndarray, " point"]:
        return np.asarray(self.measures * np.sum((self.points - self.points.mean(axis=0)) * self.normals, axis=1))


def is_closed(shape: Shape) -> bool:
    return not isinstance(shape, Layer | OpenShape)


def boundary_of(shape: Shape) -> Boundary:
    if isinstance(shape, Figure) and shape.dimension == 2:
        parts = [_along(loop) for loop in loops(shape)]
        return Boundary(*map(np.concatenate, zip(*parts, strict=True)))
    mesh = boundary(_solid(shape))
    steps = math.ceil(math.sqrt(_ON_A_SURFACE / len(mesh)))
    nodes, triangles = lattice(steps)
    chart = mesh.patches.chart(nodes[triangles].mean(axis=1).T[:, None])
    points, normals = (np.moveaxis(own, 0, 2).reshape(-1, 3) for own in np.broadcast_arrays(chart.x, chart.normal))
    stretch = np.linalg.norm(normals, axis=1)
    return Boundary(points, normals / stretch[:, None], stretch / (2 * steps**2))


def lie_inside(shape: Shape, points: Points) -> Bool[np.ndarray, " point"]:
    if isinstance(shape, Figure) and shape.dimension == 2:
        return contains(shape, as_complex(points))
    return holds(_solid(shape), points)


def _solid(shape: Shape) -> AnySolid:
    assert isinstance(shape, Solid | Revolved)
    return as_solids([shape], ["the shape"])[0]


def _along(loop: Arcs) -> Boundary:
    counts = np.ceil(_ON_A_LOOP * loop.length / loop.length.sum()).astype(int)
    edge = np.arange(len(loop)).repeat(counts)
    fractions = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    velocity = loop[edge].velocity(fractions)
    measures = np.abs(velocity) * (loop.length / counts)[edge]
    return Boundary(as_pairs(loop[edge].point(fractions)), as_pairs(-1j * velocity / np.abs(velocity)), measures)
