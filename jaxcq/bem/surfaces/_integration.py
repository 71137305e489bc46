"""How the integrals on a mesh of triangles are to be done."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from ..._support import Advance, DevicePolicy, unreported
from ..common import WIDTH, Integrals, Moments, Neighbourhood, Probes, Storage
from ._assembly import OperatorForm
from ._clusters import Clustering
from ._dofs import SurfaceDofs
from ._kernel import PanelIndex, SurfaceKernel, term_count
from ._layout import MomentLayout
from ._polynomials import mode_count
from ._potentials import PointForm

_WORK_BYTES = 2.5e8  # that the jobs hold while they run
_MOST_CLUSTERS = 400
_DIAMETER_RATIO = 1.5  # between the sizes of cluster that are tried
_MOMENT_OVERHEAD = 6  # what a moment costs beside its weights, counted in terms
_WORK_PER_WEIGHT = 1e-6  # in LU units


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
    def _clustering(self) -> Clustering:
        return Clustering(self.dofs.elements, self.signs)

    @cached_property
    def _dense_layout(self) -> MomentLayout:
        """With the clusters whose moments take the least memory."""

        def cost(layout: MomentLayout) -> float:
            return layout.chunk_count * (self._terms(layout) + _MOMENT_OVERHEAD)

        clustering, whole = self._clustering, Neighbourhood.whole(self.dofs.count)
        clusters = clustering.interfaces
        best = MomentLayout(self.dofs, clustering, clusters, whole)
        diameter = best.panel_width / _DIAMETER_RATIO
        while diameter > self.dofs.elements.length.max() and len(clusters) < _MOST_CLUSTERS:
            count, clusters = len(clusters), list(clustering.split(clusters, diameter))
            if len(clusters) > count:
                best = min(best, MomentLayout(self.dofs, clustering, clusters, whole), key=cost)
            diameter /= _DIAMETER_RATIO
        return best

    def _layout(self, storage: Storage | None) -> MomentLayout:
        """Near leaves keep the panels narrow by themselves, so then each interface is one cluster."""
        if storage is None or storage.neighbourhood.is_whole:
            return self._dense_layout
        return MomentLayout(self.dofs, self._clustering, self._clustering.interfaces, storage.neighbourhood)

    def _terms(self, layout: MomentLayout) -> int:
        return term_count(self._used_wavenumbers, layout.panel_width, self.accuracy)

    @property
    def terms(self) -> int:
        """If all entries are kept."""
        return self._terms(self._dense_layout)

    def moment_bytes(self, points: Int[np.ndarray, " region"], storage: Storage | None = None) -> float:
        """An estimate, with so many points in each region, for the entries that a `storage` keeps or else for all."""
        layout = self._layout(storage)
        functions_by_region = np.abs(self.signs) @ (mode_count(self.dofs.degree) + mode_count(self.dofs.degree + 1))
        moments = WIDTH * layout.chunk_count + points @ functions_by_region
        bytes_each = 8 * self._terms(layout) + 8  # the weights, and the targets of two uses
        return float(moments * bytes_each + _WORK_BYTES)

    def work(self, storage: Storage | None = None) -> float:
        """About the time that `integrate` takes, in LU units."""
        layout = self._layout(storage)
        return _WORK_PER_WEIGHT * WIDTH * layout.chunk_count * self._terms(layout)

    def integrate(self, storage: Storage | None, probes: Probes | None, advance: Advance = unreported) -> Integrals:
        layout = self._layout(storage)
        panels = PanelIndex(self._terms(layout))
        operators = potentials = Moments.empty()
        if storage is not None:
            operators = self._operator_form(layout).moments(storage, panels, self.devices, advance)
        if probes is not None:
            potentials = self._point_form(probes, layout).moments(panels, self.devices)
        return Integrals(panels.kernel(), potentials, operators)

    def kernel_from(self, arrays: Sequence[Array]) -> SurfaceKernel:
        return SurfaceKernel(*arrays[:2])

    def potentials_of(
        self,
        cauchy_data: Complex[np.ndarray, "frequency region unknown set"],
        sigma: Complex[np.ndarray, "frequency region"],
        probes: Probes,
    ) -> Complex[np.ndarray, "frequency point set"]:
        return self._point_form(probes, self._dense_layout).apply(sigma, cauchy_data)

    def _operator_form(self, layout: MomentLayout) -> OperatorForm:
        return OperatorForm(
            dofs=self.dofs,
            signs=self.signs,
            layout=layout,
            accuracy=self.accuracy,
            wavenumber=np.abs(self._used_wavenumbers).max(),
            terms=self._terms(layout),
        )

    def _point_form(self, probes: Probes, layout: MomentLayout) -> PointForm:
        return PointForm(
            dofs=self.dofs,
            signs=self.signs,
            probes=probes,
            accuracy=self.accuracy,
            wavenumber=np.abs(self._used_wavenumbers).max(),
            panel_width=layout.panel_width,
            terms=self._terms(layout),
        )
