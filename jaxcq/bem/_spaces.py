"""The trace spaces on a mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as check
from .._errors import SceneError
from ..geometry import Mesh
from ..geometry._mesh import Elements
from ..geometry._shapes import as_pairs
from ._polynomials import gauss, shape_functions

MAX_DEGREE = 20

Field = Callable[[np.ndarray, np.ndarray], np.ndarray]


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

    def sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gauss nodes fine enough for resolved data, and the weighted Neumann and Dirichlet functions."""
        s, w = gauss(2 * self.neumann.shape[1] + 8)
        neumann, dirichlet = shape_functions(s, self.neumann.shape[1] - 1)
        return s, w[:, None] * neumann, w[:, None] * dirichlet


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


class TraceSpaces:
    """Continuous Dirichlet traces of `degree + 1` and discontinuous Neumann traces of `degree`.

    `degree` is one number or one for each element. A field is a function of points and normals, both
    of shape (n, 2), that returns n values.
    """

    def __init__(self, mesh: Mesh, degree: int | Sequence[int]) -> None:
        given = [degree] * len(mesh) if np.ndim(degree) == 0 else list(np.asarray(degree))
        if len(given) != len(mesh) or not given:
            raise SceneError(f"There are {len(given)} degrees for {len(mesh)} elements; give one, or one each.")
        degrees = np.array([check.integer("degree", p, 0, MAX_DEGREE) for p in given])
        self._dofs = Dofs.number(mesh._elements, degrees)

    @property
    def dirichlet_size(self) -> int:
        return self._dofs.dirichlet_count

    @property
    def neumann_size(self) -> int:
        return self._dofs.count - self._dofs.dirichlet_count

    def mass(self) -> np.ndarray:
        """`int mu psi`, of shape (Neumann, Dirichlet)."""
        dofs = self._dofs
        s, neumann, _ = dofs.sample()
        local = neumann.T @ shape_functions(s, neumann.shape[1] - 1)[1]
        return self._gather(dofs.neumann, dofs.dirichlet, local)[self.dirichlet_size :, : self.dirichlet_size]

    def project_dirichlet(self, field: Field) -> np.ndarray:
        """The coefficients of a field's L2 projection on the Dirichlet space."""
        dofs, size = self._dofs, self.dirichlet_size
        s, neumann, dirichlet = dofs.sample()
        lengths = dofs.elements.length[:, None]
        local = dirichlet.T @ shape_functions(s, neumann.shape[1] - 1)[1]
        gram = self._gather(dofs.dirichlet, dofs.dirichlet, lengths[..., None] * local)[:size, :size]
        load = self._load(dofs.dirichlet, lengths * self._evaluate(field, s) @ dirichlet)[:size]
        scale = np.diag(gram) ** -0.5
        return scale * np.linalg.solve(scale[:, None] * gram * scale, scale * load)

    def project_neumann(self, field: Field) -> np.ndarray:
        """The coefficients of a field's L2 projection on the Neumann space."""
        dofs = self._dofs
        s, neumann, _ = dofs.sample()
        local = dofs.elements.length[:, None] * self._evaluate(field, s) @ neumann
        return self._load(dofs.neumann, local)[self.dirichlet_size :]

    def _evaluate(self, field: Field, s: np.ndarray) -> np.ndarray:
        points, normals = self._dofs.elements.sample(s)
        return np.asarray(field(as_pairs(points.ravel()), as_pairs(normals.ravel()))).reshape(points.shape)

    def _load(self, rows: np.ndarray, local: np.ndarray) -> np.ndarray:
        total = np.zeros(self._dofs.count + 1, local.dtype)
        np.add.at(total, rows, local)
        return total[:-1]

    def _gather(self, rows: np.ndarray, columns: np.ndarray, local: np.ndarray) -> np.ndarray:
        total = np.zeros((self._dofs.count + 1,) * 2)
        np.add.at(total, (rows[:, :, None], columns[:, None, :]), local)
        return total[:-1, :-1]
