"""How the integrals on a 2D mesh are to be done."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from ..._support import Advance, DevicePolicy, unreported
from ..common import WIDTH, CauchyData, Integrals, Moments, NearPairs, Probes, Storage
from ._assembly import integrate
from ._dofs import CurveDofs
from ._fields import FieldSampler
from ._forms import NearForm, OperatorForm, PointForm, function_count
from ._kernel import CurveKernel, PanelIndex
from ._panels import Resolution

_NEAR_PANELS = 2.0  # fitted
_WORK_PER_BYTE = 5e-8  # of the moments, in LU units


@dataclass(frozen=True, eq=False)
class CurveIntegration:
    """The `Integration` of curves. `strain` is the fraction by which distances may change later."""

    dofs: CurveDofs
    signs: Int[np.ndarray, "region element"]
    wavenumbers: Complex[np.ndarray, "frequency region"]
    accuracy: float
    terms: int
    devices: DevicePolicy
    strain: float = 0.0

    @cached_property
    def _resolutions(self) -> list[Resolution]:
        """Each region's. Regions of one speed share theirs."""
        distinct, which = np.unique(self.wavenumbers, axis=1, return_inverse=True)
        found = [Resolution(column, self.accuracy, self.terms, self.strain) for column in distinct.T]
        return [found[k] for k in which.ravel()]

    def panels(self) -> PanelIndex:
        return PanelIndex(self._resolutions)

    def moment_bytes(self, points: Int[np.ndarray, " region"], storage: Storage) -> float:
        """An estimate, with so many points in each region."""
        moments = 0.0
        for region, (sign, resolution) in enumerate(zip(self.signs, self._resolutions, strict=True)):
            members = np.flatnonzero(sign)
            functions = function_count(self.dofs.degree[members]).astype(float)
            distant = np.array(10 * resolution.origin)
            panel_width = resolution.upper(distant) - distant
            # A pair of long elements spreads over several panels.
            columns = functions @ (1 + 3 * self.dofs.elements.length[members] / panel_width)
            # Little more than half of a symmetric matrix is kept.
            rows = 0.55 * functions.sum() * storage.kept_share(region) + points[region]
            moments += rows * columns
        bytes_each = 8 * self.terms + 4  # the weights and the target
        return moments * bytes_each

    def work(self, storage: Storage) -> float:
        return _WORK_PER_BYTE * self.moment_bytes(np.zeros(len(self.signs), int), storage)

    def integrate(self, storage: Storage | None, probes: Probes | None, advance: Advance = unreported) -> Integrals:
        panels = self.panels()
        operators = potentials = Moments.empty()
        if storage is not None:
            operators = integrate(self.operator_form(storage), panels, self.devices, advance)
        if probes is not None:
            potentials = integrate(self.point_form(probes), panels, self.devices)
        return Integrals(panels.kernel(), potentials, operators)

    def near_bytes(self, pairs: Int[np.ndarray, "region element"]) -> float:
        """A pair spreads over the panels that lie within one and a half lengths of the element."""
        length, functions = self.dofs.elements.length, function_count(self.dofs.degree)
        moments = 0.0
        for counts, resolution in zip(pairs, self._resolutions, strict=True):
            panels = 1 + _NEAR_PANELS * np.maximum(0, 1.5 * length / resolution.origin - 1) ** 0.7
            moments += counts @ (functions * panels) + 2 * WIDTH * panels[counts > 0].max(initial=0)
        return moments * (8 * self.terms + 4)

    def integrate_near(self, pairs: NearPairs) -> Integrals:
        panels = self.panels()
        potentials = integrate(NearForm(self.dofs, self.signs, pairs), panels, self.devices)
        return Integrals(panels.kernel(), potentials, Moments.empty())

    def operator_form(self, storage: Storage) -> OperatorForm:
        return OperatorForm(self.dofs, self.signs, storage)

    def point_form(self, probes: Probes) -> PointForm:
        return PointForm(self.dofs, self.signs, probes)

    def kernel_from(self, arrays: Sequence[Array]) -> CurveKernel:
        return CurveKernel(*arrays[:3])

    def potentials_of(
        self,
        cauchy_data: CauchyData,
        sigma: Complex[np.ndarray, "frequency region"],
        probes: Probes,
    ) -> Complex[np.ndarray, "frequency point set"]:
        sampler = FieldSampler.build(self.point_form(probes), self.wavenumbers, self.accuracy, self.devices)
        return sampler.sample(sigma, cauchy_data)
