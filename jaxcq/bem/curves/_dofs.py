"""The numbering of the unknowns on a 2D mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from ...geometry.curves import CurveElements, as_complex, as_pairs
from ..common import DIRICHLET, NO_OBSTACLES, Dofs, Obstacles, Sampling, Slopes, numbered
from ._pairs import foot
from ._polynomials import derivative_map, gauss, shape_functions

MAX_CURVE_DEGREE = 20


@dataclass(frozen=True, eq=False)
class CurveDofs(Dofs):
    """A Neumann basis function is a shape function over the element's length. This makes every block of
    the 2D system dimensionless and of order one, however small the element is.
    """

    elements: CurveElements

    @classmethod
    def number(
        cls,
        elements: CurveElements,
        degree: Int[np.ndarray, " element"],
        obstacles: Obstacles = NO_OBSTACLES,
        loose_ends: Sequence[int] = (),
    ) -> "CurveDofs":
        """The hats of the nodes come first, then the Dirichlet bubbles of the elements, then the Neumann functions.

        At the vertices that are `loose_ends`, each element has a hat of its own.
        """
        on_soft, on_hard, buried = obstacles.element_masks(elements)
        nodes = _split_nodes(elements, obstacles.regions)
        is_loose = np.isin(elements.nodes, loose_ends)
        nodes[is_loose] = nodes.max(initial=0) + 1 + np.arange(is_loose.sum())
        is_free = ~buried[:, None] & ~np.isin(nodes, nodes[on_soft & ~buried])
        is_free &= is_loose | (np.bincount(elements.nodes.ravel())[elements.nodes] > 1)  # it vanishes at other ends
        hats = np.full(nodes.shape, -1)
        hats[is_free] = np.unique(nodes[is_free], return_inverse=True)[1]
        hat_count = hats.max(initial=-1) + 1

        within_degree = np.arange(degree.max(initial=0) + 1) <= degree[:, None]
        has_bubble = within_degree[:, 1:] & ~(on_soft | buried)[:, None]
        has_neumann = within_degree & ~(on_hard | buried)[:, None]
        dirichlet_count = int(hat_count + has_bubble.sum())
        return cls(
            elements=elements,
            degree=degree,
            dirichlet=np.hstack([hats, numbered(has_bubble, hat_count)]),
            neumann=numbered(has_neumann, dirichlet_count),
            dirichlet_count=dirichlet_count,
            count=dirichlet_count + int(has_neumann.sum()),
        )

    @property
    def highest_degree(self) -> int:
        return self.neumann.shape[1] - 1

    def functions(self, trace: int, degree: int) -> int:
        return degree + 2 if trace == DIRICHLET else degree + 1

    def sample(self, members: Int[np.ndarray, " member"], exactness: int) -> Sampling:
        s, weights = gauss(exactness // 2 + 1)
        points, normals = (values[members] for values in self.elements.sample(s))
        neumann, dirichlet = shape_functions(s, self.highest_degree)
        return Sampling(
            points=as_pairs(points),
            normals=as_pairs(normals * self.elements.length[members, None]),
            neumann_weight=np.ones(points.shape),
            weights=weights,
            dirichlet=dirichlet,
            neumann=neumann,
            flips=np.ones(self.dirichlet[members].shape),
        )

    def slopes(self, members: Int[np.ndarray, " member"], exactness: int) -> Slopes:
        s, _ = gauss(exactness // 2 + 1)
        velocity = 1j * self.elements.sample(s)[1][members] * self.elements.length[members, None]
        functions, signs = derivative_map(self.highest_degree)
        by_parameter = signs * shape_functions(s, self.highest_degree)[0][:, functions]
        speed = np.abs(velocity)
        return Slopes(as_pairs(velocity / speed)[None], (by_parameter / speed[..., None])[None])

    def traces_at(
        self, points: Float[np.ndarray, "pair 2"], element: Int[np.ndarray, " pair"]
    ) -> tuple[Float[np.ndarray, "pair dirichlet_function"], Float[np.ndarray, " pair"]]:
        feet = foot(self.elements, as_complex(points), element)
        _, dirichlet = shape_functions(feet.end + feet.shift, self.highest_degree)
        return dirichlet, np.abs(feet.gap)


def _split_nodes(elements: CurveElements, obstacles: Sequence[int]) -> Int[np.ndarray, "element 2"]:
    """Where obstacles cut the neighbourhood of a vertex into separate wedges, give each its own node."""
    nodes = elements.nodes.copy()
    if not len(obstacles):
        return nodes
    next_node = elements.nodes.max(initial=0) + 1
    for vertex, star in enumerate(elements.interfaces.stars):
        blocked = np.isin(star.regions, obstacles)
        wedge_count = blocked.sum()
        if wedge_count > 1:
            wedges = (np.cumsum(blocked) - blocked) % wedge_count
            for edge, wedge in zip(star.parts, wedges, strict=True):
                nodes[(elements.edge == edge)[:, None] & (elements.nodes == vertex)] = next_node + wedge
            next_node += wedge_count
    return nodes
