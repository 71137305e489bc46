"""Mass matrices and L2 projections on all of a mesh, or on the boundary of one region."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from ..._support import JaxcqError
from ._dofs import Dofs


class Projector:
    """Works on the elements with a non-zero sign; normals and Neumann values are those times the sign.

    Values are (point, ...) at `points`, and coefficients are (unknown, ...) over all unknowns of `dofs`.
    """

    def __init__(self, dofs: Dofs, sign: np.ndarray) -> None:
        members = np.flatnonzero(sign)
        rule = dofs.sample(members, 4 * int(dofs.degree.max()) + 18)
        points, normals = rule.points, rule.normals
        sign, measure = sign[members, None], np.linalg.norm(normals, axis=2)
        self.points = points.reshape(measure.size, -1)
        self.normals = (normals * (sign / measure)[..., None]).reshape(measure.size, -1)
        self._weights = diags_array((measure * rule.weights).ravel())
        neumann = (sign * rule.neumann_weight / measure)[..., None] * rule.neumann
        self._dirichlet = evaluation(dofs.dirichlet[members], rule.flips[:, None] * rule.dirichlet, dofs.count)
        self._neumann = evaluation(dofs.neumann[members], neumann, dofs.count)

    def mass(self) -> csr_array:
        """`int mu psi` in the Neumann rows and the Dirichlet columns."""
        return self._neumann.T @ self._weights @ self._dirichlet

    def gram(self) -> csr_array:
        return sum(basis.T @ self._weights @ basis for basis in (self._dirichlet, self._neumann))

    def dirichlet(self, values: Any) -> np.ndarray:
        return self._project(self._dirichlet, np.asarray(values))

    def neumann(self, values: Any) -> np.ndarray:
        return self._project(self._neumann, np.asarray(values))

    def _project(self, basis: csr_array, values: np.ndarray) -> np.ndarray:
        if values.shape[:1] != (len(self.points),) or not np.all(np.isfinite(values)):
            raise JaxcqError(
                f"A field returned shape {values.shape} for {len(self.points)} points, or a value that is not "
                "finite. Return finite values with the points on the first axis."
            )
        norms = (basis.T @ self._weights @ basis).diagonal()
        used = np.flatnonzero(norms)
        scale = diags_array(norms[used] ** -0.5)
        unit = basis[:, used] @ scale
        load = unit.T @ self._weights @ values.reshape(len(values), -1)
        result = np.zeros((basis.shape[1], load.shape[1]), load.dtype)
        result[used] = scale @ splu((unit.T @ self._weights @ unit).astype(load.dtype).tocsc()).solve(load)
        return result.reshape(-1, *values.shape[1:])


def evaluation(unknowns: np.ndarray, functions: np.ndarray, count: int) -> csr_array:
    """The matrix from coefficients to values, for unknowns (element, function) and functions (..., node, function)."""
    points = np.arange(len(unknowns) * functions.shape[-2]).reshape(len(unknowns), functions.shape[-2], 1)
    rows, columns, values = np.broadcast_arrays(points, unknowns[:, None], functions)
    present = columns >= 0
    return coo_array((values[present], (rows[present], columns[present])), (points.size, count)).tocsr()
