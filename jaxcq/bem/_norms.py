"""Errors of traces in L2 and in computable equivalents of the natural trace norms."""

import numpy as np
from jaxtyping import Float, Inexact
from numpy.typing import ArrayLike

from .._support import JaxcqError
from ._operators import matrices, operator_tables
from ._spaces import Field, TraceSpaces
from .common import DIRICHLET, NEUMANN, Projector

_PANEL_TERMS = 12  # the wavenumber is small


class TraceNorms:
    """Measures discrete traces, or their distance from exact ones.

    The squared H^1/2 norm of a Dirichlet trace is `<W psi, psi>`, and the squared H^-1/2 norm of a Neumann trace is
    `<V phi, phi>`. Both are summed over the boundaries of all regions, at the wavenumber `1 / diameter`. Exact traces
    are projected on spaces of two degrees more (one in 3D), so that the approximation error is part of the result.

    Args:
        spaces: The spaces in which the discrete traces lie.
    """

    def __init__(self, spaces: TraceSpaces) -> None:
        dofs, family = spaces._dofs, spaces._family
        elements = dofs.elements
        self._rich = family.number(elements, dofs.degree + family.norm_enrichment)
        self._places_by_trace = np.split(dofs.within(self._rich), [dofs.dirichlet_count])
        self._projector = Projector(self._rich, np.ones(len(elements), int))

        region_count = spaces._interfaces.region_count
        diameter = np.linalg.norm(np.ptp(self._projector.points, axis=0))
        sigma = np.full((1, region_count), 1 / diameter, complex)
        signs = np.array([elements.signs(region) for region in range(region_count)])
        integration = family.integration(self._rich, signs, sigma, family.norm_accuracy, _PANEL_TERMS)
        self._energy = np.asarray(matrices(*operator_tables(integration), sigma))[0].real.copy()

    def dirichlet(self, coefficients: ArrayLike, exact: Field | None = None) -> dict[str, Float[np.ndarray, "..."]]:
        """Measure a Dirichlet trace, or its difference from an exact one.

        Args:
            coefficients: The discrete trace, of shape `(..., unknown)`.
            exact: A function of points and normals that returns the exact values, of shape `(point, ...)`.

        Returns:
            The norms, under the keys "L2" and "H1/2".
        """
        return self._norms(self._error(DIRICHLET, coefficients, exact), "H1/2")

    def neumann(self, coefficients: ArrayLike, exact: Field | None = None) -> dict[str, Float[np.ndarray, "..."]]:
        """Measure a Neumann trace in the same way. The keys are "L2" and "H-1/2"."""
        return self._norms(self._error(NEUMANN, coefficients, exact), "H-1/2")

    def _error(self, trace: int, coefficients: ArrayLike, exact: Field | None) -> Inexact[np.ndarray, "... unknown"]:
        """The coefficients of `discrete - exact` in the richer spaces."""
        given = np.asarray(coefficients)
        places = self._places_by_trace[trace]
        if given.shape[-1:] != places.shape:
            raise JaxcqError(f"The trace has shape {given.shape}; its last axis must hold {len(places)} values.")
        discrete = np.zeros((*given.shape[:-1], self._rich.count), given.dtype)
        discrete[..., places] = given
        if exact is None:
            return discrete
        project = self._projector.dirichlet if trace == DIRICHLET else self._projector.neumann
        projected = project(exact(self._projector.points, self._projector.normals))
        return discrete - np.moveaxis(projected, 0, -1)

    def _norms(
        self, error: Inexact[np.ndarray, "... unknown"], energy_name: str
    ) -> dict[str, Float[np.ndarray, "..."]]:
        """`sqrt |conj(e) . M e|`, where `M` is the Gram matrix or that of the operators, which holds `-V`."""
        rows = error.reshape(-1, self._rich.count)
        norms = {}
        for name, matrix in (("L2", self._projector.gram()), (energy_name, self._energy)):
            squares = np.abs(np.sum(rows.conj() * (rows @ matrix), axis=1))
            norms[name] = np.sqrt(squares).reshape(error.shape[:-1])
        return norms
