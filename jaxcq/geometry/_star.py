"""The neighbourhood of a vertex in 2D, or of an edge in 3D."""

from typing import NamedTuple

import numpy as np


class Star(NamedTuple):
    """The edges that meet at one vertex, anticlockwise, and the sector that follows each."""

    edges: np.ndarray
    ends: np.ndarray  # 0 where the edge starts at the vertex, 1 where it ends there
    regions: np.ndarray
    angles: np.ndarray
