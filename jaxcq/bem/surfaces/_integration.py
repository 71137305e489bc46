"""How the integrals on a mesh of triangles are to be done."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from ..._support import Advance, DevicePolicy, unreported
from ...geometry.surfaces import norm
from ..common import WIDTH, CauchyData, Integrals, Moments, NearPairs, Neighbourhood, Probes, Storage
from ..treecode import treecode_potentials
from ._assembly import OperatorForm
from ._clusters import Clustering
from ._cutting import Cutter
from ._dofs import SurfaceDofs
from ._green import SurfaceGreen
from ._kernel import ChebyshevBasis, ExactBasis, PanelIndex, Panels, RadialBasis, SurfaceKernel
from ._layout import MomentLayout
from ._pairs import PairList
from ._polynomials import mode_count
from ._potentials import FURTHER_ACCURACY, PointForm

_WORK_BYTES = 2.5e8, 4e8  # that the jobs hold while they run, for few moments and for many
_MOST_CLUSTERS = 400
_DIAMETER_RATIO = 1.5  # between the sizes of cluster that are tried
_MOMENT_OVERHEAD = 6  # what a moment costs beside its weights, counted in terms
_DISTANT_SHARE = 0.1  # of the accuracy: the error of a distant field in `potentials_of`
_NEAR_RADII = 3.5  # the width of the near pairs' panels, in radii of the largest triangle
_SLACK = 0.1  # of the accuracy: the error that a fixed wavenumber may add if it is not met exactly


@dataclass(frozen=True, eq=False)
class SurfaceIntegration:
    """The `Integration` of surfaces.

    With `fixed_wavenumbers`, the caller promises to ask only for the `wavenumbers` themselves, for their moduli and for
    the limit of zero, and never for a derivative. A few wavenumbers then need few terms, however large they are.
    """

    dofs: SurfaceDofs
    signs: Int[np.ndarray, "region triangle"]
    wavenumbers: Complex[np.ndarray, "frequency region"]
    accuracy: float
    devices: DevicePolicy
    fixed_wavenumbers: bool = False

    @property
    def terms(self) -> int:
        """If all entries are kept."""
        return self._basis(self._dense_layout).terms

    def moment_bytes(self, points: Int[np.ndarray, " region"], storage: Storage | None = None) -> float:
        """An estimate, with so many points in each region, for the entries that a `storage` keeps or else for all."""
        layout = self._layout(storage)
        functions_by_region = np.abs(self.signs) @ (mode_count(self.dofs.degree) + mode_count(self.dofs.degree + 1))
        moments = WIDTH * layout.chunk_count + points @ functions_by_region
        bytes_each = 8 * self._basis(layout).terms + 8  # the weights, and the targets of two uses
        return float(moments * bytes_each + np.clip(moments * bytes_each, *_WORK_BYTES))

    def work(self, storage: Storage | None = None) -> float:
        """About the time that `integrate` takes for the operators, in LU units."""
        return self._operator_form(self._layout(storage)).work()

    def integrate(self, storage: Storage | None, probes: Probes | None, advance: Advance = unreported) -> Integrals:
        layout = self._layout(storage)
        panels = PanelIndex(self._basis(layout))
        operators = potentials = Moments.empty()
        with jax.core.eval_context():  # at once, even if the caller is being traced
            if storage is not None:
                operators = self._operator_form(layout).moments(storage, panels, self.devices, advance)
            if probes is not None:
                potentials = self._point_form(probes, layout).moments(panels, self.devices)
        return Integrals(panels.kernel(), potentials, operators)

    def near_bytes(self, pairs: Int[np.ndarray, "region triangle"]) -> float:
        functions = mode_count(self.dofs.degree) + mode_count(self.dofs.degree + 1)
        moments = pairs.sum(axis=0) @ functions + 2 * WIDTH * np.count_nonzero(pairs.any(axis=1))
        return float(moments * (8 * self._near_basis.terms + 4))

    def integrate_near(self, pairs: NearPairs) -> Integrals:
        """Near pairs need only a narrow panel, whatever those of the operators are."""
        basis, width = self._near_basis, _NEAR_RADII * self.dofs.elements.radii.max()
        form = PointForm(self.dofs, self.signs, pairs.probes, self._point_cutter(pairs.probes), basis, width, pairs)
        panels = PanelIndex(basis)
        with jax.core.eval_context():
            potentials = form.moments(panels, self.devices)
        return Integrals(panels.kernel(), potentials, Moments.empty())

    def kernel_from(self, arrays: Sequence[Array]) -> SurfaceKernel:
        region, lower, upper, defining = arrays[:4]
        basis = (
            ExactBasis(defining, float(_SLACK * self.accuracy))
            if np.iscomplexobj(defining)
            else ChebyshevBasis(defining)
        )
        return SurfaceKernel(region, Panels(lower, upper), basis)

    def potentials_of(
        self,
        cauchy_data: CauchyData,
        sigma: Complex[np.ndarray, "frequency region"],
        probes: Probes,
    ) -> Complex[np.ndarray, "frequency point set"]:
        return treecode_potentials(self, SurfaceGreen(), _DISTANT_SHARE * self.accuracy, cauchy_data, sigma, probes)

    @cached_property
    def _used_wavenumbers(self) -> Complex[np.ndarray, " distinct"]:
        return np.unique(self.wavenumbers[:, self.signs.any(axis=1)]).astype(complex)

    @cached_property
    def _clustering(self) -> Clustering:
        return Clustering(self.dofs.elements, self.signs)

    @cached_property
    def _dense_layout(self) -> MomentLayout:
        """With the clusters whose moments take the least memory."""

        def cost(layout: MomentLayout) -> float:
            return layout.chunk_count * (self._basis(layout).terms + _MOMENT_OVERHEAD)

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

    def _basis(self, layout: MomentLayout) -> RadialBasis:
        """The shortest."""
        chebyshev = ChebyshevBasis.matching(self._used_wavenumbers, layout.panel_width, self.accuracy)
        exact = ExactBasis(self._used_wavenumbers, float(_SLACK * self.accuracy))
        return exact if self.fixed_wavenumbers and exact.terms < chebyshev.terms else chebyshev

    @cached_property
    def _near_basis(self) -> ChebyshevBasis:
        width = _NEAR_RADII * self.dofs.elements.radii.max()
        return ChebyshevBasis.matching(self._used_wavenumbers, width, self.accuracy)

    @cached_property
    def _cutter(self) -> Cutter:
        return Cutter(self.dofs, self.accuracy, np.abs(self._used_wavenumbers).max())

    def _operator_form(self, layout: MomentLayout) -> OperatorForm:
        return OperatorForm(PairList(self.dofs, self.signs, layout), self._cutter, self._basis(layout))

    def _point_form(self, probes: Probes, layout: MomentLayout) -> PointForm:
        mesh, basis, width = self.dofs.elements, self._basis(layout), layout.panel_width
        if isinstance(basis, ExactBasis):  # one panel serves all distances
            farthest = norm(probes.points - mesh.centres[0]).max(initial=0) + norm(mesh.centres - mesh.centres[0]).max()
            width = farthest + 3 * mesh.radii.max()
        return PointForm(self.dofs, self.signs, probes, self._point_cutter(probes), basis, width)

    def _point_cutter(self, probes: Probes) -> Cutter:
        return Cutter(self.dofs, self.accuracy / FURTHER_ACCURACY, np.abs(self._used_wavenumbers).max(), probes.points)
