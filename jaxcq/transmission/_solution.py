"""The traces of a transmission problem, and the waves that they represent."""

from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from .._support import check, slices
from ..bem import MOST_POINTS, Probes, points_off_the_mesh
from ..bem.curves import CurveDofs, CurveIntegration, potential_gradients
from ..cq import ConvolutionQuadrature
from ..geometry import Interfaces

_SPECTRAL_VALUES = 20_000_000  # nodes times points held at a time
_GRADIENT_ENTRIES = 300_000  # points times unknowns whose gradients are integrated at a time


@dataclass(frozen=True, eq=False)
class Waves:
    """What is needed to turn Cauchy data (node, region, unknown) into values (node, point)."""

    cq: ConvolutionQuadrature
    interfaces: Interfaces
    integration: CurveIntegration
    kappa: Float[np.ndarray, " region"]

    @property
    def dofs(self) -> CurveDofs:
        return self.integration.dofs

    @property
    def sigma(self) -> Complex[np.ndarray, "node region"]:
        return self.integration.wavenumbers

    def values(self, cauchy_data: np.ndarray, probes: Probes) -> Complex[np.ndarray, "node point"]:
        return self.integration.potentials_of(cauchy_data[..., None], self.sigma, probes)[..., 0]

    def gradients(self, cauchy_data: np.ndarray, probes: Probes) -> Complex[np.ndarray, "node point 2"]:
        return potential_gradients(self.integration, cauchy_data, probes)


@dataclass(frozen=True, eq=False)
class Solution:
    """The shared traces `psi = u` and `phi = kappa du/dn`, as coefficients (step, stage, unknown).

    `phi` refers to the mesh's normals. Get a solution from `TransmissionProblem.solve`.
    """

    dirichlet_stages: np.ndarray
    neumann_stages: np.ndarray
    _waves: Waves = field(repr=False)
    _cauchy_data: np.ndarray = field(repr=False)

    @property
    def dirichlet(self) -> np.ndarray:
        """(time, unknown) at `cq.times`."""
        return np.asarray(self._waves.cq.step_values(self.dirichlet_stages))

    @property
    def neumann(self) -> np.ndarray:
        """(time, unknown) at `cq.times`."""
        return np.asarray(self._waves.cq.step_values(self.neumann_stages))

    def evaluate(self, points: ArrayLike, quantity: str = "u", *, stages: bool = False) -> np.ndarray:
        """The wave of the region in which each of the (n, 2) points lies: (time, point), or (step, stage, point).

        `quantity` is "u", "du_dt", "gradient", or "w" with `dw/dt = kappa grad u`. The last two have one
        more axis, for x and y.
        """
        check.choice("quantity", quantity, ["u", "du_dt", "gradient", "w"])
        waves, dofs = self._waves, self._waves.dofs
        places, nodes = points_off_the_mesh(waves.interfaces, points), np.asarray(waves.cq.nodes)[:, None]
        regions, cauchy_data = waves.interfaces.region_at(places), self._cauchy_data.copy()
        cauchy_data[..., dofs.dirichlet_count :] /= waves.kappa[:, None]
        scalar = quantity in ("u", "du_dt")
        method, most = (
            (waves.values, _SPECTRAL_VALUES // len(nodes))
            if scalar
            else (waves.gradients, _GRADIENT_ENTRIES // dofs.count)
        )
        parts = []
        for some in slices(len(places), min(most, MOST_POINTS)):
            values = method(cauchy_data, Probes(places[some], regions[some]))
            if quantity == "du_dt":
                values = values * nodes
            elif quantity == "w":
                values = values * (waves.kappa[regions[some]] / nodes)[..., None]
            result = waves.cq._synthesise(values)
            parts.append(np.asarray(result if stages else waves.cq.step_values(result)))
        return np.concatenate(parts, axis=2 if stages else 1)
