"""Discs around items in the complex plane, and around clusters of them."""

import numpy as np

from ..common import Hierarchy
from ._plane import as_complex, as_pairs


class DiscTree:
    """Each item lies within its radius of its centre. `weights` are as in `Hierarchy`."""

    def __init__(self, centres: np.ndarray, radii: np.ndarray | float, weights: np.ndarray) -> None:
        self.clusters = clusters = Hierarchy(as_pairs(centres), weights)
        self.centres = [as_complex((low + high) / 2) for low, high in clusters.ranges(as_pairs(centres))]
        self.radii = [
            clusters.reduce(np.maximum, np.abs(centres - middles[clusters.cluster_of(level)]) + radii, level)
            for level, middles in enumerate(self.centres)
        ]

    def distance(self, level: int, cluster: np.ndarray, z: np.ndarray) -> np.ndarray:
        """No item of a cluster is nearer than this to its point."""
        return np.maximum(np.abs(z - self.centres[level][cluster]) - self.radii[level][cluster], 0)
