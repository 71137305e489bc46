"""How the integrals on a 2D mesh are to be done."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jax import Array

from ..._support import Advance, DevicePolicy, unreported
from ...geometry.curves import as_complex
from ..common import Integrals, Moments, Probes, Storage
from ._assembly import OperatorForm, PointForm, integrate
from ._dofs import CurveDofs
from ._fields import FieldSampler
from ._kernel import CurveKernel, PanelIndex
from ._panels import Resolution


@dataclass(frozen=True, eq=False)
class CurveIntegration:
    """`wavenumbers` is (frequency, region), and `strain` the fraction by which distances may change later."""

    dofs: CurveDofs
    signs: np.ndarray  # (region, element)
    wavenumbers: np.ndarray
    accuracy: float
    terms: int
    devices: DevicePolicy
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

    def integrate(self, storage: Storage | None, probes: Probes | None, advance: Advance = unreported) -> Integrals:
        panels, operators, potentials = self.panels(), Moments.empty(), Moments.empty()
        if storage is not None:
            operators = integrate(self.operator_form(storage), panels, self.devices, advance)
        if probes is not None:
            potentials = integrate(self.point_form(probes), panels, self.devices)
        return Integrals(panels.kernel(), potentials, operators)

    def operator_form(self, storage: Storage) -> OperatorForm:
        return OperatorForm(self.dofs, self.signs, storage)

    def point_form(self, probes: Probes) -> PointForm:
        return PointForm(self.dofs, self.signs, as_complex(probes.points), probes.regions)

    def kernel_from(self, arrays: Sequence[Array]) -> CurveKernel:
        return CurveKernel(*arrays[:3])

    def potentials_of(self, cauchy_data: np.ndarray, sigma: np.ndarray, probes: Probes) -> np.ndarray:
        z, regions = as_complex(probes.points), probes.regions
        sampler = FieldSampler.build(self.dofs, self.signs, self.wavenumbers, self.accuracy, z, regions, self.devices)
        return sampler.sample(sigma, cauchy_data)
