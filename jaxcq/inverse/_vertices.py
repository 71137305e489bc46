"""The corners of a scene's polygons, or the vertices of its meshes, and how the sides between them follow."""

import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array

from .._support import merge_points, slices
from ..geometry import Polygon, Shape, Surface
from ..scene import Layout, coordinates, corner_chains, corner_rows

Points = Float[np.ndarray, "point dimension"]

_PAIRS_AT_A_TIME = 2**19
_ON_A_SIDE = 1e-3  # of its size: a point that is farther away lies on a hole


class Vertices(NamedTuple):
    """A vertex that several regions share is one row. A *side* is a segment in 2D, and a flat triangle in 3D."""

    start: Points
    rows: dict[int, list[int]]  # of each region's own vertices
    given: dict[int, Int[np.ndarray, " vertex"]]  # the rows that make up its shape, in their order there
    sides: dict[int, Int[np.ndarray, "side dimension"]]

    @classmethod
    def of(cls, layout: Layout) -> "Vertices":
        if layout.parts.dimension == 2:
            chains = {k + 1: np.array(chain) for k, chain in corner_chains(layout).items()}
            sides = {region: np.column_stack([chain, np.roll(chain, -1)]) for region, chain in chains.items()}
            rows = {k + 1: own for k, own in corner_rows(layout).items()}
            return cls(np.asarray(coordinates(layout).vertices), rows, chains, sides)
        shapes = {k + 1: region.shape for k, region in enumerate(layout.parts.regions)}
        meshes = {k: own for k, own in shapes.items() if isinstance(own, Surface) and _is_solved_as_given(own)}
        points = np.vstack([np.zeros((0, 3)), *(mesh.vertices for mesh in meshes.values())])
        if not meshes:
            return cls(points, {}, {}, {})
        distinct, numbers = merge_points(points, layout.interfaces.snap)
        ends = np.cumsum([len(mesh.vertices) for mesh in meshes.values()])
        given = dict(zip(meshes, np.split(numbers, ends[:-1]), strict=True))
        sides = {region: given[region][np.array(mesh.triangles)] for region, mesh in meshes.items()}
        return cls(points[distinct], {region: np.unique(own).tolist() for region, own in sides.items()}, given, sides)

    def moved(self, region: int, shape: Shape, vertices: Points) -> Shape:
        """A side on which a neighbour's vertex has moved bends there."""
        own = self.given.get(region)
        if own is None or np.array_equal(vertices[own], self.start[own]):
            return shape
        if isinstance(shape, Surface):
            return dataclasses.replace(shape, vertices=vertices[own].tolist())
        return Polygon(vertices[own].tolist(), getattr(shape, "holes", ()))

    def hats(self, region: int, vertices: Points, points: Points) -> csr_array:
        """How far each point on a region's outline moves with each vertex: (point, vertex)."""
        sides = self.sides[region]
        origins, spans = vertices[sides[:, 0]], vertices[sides[:, 1:]] - vertices[sides[:, :1]]
        inverses, sizes = np.linalg.pinv(spans), np.linalg.norm(spans, axis=2).max(axis=1)
        nearest, weights = np.zeros(len(points), int), np.zeros((len(points), sides.shape[1]))
        for some in slices(len(points), _PAIRS_AT_A_TIME // len(sides)):
            offsets = points[some] - origins[:, None]
            along = offsets @ inverses
            barycentric = np.concatenate([1 - along.sum(axis=2, keepdims=True), along], axis=2)
            beside = np.linalg.norm(offsets - along @ spans, axis=2) / sizes[:, None]
            distances = beside + np.maximum(0, -barycentric.min(axis=2))
            nearest[some], own = distances.argmin(axis=0), np.arange(some.stop - some.start)
            weights[some] = barycentric[nearest[some], own] * (distances.min(axis=0) < _ON_A_SIDE)[:, None]
        entries = np.arange(len(points)).repeat(sides.shape[1]), sides[nearest].ravel()
        return csr_array((weights.ravel(), entries), shape=(len(points), len(vertices)))


def _is_solved_as_given(mesh: Surface) -> bool:
    return len(mesh.triangles[0]) == 3 and not mesh.simplify
