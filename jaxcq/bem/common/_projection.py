"""Mass matrices and L2 projections on all of a mesh, or on the boundary of one region."""

import numpy as np
from jaxtyping import Float, Inexact, Int
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from ..._support import JaxcqError
from ._dofs import Dofs


class Projector:
    """Works on the elements with a non-zero sign; normals and Neumann values are those times the sign.

    Values are (point, ...) at `points`, and coefficients are (unknown, ...) over all unknowns of `dofs`.
    """

    points: Float[np.ndarray, "point dimension"]
    normals: Float[np.ndarray, "point dimension"]

    def __init__(self, dofs: Dofs, sign: Int[np.ndarray, " element"]) -> None:
        members = np.flatnonzero(sign)
        # Far more than products of shape functions need, since fields and curved elements are not polynomials.
        rule = dofs.sample(members, exactness=4 * int(dofs.degree.max()) + 18)
        sign = sign[members, None]
        measure = np.linalg.norm(rule.normals, axis=2)
        self.points = rule.points.reshape(measure.size, -1)
        self.normals = (rule.normals * (sign / measure)[..., None]).reshape(measure.size, -1)
        self._weights = diags_array((measure * rule.weights).ravel())
        dirichlet = rule.flips[:, None] * rule.dirichlet
        neumann = (sign * rule.neumann_weight / measure)[..., None] * rule.neumann
        self._dirichlet = evaluation(dofs.dirichlet[members], dirichlet, dofs.count)
        self._neumann = evaluation(dofs.neumann[members], neumann, dofs.count)

    def mass(self) -> csr_array:
        """`int mu psi` in the Neumann rows and the Dirichlet columns."""
        return self._neumann.T @ self._weights @ self._dirichlet

    def gram(self, factor: Float[np.ndarray, " point"] | None = None) -> csr_array:
        """`int eta psi` between the Dirichlet unknowns, and `int mu phi` between the Neumann ones, with any factor."""
        weights = self._weights if factor is None else self._weights @ diags_array(factor)
        return self._dirichlet.T @ weights @ self._dirichlet + self._neumann.T @ weights @ self._neumann

    def dirichlet(self, values: ArrayLike) -> Inexact[np.ndarray, "unknown ..."]:
        """The `psi` with `int eta psi = int eta values` for every Dirichlet function `eta`."""
        return self._project(self._dirichlet, np.asarray(values))

    def neumann(self, values: ArrayLike) -> Inexact[np.ndarray, "unknown ..."]:
        """The `phi` with `int mu phi = int mu values` for every Neumann function `mu`."""
        return self._project(self._neumann, np.asarray(values))

    def _gram(self, basis: csr_array) -> csr_array:
        return basis.T @ self._weights @ basis

    def _project(
        self, basis: csr_array, values: Inexact[np.ndarray, "point ..."]
    ) -> Inexact[np.ndarray, "unknown ..."]:
        if values.shape[:1] != (len(self.points),) or not np.all(np.isfinite(values)):
            raise JaxcqError(
                f"A field returned shape {values.shape} for {len(self.points)} points, or a value that is not "
                "finite. Return finite values with the points on the first axis."
            )
        # On a graded mesh the functions' norms differ by many orders of magnitude, so they are normalised first.
        squared_norms = self._gram(basis).diagonal()
        used = np.flatnonzero(squared_norms)
        scale = diags_array(squared_norms[used] ** -0.5)
        normalised = basis[:, used] @ scale
        load = normalised.T @ self._weights @ values.reshape(len(values), -1)
        factors = splu(self._gram(normalised).astype(load.dtype).tocsc())
        coefficients = np.zeros((basis.shape[1], load.shape[1]), load.dtype)
        coefficients[used] = scale @ factors.solve(load)
        return coefficients.reshape(-1, *values.shape[1:])


def evaluation(
    unknowns: Int[np.ndarray, "element function"], functions: Float[np.ndarray, "element node function"], count: int
) -> csr_array:
    """The matrix from the coefficients of `count` unknowns to the values at each element's nodes."""
    nodes = functions.shape[-2]
    points = np.arange(len(unknowns) * nodes).reshape(len(unknowns), nodes, 1)
    rows, columns, values = np.broadcast_arrays(points, unknowns[:, None], functions)
    present = columns >= 0
    return coo_array((values[present], (rows[present], columns[present])), (points.size, count)).tocsr()
