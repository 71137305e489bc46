"""How the integrals on a 2D mesh are to be done."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._assembly import OperatorForm, PointForm, integrate
from ._dofs import Dofs
from ._fields import FieldSampler
from ._kernel import PanelIndex
from ._moments import Moments
from ._panels import Resolution
from ._tiles import Storage


@dataclass(frozen=True, eq=False)
class CurveIntegration:
    """`wavenumbers` is (frequency, region), and `strain` the fraction by which distances may change later."""

    dofs: Dofs
    signs: np.ndarray  # (region, element)
    wavenumbers: np.ndarray
    accuracy: float
    terms: int
    strain: float = 0.0

    @cached_property
    def _resolutions(self) -> list[Resolution]:
        distinct, which = np.unique(self.wavenumbers, axis=1, return_inverse=True)
        found = [Resolution(column, self.accuracy, self.terms, self.strain) for column in distinct.T]
        return [found[k] for k in which.ravel()]

    def panels(self) -> PanelIndex:
        return PanelIndex(self._resolutions)

    def moment_bytes(self, points: np.ndarray) -> float:
        """`points` counts the points in each region."""
        dofs, moments = self.dofs, 0.0
        for sign, resolution, inside in zip(self.signs, self._resolutions, points, strict=True):
            members = np.flatnonzero(sign)
            functions = 2.0 * dofs.degree[members] + 3
            far = np.array(10 * resolution.origin)
            # A pair of long elements spreads over several panels.
            spread = functions @ (1 + 3 * dofs.elements.length[members] / (resolution.upper(far) - far))
            moments += (0.55 * functions.sum() + inside) * spread
        return moments * (8 * self.terms + 4)

    def operators(self, storage: Storage, panels: PanelIndex, advance: Callable[[float], None]) -> Moments:
        return integrate(OperatorForm(self.dofs, self.signs, storage), panels, advance)

    def potentials(self, points: np.ndarray, regions: np.ndarray, panels: PanelIndex) -> Moments:
        return integrate(PointForm(self.dofs, self.signs, points, regions), panels)

    def sample(self, points: np.ndarray, regions: np.ndarray, sigma: np.ndarray, densities: np.ndarray) -> np.ndarray:
        """`sign (S phi - D psi)` (frequency, point, set), from densities (frequency, region, unknown, set)."""
        sampler = FieldSampler.build(self.dofs, self.signs, self.wavenumbers, self.accuracy, points, regions)
        return sampler.sample(sigma, densities)
