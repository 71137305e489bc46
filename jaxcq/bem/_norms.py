"""Errors of traces in L2 and in computable equivalents of the natural trace norms."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import JaxcqError
from ._operators import matrices, operator_tables
from ._spaces import Field, TraceSpaces
from .common import Projector

_TERMS = 12


class TraceNorms:
    """Measures discrete traces against exact ones.

    The squared H^1/2 and H^-1/2 norms are `<W psi, psi>` and `<V phi, phi>`, summed over the boundaries of all
    regions, at the wavenumber `1 / diameter`. Exact traces are projected on spaces of two degrees more (one in 3D), so
    that the approximation error is part of the result.
    """

    def __init__(self, spaces: TraceSpaces) -> None:
        dofs, elements = spaces._dofs, spaces._dofs.elements
        self._rich = spaces._family.number(elements, dofs.degree + spaces._family.norm_enrichment)
        self._place = np.split(dofs.within(self._rich), [dofs.dirichlet_count])
        self._projector = Projector(self._rich, np.ones(len(elements), int))
        count, diameter = spaces._interfaces.region_count, np.linalg.norm(np.ptp(self._projector.points, axis=0))
        sigma, signs = np.full((1, count), 1 / diameter, complex), np.array([elements.signs(k) for k in range(count)])
        integration = spaces._family.integration(self._rich, signs, sigma, spaces._family.norm_accuracy, _TERMS)
        tables = operator_tables(integration)
        self._energy = np.asarray(matrices(*tables, sigma))[0].real.copy()

    def dirichlet(self, coefficients: ArrayLike, exact: Field | None = None) -> dict[str, np.ndarray]:
        """The "L2" and "H1/2" norms of a trace (..., unknown), less `exact`, which returns (point, ...)."""
        return self._measure(0, self._projector.dirichlet, "H1/2", coefficients, exact)

    def neumann(self, coefficients: ArrayLike, exact: Field | None = None) -> dict[str, np.ndarray]:
        """Likewise the "L2" and "H-1/2" norms."""
        return self._measure(1, self._projector.neumann, "H-1/2", coefficients, exact)

    def _measure(
        self, trace: int, project: Callable[[Any], np.ndarray], name: str, coefficients: ArrayLike, exact: Field | None
    ) -> dict[str, np.ndarray]:
        given = np.asarray(coefficients)
        if given.shape[-1:] != self._place[trace].shape:
            raise JaxcqError(
                f"The trace has shape {given.shape}; its last axis must hold {len(self._place[trace])} values."
            )
        error = np.zeros((*given.shape[:-1], self._rich.count), given.dtype)
        error[..., self._place[trace]] = given
        if exact is not None:
            error = error - np.moveaxis(project(exact(self._projector.points, self._projector.normals)), 0, -1)
        flat = error.reshape(-1, self._rich.count)
        forms = {"L2": self._projector.gram(), name: self._energy}
        return {
            k: np.sqrt(np.abs(np.sum(flat.conj() * (flat @ m), axis=1))).reshape(error.shape[:-1])
            for k, m in forms.items()
        }
