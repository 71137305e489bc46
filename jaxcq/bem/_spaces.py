"""The trace spaces on a mesh."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from .._support import SceneError, check
from ..geometry import Mesh
from ._families import family_of
from .common import Projector

Field = Callable[[np.ndarray, np.ndarray], np.ndarray]


class TraceSpaces:
    """Continuous Dirichlet traces of `degree + 1` and discontinuous Neumann traces of `degree`.

    `degree` is one number or one for each element. A field is a function of points and normals, both
    of shape (n, dimension), that returns values (n, ...).
    """

    def __init__(self, mesh: Mesh, degree: int | Sequence[int]) -> None:
        given = [degree] * len(mesh) if np.ndim(degree) == 0 else list(np.asarray(degree))
        if len(given) != len(mesh) or not given:
            raise SceneError(f"There are {len(given)} degrees for {len(mesh)} elements; give one, or one each.")
        self._interfaces, self._family = mesh._interfaces, family_of(mesh._interfaces)
        degrees = np.array([check.integer("degree", p, 0, self._family.highest_degree) for p in given])
        self._dofs = self._family.number(mesh._elements, degrees)

    @property
    def dirichlet_size(self) -> int:
        return self._dofs.dirichlet_count

    @property
    def neumann_size(self) -> int:
        return self._dofs.count - self._dofs.dirichlet_count

    @cached_property
    def _projector(self) -> Projector:
        return Projector(self._dofs, np.ones(len(self._dofs.elements), int))

    def mass(self) -> np.ndarray:
        """`int mu psi`, of shape (Neumann, Dirichlet)."""
        return self._projector.mass()[self.dirichlet_size :, : self.dirichlet_size].toarray()

    def project_dirichlet(self, field: Field) -> np.ndarray:
        """The coefficients (..., unknown) of a field's L2 projection on the Dirichlet space."""
        values = field(self._projector.points, self._projector.normals)
        return np.moveaxis(self._projector.dirichlet(values)[: self.dirichlet_size], 0, -1)

    def project_neumann(self, field: Field) -> np.ndarray:
        """The coefficients (..., unknown) of a field's L2 projection on the Neumann space."""
        values = field(self._projector.points, self._projector.normals)
        return np.moveaxis(self._projector.neumann(values)[self.dirichlet_size :], 0, -1)
