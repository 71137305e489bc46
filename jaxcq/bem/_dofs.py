"""The numbering of the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geometry._mesh import Elements


@dataclass(frozen=True, eq=False)
class Dofs:
    """The numbers of the unknowns: all Dirichlet ones, then all Neumann ones. -1 marks none.

    A Neumann basis function is a shape function over the element's length. This makes every block of
    the 2D system dimensionless and of order one, however small the element is.
    """

    elements: Elements
    degree: np.ndarray  # (element,)
    dirichlet: np.ndarray  # (element, max degree + 2)
    neumann: np.ndarray  # (element, max degree + 1)
    dirichlet_count: int
    count: int

    @classmethod
    def number(
        cls, elements: Elements, degree: np.ndarray, soft: Sequence[int] = (), hard: Sequence[int] = ()
    ) -> "Dofs":
        """The Dirichlet trace vanishes on the `soft` regions, and the Neumann trace on the `hard` ones."""
        on_soft: Any = np.isin(elements.regions, soft).any(axis=1)
        on_hard: Any = np.isin(elements.regions, hard).any(axis=1)
        buried: Any = np.isin(elements.regions, [*soft, *hard]).all(axis=1)
        nodes = _split_nodes(elements, [*soft, *hard])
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

    def of(self, members: np.ndarray) -> np.ndarray:
        """The sorted unknowns that live on some elements."""
        found = np.unique(np.hstack([self.dirichlet[members], self.neumann[members]]))
        return found[found >= 0]

    def on(self, trace: int, members: np.ndarray, degree: int) -> np.ndarray:
        """The Dirichlet (0) or Neumann (1) unknowns of some elements, as if all were of one degree."""
        return (self.dirichlet, self.neumann)[trace][members, : degree + 2 - trace]

    def within(self, richer: "Dofs") -> np.ndarray:
        """The number that each unknown has in spaces of higher degrees, whose bases contain this one."""
        place = np.zeros(self.count, int)
        for own, theirs in ((self.dirichlet, richer.dirichlet), (self.neumann, richer.neumann)):
            place[own[own >= 0]] = theirs[:, : own.shape[1]][own >= 0]
        return place


def _split_nodes(elements: Elements, obstacles: Sequence[int]) -> np.ndarray:
    """Where obstacles cut the neighbourhood of a vertex into separate fans, give each its own node."""
    nodes, fresh = elements.nodes.copy(), elements.nodes.max(initial=0) + 1
    for vertex, star in enumerate(elements.graph.stars if len(obstacles) else []):
        blocked = np.isin(star.regions, obstacles)
        if blocked.sum() > 1:
            fans = (np.cumsum(blocked) - blocked) % blocked.sum()
            for edge, fan in zip(star.edges, fans, strict=True):
                nodes[(elements.edge == edge)[:, None] & (elements.nodes == vertex)] = fresh + fan
            fresh += blocked.sum()
    return nodes
