"""The trace spaces on a mesh."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from jaxtyping import Float, Inexact

from .._support import SceneError, check
from ..geometry import Mesh
from ._families import family_of
from .common import Projector

# From points and normals to values.
Field = Callable[
    [Float[np.ndarray, "point dimension"], Float[np.ndarray, "point dimension"]], Inexact[np.ndarray, "point ..."]
]


class TraceSpaces:
    """The piecewise polynomials on a mesh in which the Cauchy data are sought, as in the paper's Section 2.3.

    Neumann traces are polynomials of `degree` on each element, and may jump between elements. Dirichlet traces are
    polynomials of `degree + 1`, and are continuous.

    Args:
        mesh: The elements.
        degree: One degree for all elements, or one for each.
    """

    def __init__(self, mesh: Mesh, degree: int | Sequence[int]) -> None:
        given = [degree] * len(mesh) if np.ndim(degree) == 0 else list(np.asarray(degree))
        if len(given) != len(mesh) or not given:
            raise SceneError(f"There are {len(given)} degrees for {len(mesh)} elements; give one, or one each.")
        self._interfaces = mesh._interfaces
        self._family = family_of(mesh._interfaces)
        degrees = np.array([check.integer("degree", p, 0, self._family.highest_degree) for p in given])
        self._dofs = self._family.number(mesh._elements, degrees)

    @property
    def dirichlet_size(self) -> int:
        """The number of Dirichlet unknowns."""
        return self._dofs.dirichlet_count

    @property
    def neumann_size(self) -> int:
        """The number of Neumann unknowns."""
        return self._dofs.count - self._dofs.dirichlet_count

    @cached_property
    def _projector(self) -> Projector:
        return Projector(self._dofs, np.ones(len(self._dofs.elements), int))

    def mass(self) -> Float[np.ndarray, "neumann dirichlet"]:
        """Return the matrix `int mu psi`. Its rows are the Neumann functions, and its columns the Dirichlet ones."""
        return self._projector.mass()[self.dirichlet_size :, : self.dirichlet_size].toarray()

    def project_dirichlet(self, field: Field) -> Inexact[np.ndarray, "... dirichlet"]:
        """Return the coefficients of a field's L2 projection on the Dirichlet space.

        Args:
            field: A function of points and unit normals, both of shape `(n, dimension)`, that returns values of shape
                `(n, ...)`.
        """
        values = field(self._projector.points, self._projector.normals)
        return np.moveaxis(self._projector.dirichlet(values)[: self.dirichlet_size], 0, -1)

    def project_neumann(self, field: Field) -> Inexact[np.ndarray, "... neumann"]:
        """Return the coefficients of a field's L2 projection on the Neumann space, as `project_dirichlet` does."""
        values = field(self._projector.points, self._projector.normals)
        return np.moveaxis(self._projector.neumann(values)[self.dirichlet_size :], 0, -1)
