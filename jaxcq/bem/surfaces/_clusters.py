"""Clusters of triangles. Each lies on one interface, and each pair of them has one panel of distances."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import groups
from ...geometry.surfaces import CENTRE, CORNERS, MIDDLES, Triangles, norm


class Cluster(NamedTuple):
    """Some triangles, and a ball around them."""

    members: Int[np.ndarray, " member"]
    centre: Float[np.ndarray, "3"]
    radius: float


class Clustering:
    """Makes the clusters of the triangles that bound some region."""

    def __init__(self, mesh: Triangles, signs: Int[np.ndarray, "region triangle"]) -> None:
        self._mesh = mesh
        self.bounds: Bool[np.ndarray, "region triangle"] = signs != 0
        self.triangles = np.flatnonzero(self.bounds.any(axis=0))
        at = np.vstack([CORNERS, MIDDLES, CENTRE]) if mesh.sagitta.any() else CORNERS
        self._samples = np.ascontiguousarray(np.moveaxis(mesh.patches.points(at), 2, 0))

    @cached_property
    def diameter(self) -> float:
        """Of a ball around all triangles."""
        return 2 * self._cluster(self.triangles).radius

    @cached_property
    def interfaces(self) -> list[Cluster]:
        """The largest clusters."""
        bounds = self.bounds[:, self.triangles]
        first_region, last_region = bounds.argmax(axis=0), bounds[::-1].argmax(axis=0)
        return [self._cluster(self.triangles[own]) for own in groups(first_region, last_region)]

    def split(self, clusters: list[Cluster], diameter: float) -> Iterator[Cluster]:
        """Halve along the longest axis, until each cluster fits in a ball of this diameter or is a single triangle."""
        for cluster in clusters:
            if len(cluster.members) == 1 or 2 * cluster.radius <= diameter:
                yield cluster
                continue
            centres = self._mesh.centres[cluster.members].T.copy()
            along_longest_axis = centres[np.ptp(centres, axis=1).argmax()]
            halves = np.array_split(cluster.members[np.argsort(along_longest_axis, kind="stable")], 2)
            yield from self.split([self._cluster(half) for half in halves], diameter)

    def _cluster(self, members: Int[np.ndarray, " member"]) -> Cluster:
        x = self._samples.take(members, axis=1).reshape(3, -1)
        centre = (x.min(axis=1) + x.max(axis=1)) / 2
        between_samples = self._mesh.sagitta[members].max() / 5
        return Cluster(members, centre, norm(x.T - centre).max() + between_samples)
