"""The numbering of the unknowns on triangles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Complex, Float, Int

from ..._support import components
from ...geometry.surfaces import CENTRE, Chart, Triangles
from ..common import DIRICHLET, NO_OBSTACLES, Dofs, Obstacles, Sampling, Slopes, evaluation, numbered
from ._polynomials import dirichlet_maps, mode_count, shape_functions, triangle_rule

MAX_SURFACE_DEGREE = 12


@dataclass(frozen=True, eq=False)
class SurfaceDofs(Dofs):
    """An edge takes the lowest degree of its triangles.

    A Neumann function times the area element is a shape function times `neumann_weight`, which has the size of the
    triangle. All blocks of the system then scale alike, and stretching a sphere costs no accuracy.
    """

    elements: Triangles
    flips: Float[np.ndarray, "triangle dirichlet_function"]  # -1 if a side opposes its edge and the function is odd

    @classmethod
    def number(
        cls, elements: Triangles, degree: Int[np.ndarray, " triangle"], obstacles: Obstacles = NO_OBSTACLES
    ) -> "SurfaceDofs":
        on_soft, on_hard, buried = obstacles.element_masks(elements)
        dirichlet, flips = _number_dirichlet(elements, degree, obstacles.regions, on_soft, buried)
        dirichlet_count = int(dirichlet.max(initial=-1) + 1)
        within_degree = np.arange(mode_count(degree.max(initial=0))) < mode_count(degree)[:, None]
        has_neumann = within_degree & ~(on_hard | buried)[:, None]
        return cls(
            elements=elements,
            degree=degree,
            dirichlet=dirichlet,
            neumann=numbered(has_neumann, dirichlet_count),
            dirichlet_count=dirichlet_count,
            count=dirichlet_count + int(has_neumann.sum()),
            flips=flips,
        )

    @property
    def highest_degree(self) -> int:
        return int(self.degree.max())

    def functions(self, trace: int, degree: int) -> int:
        return int(mode_count(degree + 1 if trace == DIRICHLET else degree))

    @cached_property
    def neumann_scale(self) -> Float[np.ndarray, " triangle"]:
        return np.sqrt(self.elements.area) / self.elements.patches.chart(CENTRE.T[:, None]).stretch[:, 0]

    def neumann_weight(self, members: Int[np.ndarray, " member"], chart: Chart) -> Float[np.ndarray, " member #point"]:
        """The chart's stretch, scaled so that it is the root of the triangle's area at its centre."""
        return self.neumann_scale[members, None] * chart.stretch

    def sample(self, members: Int[np.ndarray, " member"], exactness: int) -> Sampling:
        at, weights = triangle_rule(exactness // 2 + 1)
        chart = self.elements.patches.take(members).chart(at[:, None])
        points, normals = (np.moveaxis(values, 0, 2) for values in np.broadcast_arrays(chart.x, chart.normal))
        neumann, dirichlet = shape_functions(at, self.highest_degree)
        return Sampling(
            points=points,
            normals=normals,
            neumann_weight=np.broadcast_to(self.neumann_weight(members, chart), points.shape[:2]),
            weights=weights,
            dirichlet=dirichlet,
            neumann=neumann,
            flips=self.flips[members],
        )

    def slopes(self, members: Int[np.ndarray, " member"], exactness: int) -> Slopes:
        """With the chart's derivatives `Q R`, the tangents are `Q`, and `R^-T` gives the slopes along them."""
        at, _ = triangle_rule(exactness // 2 + 1)
        chart = self.elements.patches.take(members).chart(at[:, None])
        _, first, second = np.broadcast_arrays(chart.x, chart.first, chart.second)
        tangents, triangular = np.linalg.qr(np.moveaxis(np.stack([first, second], axis=-1), 0, 2))
        modes, _ = shape_functions(at, self.highest_degree)
        by_coordinate = np.einsum("cfm,qm->qcf", dirichlet_maps(self.highest_degree)[1], modes)
        functions = np.linalg.inv(triangular).swapaxes(2, 3) @ by_coordinate
        return Slopes(np.moveaxis(tangents, 3, 0), np.moveaxis(functions, 2, 0))

    def traces(
        self,
        solution: Complex[np.ndarray, "frequency unknown set"],
        triangle: Int[np.ndarray, " point"],
        at: Float[np.ndarray, "point 3"],
    ) -> list[Complex[np.ndarray, "frequency point set"]]:
        """The Dirichlet and the Neumann trace, at barycentric coordinates on some triangles."""
        frequencies, _, sets = solution.shape
        neumann, dirichlet = shape_functions(at.T, self.highest_degree)
        chart = self.elements.patches.take(triangle).chart(at.T[..., None])
        neumann = neumann * self.neumann_weight(triangle, chart) / np.linalg.norm(chart.normal, axis=0)
        dirichlet = dirichlet * self.flips[triangle]
        by_unknown = solution.swapaxes(0, 1).reshape(self.count, -1)
        found = []
        for numbers, functions in ((self.dirichlet, dirichlet), (self.neumann, neumann)):
            values = evaluation(numbers[triangle], functions[:, None], self.count) @ by_unknown
            found.append(values.reshape(len(at), frequencies, sets).swapaxes(0, 1))
        return found

    def traces_at(
        self, points: Float[np.ndarray, "pair 3"], element: Int[np.ndarray, " pair"]
    ) -> tuple[Float[np.ndarray, "pair dirichlet_function"], Float[np.ndarray, " pair"]]:
        feet, distances = self.elements.patches.take(element).nearest(points)
        _, dirichlet = shape_functions(feet.T, self.highest_degree)
        return dirichlet * self.flips[element], distances


def _number_dirichlet(
    mesh: Triangles,
    degree: Int[np.ndarray, " triangle"],
    obstacles: Sequence[int],
    on_soft: Bool[np.ndarray, " triangle"],
    buried: Bool[np.ndarray, " triangle"],
) -> tuple[Int[np.ndarray, "triangle function"], Float[np.ndarray, "triangle function"]]:
    """The numbers and the flips of the shape functions: the hats, then for each degree the sides' and the interior's.

    A function's key names the vertex, the edge or the triangle that owns it, and its place there. Functions with the
    same key are one unknown.
    """
    corner, edge = _glue(mesh, obstacles)
    has_dirichlet = ~(on_soft | buried)
    edge_degree = np.full(edge.size, degree.max(initial=0))
    np.minimum.at(edge_degree, edge, np.where(has_dirichlet[:, None] & ~mesh.is_free, degree[:, None], -1))

    at_free_side = mesh.is_free | np.roll(mesh.is_free, 1, axis=1)  # the trace vanishes where a surface ends
    is_fixed = np.isin(corner, corner[(on_soft & ~buried)[:, None] | at_free_side]) | buried[:, None]
    keys = [np.where(is_fixed, -1, corner)]
    flips = [np.ones(corner.shape)]
    for k in range(1, degree.max(initial=0) + 1):
        first_key = 2 * edge.size * k * k  # beyond those of all lower degrees
        keys.append(np.where(edge_degree[edge] >= k, first_key + edge, -1))
        flips.append(np.where(mesh.forward, 1.0, (-1.0) ** (k - 1)))

        interior = first_key + edge.size + (k - 1) * np.arange(len(mesh))[:, None] + np.arange(k - 1)
        keys.append(np.where((has_dirichlet & (degree >= k))[:, None], interior, -1))
        flips.append(np.ones(interior.shape))
    numbers = np.hstack(keys)
    present = numbers >= 0
    numbers[present] = np.unique(numbers[present], return_inverse=True)[1]
    return numbers, np.hstack(flips)


def _glue(
    mesh: Triangles, obstacles: Sequence[int]
) -> tuple[Int[np.ndarray, "triangle 3"], Int[np.ndarray, "triangle 3"]]:
    """Label the corners and the sides across which the field is continuous: through fluid only.

    Both are numbered `3 triangle + k`, and side `k` runs from corner `k` to the next.
    """
    one, other, _, ahead = mesh.sectors
    region = mesh.regions[one // 3, ahead.astype(int)]
    is_fluid = ~np.isin(region, obstacles)
    one, other = one[is_fluid], other[is_fluid]

    def corners_along_edge(side: Int[np.ndarray, " sector"]) -> Int[np.ndarray, " 2*sector"]:
        own_start = side
        own_end = side // 3 * 3 + (side + 1) % 3
        forward = mesh.forward.ravel()[side]
        return np.concatenate([np.where(forward, own_start, own_end), np.where(forward, own_end, own_start)])

    count = 3 * len(mesh)
    corners = components(count, corners_along_edge(one), corners_along_edge(other))
    sides = components(count, one, other)
    return corners.reshape(-1, 3), sides.reshape(-1, 3)
