"""From pairs to cells with their rules. Most pairs are distant, and take their orders from a table."""

from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import join
from ...geometry.surfaces import norm
from ._cells import TEST, TRIAL, Cells, pair_cells, whole_cells
from ._dofs import SurfaceDofs
from ._quadrature import SAMPLED_PAIRS, Quadrature, evenly
from ._refinement import CLOSE, Demand, distant_orders, refine

_GAP_RATIO = 1.2  # between the gaps for which the table holds orders
_GAPS = (CLOSE - 1) * _GAP_RATIO ** np.arange(36)  # in radii of the triangle
_CLOSE_COST = 1.5  # in distant pairs
_TOUCHING_COST = 6  # likewise, if the balls around the two overlap


class Cutter:
    """For pairs of triangles, or, if there are `points`, for pairs of one of those and a triangle.

    `accuracy` is that of the integrals, and `wavenumber` the largest modulus.
    """

    def __init__(
        self, dofs: SurfaceDofs, accuracy: float, wavenumber: float, points: Float[np.ndarray, "point 3"] | None = None
    ) -> None:
        self._dofs = dofs
        self._demand = Demand(-np.log(accuracy), wavenumber, degrees=(0, 0))
        self._points = points

    def cells(self, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]) -> Cells:
        """On either side, all triangles must have one degree."""
        mesh, degree = self._dofs.elements, self._dofs.degree
        gap, is_distant = self._gaps(test, trial)
        distant, close = np.flatnonzero(is_distant), np.flatnonzero(~is_distant)
        found = [self._distant_cells(test[distant], trial[distant], gap[distant])._replace(pair=distant)]
        if len(close):
            if self._points is None:
                cells, test_degree = pair_cells(mesh, test[close], trial[close]), degree[test[0]] + 1
            else:
                cells, test_degree = whole_cells(mesh, test[close], trial[close], of_points=True), 0
            demand = self._demand._replace(degrees=(test_degree, degree[trial[0]] + 1))
            cells = refine(mesh, cells, demand, self._points)
            found.append(cells._replace(pair=close[cells.pair]))
        return join(found) if len(close) else found[0]

    def typical_seconds(self, quadrature: Quadrature, element: Int[np.ndarray, "pair 2"]) -> float:
        """About the mean time that some pairs take, without cutting them.

        A close pair counts as several that have the rules of the smallest gap in the table.
        """
        sample = evenly(element, SAMPLED_PAIRS)
        gap, is_distant = self._gaps(*sample.T)
        sizes = np.ones((len(sample), 3), int)
        for side in self._sides:
            triangles = sample[:, side]
            least_gap = _GAPS[0] * self._dofs.elements.radii[triangles]
            sizes[:, 1 + side] = self._distant_orders(triangles, np.maximum(gap, least_gap)).prod(axis=1)
        multiple = np.select([gap < 0, ~is_distant], [_TOUCHING_COST, _CLOSE_COST], 1)
        return float(np.mean(multiple * quadrature.effort(sizes).seconds))

    @property
    def _sides(self) -> list[int]:
        """Those that are triangles."""
        return [TEST, TRIAL] if self._points is None else [TRIAL]

    def _gaps(
        self, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]
    ) -> tuple[Float[np.ndarray, " pair"], Bool[np.ndarray, " pair"]]:
        """Between the balls around the two; and whether that is much beside their radii."""
        mesh = self._dofs.elements
        centres = mesh.centres if self._points is None else self._points
        radii = mesh.radii[trial] + (mesh.radii[test] if self._points is None else 0)
        apart = norm(centres.take(test, axis=0) - mesh.centres.take(trial, axis=0))
        return apart - radii, apart > CLOSE * radii

    def _distant_cells(
        self, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"], gap: Float[np.ndarray, " pair"]
    ) -> Cells:
        mesh = self._dofs.elements
        cells = whole_cells(mesh, test, trial, of_points=self._points is not None)
        for side in self._sides:
            element = cells.element[:, side]
            next_smaller_gap = np.searchsorted(_GAPS[1:], gap / mesh.radii[element])
            cells.face_orders[:, side] = self._orders[next_smaller_gap, element]
        return cells

    @cached_property
    def _orders(self) -> Int[np.ndarray, "gap triangle 2"]:
        radii = self._dofs.elements.radii
        return np.array([self._distant_orders(np.arange(len(radii)), gap * radii) for gap in _GAPS], np.int8)

    def _distant_orders(self, triangles: Int[np.ndarray, " n"], gap: Float[np.ndarray, " n"]) -> Int[np.ndarray, "n 2"]:
        degree = self._dofs.degree[triangles] + 1
        return distant_orders(self._dofs.elements, triangles, degree, gap, self._demand, self._points is not None)
