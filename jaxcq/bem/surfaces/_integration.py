"""How the integrals on a mesh of triangles are to be done."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from ..._support import Advance, DevicePolicy, unreported
from ..common import WIDTH, Integrals, Moments, Probes, Storage
from ._assembly import OperatorForm
from ._clusters import ClusterPairs
from ._dofs import SurfaceDofs
from ._kernel import PanelIndex, SurfaceKernel, term_count
from ._polynomials import mode_count
from ._potentials import PointForm

_WORK_BYTES = 2.5e8  # that the jobs hold while they run


@dataclass(frozen=True, eq=False)
class SurfaceIntegration:
    """The `Integration` of surfaces."""

    dofs: SurfaceDofs
    signs: Int[np.ndarray, "region triangle"]
    wavenumbers: Complex[np.ndarray, "frequency region"]
    accuracy: float
    devices: DevicePolicy

    @cached_property
    def _used_wavenumbers(self) -> Complex[np.ndarray, "frequency bounded_region"]:
        return self.wavenumbers[:, self.signs.any(axis=1)]

    @cached_property
    def _clusters(self) -> ClusterPairs:
        return ClusterPairs.smallest(self.dofs, self.signs, self._used_wavenumbers, self.accuracy)

    @cached_property
    def terms(self) -> int:
        return term_count(self._used_wavenumbers, self._clusters.panel_width, self.accuracy)

    def moment_bytes(self, points: Int[np.ndarray, " region"]) -> float:
        """An estimate, with so many points in each region."""
        functions_by_region = np.abs(self.signs) @ (mode_count(self.dofs.degree) + mode_count(self.dofs.degree + 1))
        moments = WIDTH * self._clusters.chunks.sum() + points @ functions_by_region
        bytes_each = 8 * self.terms + 8  # the weights, and the targets of two uses
        return float(moments * bytes_each + _WORK_BYTES)

    def integrate(self, storage: Storage | None, probes: Probes | None, advance: Advance = unreported) -> Integrals:
        panels = PanelIndex(self.terms)
        operators = potentials = Moments.empty()
        if storage is not None:
            operators = self._operator_form().moments(storage, panels, self.devices, advance)
        if probes is not None:
            potentials = self._point_form(probes).moments(panels, self.devices)
        return Integrals(panels.kernel(), potentials, operators)

    def kernel_from(self, arrays: Sequence[Array]) -> SurfaceKernel:
        return SurfaceKernel(*arrays[:2])

    def potentials_of(
        self,
        cauchy_data: Complex[np.ndarray, "frequency region unknown set"],
        sigma: Complex[np.ndarray, "frequency region"],
        probes: Probes,
    ) -> Complex[np.ndarray, "frequency point set"]:
        return self._point_form(probes).apply(sigma, cauchy_data)

    def _operator_form(self) -> OperatorForm:
        return OperatorForm(
            dofs=self.dofs,
            signs=self.signs,
            clusters=self._clusters,
            accuracy=self.accuracy,
            wavenumber=np.abs(self._used_wavenumbers).max(),
            terms=self.terms,
        )

    def _point_form(self, probes: Probes) -> PointForm:
        return PointForm(
            dofs=self.dofs,
            signs=self.signs,
            probes=probes,
            accuracy=self.accuracy,
            wavenumber=np.abs(self._used_wavenumbers).max(),
            panel_width=self._clusters.panel_width,
            terms=self.terms,
        )
