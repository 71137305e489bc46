"""Discs around items in the complex plane, and around clusters of them."""

import numpy as np
from jaxtyping import Complex, Float

from ..common import Hierarchy, Indices
from ._plane import as_complex, as_pairs


class DiscTree:
    """Each item lies within its radius of its centre. `weights` are as in `Hierarchy`."""

    def __init__(
        self,
        centres: Complex[np.ndarray, " item"],
        radii: Float[np.ndarray, " item"] | float,
        weights: Float[np.ndarray, " item"],
    ) -> None:
        self.clusters = Hierarchy(as_pairs(centres), weights)
        self.centres = [as_complex((low + high) / 2) for low, high in self.clusters.ranges(as_pairs(centres))]
        self.radii: list[Float[np.ndarray, " _cluster"]] = []
        for level, middles in enumerate(self.centres):
            reach = np.abs(centres - middles[self.clusters.cluster_of(level)]) + radii
            self.radii.append(self.clusters.reduce(np.maximum, reach, level))

    def distance(self, level: int, cluster: Indices, z: Complex[np.ndarray, " pair"]) -> Float[np.ndarray, " pair"]:
        """`max(|z - centre| - radius, 0)`: no item of a cluster is nearer than this to its point."""
        return np.maximum(np.abs(z - self.centres[level][cluster]) - self.radii[level][cluster], 0)
