"""The numbering of the unknowns on triangles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._support import components
from ...geometry.surfaces import CENTRE, Chart, Triangles
from ..common import NO_OBSTACLES, Dofs, Obstacles, Sampling, evaluation
from ._polynomials import shape_functions, size, triangle_rule

MAX_SURFACE_DEGREE = 12


@dataclass(frozen=True, eq=False)
class SurfaceDofs(Dofs):
    """An edge takes the lowest degree of its triangles.

    A Neumann function times the area element is a shape function times `neumann_weight`, which has the size of the
    triangle. All blocks of the system then scale alike, and stretching a sphere costs no accuracy.
    """

    elements: Triangles
    flips: np.ndarray  # like `dirichlet`: -1 where a side runs against its edge and the function is odd

    @classmethod
    def number(cls, elements: Triangles, degree: np.ndarray, obstacles: Obstacles = NO_OBSTACLES) -> "SurfaceDofs":
        on_soft, on_hard, buried = obstacles.marks(elements)
        corner, edge = _glue(elements, obstacles.regions)
        edge_degree = np.full(edge.size, MAX_SURFACE_DEGREE * 10)
        np.minimum.at(edge_degree, edge, np.where(on_soft | buried, -1, degree)[:, None])

        # A function's key names the vertex, the edge or the triangle that owns it, and its place there.
        fixed = np.isin(corner, corner[on_soft & ~buried]) | buried[:, None]
        keys, flips = [np.where(fixed, -1, corner)], [np.ones(corner.shape)]
        for k in range(1, degree.max(initial=0) + 1):
            first = 2 * edge.size * k * k
            own = first + edge.size + (k - 1) * np.arange(len(degree))[:, None] + np.arange(k - 1)
            keys += [np.where(edge_degree[edge] >= k, first + edge, -1)]
            keys += [np.where(((degree >= k) & ~on_soft & ~buried)[:, None], own, -1)]
            flips += [np.where(elements.forward, 1.0, (-1.0) ** (k - 1)), np.ones(own.shape)]
        dirichlet = np.hstack(keys)
        dirichlet[dirichlet >= 0] = np.unique(dirichlet[dirichlet >= 0], return_inverse=True)[1]
        split = int(dirichlet.max(initial=-1) + 1)
        present = (np.arange(size(degree.max(initial=0))) < size(degree)[:, None]) & ~(on_hard | buried)[:, None]
        neumann = np.where(present, split - 1 + np.cumsum(present).reshape(present.shape), -1)
        return cls(elements, degree, dirichlet, neumann, split, split + int(present.sum()), np.hstack(flips))

    def functions(self, trace: int, degree: int) -> int:
        return int(size(degree + 1 - trace))

    @cached_property
    def _scale(self) -> np.ndarray:
        return np.sqrt(self.elements.area) / self.elements.patches.chart(CENTRE.T[:, None]).stretch[:, 0]

    def neumann_weight(self, members: np.ndarray, chart: Chart) -> np.ndarray:
        return self._scale[members, None] * chart.stretch

    def sample(self, members: np.ndarray, exactness: int) -> Sampling:
        at, weights = triangle_rule(exactness // 2 + 1)
        chart = self.elements.patches.take(members).chart(at[:, None])
        points, normals = (np.moveaxis(part, 0, 2) for part in np.broadcast_arrays(chart.x, chart.normal))
        neumann_weight = np.broadcast_to(self.neumann_weight(members, chart), points.shape[:2])
        neumann, dirichlet = shape_functions(at, int(self.degree.max()))
        return Sampling(points, normals, neumann_weight, weights, dirichlet, neumann, self.flips[members])

    def traces(self, solution: np.ndarray, triangle: np.ndarray, at: np.ndarray) -> list[np.ndarray]:
        """From coefficients (frequency, unknown, set) to both traces (frequency, point, set) at points (point, 3)."""
        neumann, dirichlet = shape_functions(at.T, int(self.degree.max()))
        chart = self.elements.patches.take(triangle).chart(at.T[..., None])
        neumann = neumann * self.neumann_weight(triangle, chart) / np.linalg.norm(chart.normal, axis=0)
        flat, found = solution.swapaxes(0, 1).reshape(self.count, -1), []
        for numbers, functions in ((self.dirichlet, dirichlet * self.flips[triangle]), (self.neumann, neumann)):
            values = evaluation(numbers[triangle], functions[:, None], self.count) @ flat
            found.append(values.reshape(len(at), len(solution), solution.shape[2]).swapaxes(0, 1))
        return found

    def trace_at(self, point: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        mesh = self.elements
        apart = np.linalg.norm(mesh.centres[members] - point, axis=1)
        near = members[apart - mesh.radii[members] <= apart.min()]
        foot, distance = mesh.patches.take(near).nearest(np.tile(point, (len(near), 1)))
        k = distance.argmin()
        values = shape_functions(foot[k, :, None], int(self.degree.max()))[1][0]
        return self.dirichlet[near[k]], values * self.flips[near[k]], float(distance[k])


def _glue(mesh: Triangles, obstacles: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Label the corners and the sides (triangle, 3) across which the field is continuous: through fluid only."""
    one, other, _, ahead = mesh.sectors
    fluid = ~np.isin(mesh.regions[one // 3, ahead.astype(int)], obstacles)
    one, other, forward = one[fluid], other[fluid], mesh.forward.ravel()

    def ends(side: np.ndarray) -> np.ndarray:
        return np.concatenate([side // 3 * 3 + (side + (forward[side] == high)) % 3 for high in (False, True)])

    count = 3 * len(mesh)
    return components(count, ends(one), ends(other)).reshape(-1, 3), components(count, one, other).reshape(-1, 3)
