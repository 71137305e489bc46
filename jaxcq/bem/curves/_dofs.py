"""The numbering of the unknowns on a 2D mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry.curves import CurveElements, as_complex, as_pairs
from ..common import NO_OBSTACLES, Dofs, Obstacles, Sampling
from ._pairs import foot
from ._polynomials import gauss, shape_functions

MAX_CURVE_DEGREE = 20


@dataclass(frozen=True, eq=False)
class CurveDofs(Dofs):
    """A Neumann basis function is a shape function over the element's length. This makes every block of
    the 2D system dimensionless and of order one, however small the element is.
    """

    elements: CurveElements

    @classmethod
    def number(cls, elements: CurveElements, degree: np.ndarray, obstacles: Obstacles = NO_OBSTACLES) -> "CurveDofs":
        on_soft, on_hard, buried = obstacles.marks(elements)
        nodes = _split_nodes(elements, obstacles.regions)
        free = ~buried[:, None] & ~np.isin(nodes, nodes[on_soft & ~buried])
        hats = np.full(nodes.shape, -1)
        hats[free] = np.unique(nodes[free], return_inverse=True)[1]

        def consecutive(present: np.ndarray, first: int) -> np.ndarray:
            return np.where(present, first - 1 + np.cumsum(present).reshape(present.shape), -1)

        order = np.arange(degree.max(initial=0) + 1)
        hat_count = hats.max(initial=-1) + 1
        bubbles = consecutive((order[1:] <= degree[:, None]) & ~(on_soft | buried)[:, None], hat_count)
        first = int(hat_count + np.sum(bubbles >= 0))
        neumann = consecutive((order <= degree[:, None]) & ~(on_hard | buried)[:, None], first)
        return cls(elements, degree, np.hstack([hats, bubbles]), neumann, first, first + int(np.sum(neumann >= 0)))

    def functions(self, trace: int, degree: int) -> int:
        return degree + 2 - trace

    def sample(self, members: np.ndarray, exactness: int) -> Sampling:
        s, weights = gauss(exactness // 2 + 1)
        points, normals = (part[members] for part in self.elements.sample(s))
        neumann, dirichlet = shape_functions(s, self.neumann.shape[1] - 1)
        normals, flips = normals * self.elements.length[members, None], np.ones(self.dirichlet[members].shape)
        return Sampling(as_pairs(points), as_pairs(normals), np.ones(points.shape), weights, dirichlet, neumann, flips)

    def trace_at(self, point: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        end, shift, gap, _ = foot(self.elements, np.full(len(members), as_complex(point)), members)
        k = np.abs(gap).argmin()
        values = shape_functions(np.array([end[k] + shift[k]]), self.neumann.shape[1] - 1)[1][0]
        return self.dirichlet[members[k]], values, float(abs(gap[k]))


def _split_nodes(elements: CurveElements, obstacles: Sequence[int]) -> np.ndarray:
    """Where obstacles cut the neighbourhood of a vertex into separate wedges, give each its own node."""
    nodes, fresh = elements.nodes.copy(), elements.nodes.max(initial=0) + 1
    for vertex, star in enumerate(elements.interfaces.stars if len(obstacles) else []):
        blocked = np.isin(star.regions, obstacles)
        if blocked.sum() > 1:
            wedges = (np.cumsum(blocked) - blocked) % blocked.sum()
            for edge, wedge in zip(star.edges, wedges, strict=True):
                nodes[(elements.edge == edge)[:, None] & (elements.nodes == vertex)] = fresh + wedge
            fresh += blocked.sum()
    return nodes
