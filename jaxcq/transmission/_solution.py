"""The traces of a transmission problem, and the waves that they represent."""

from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from .._support import check, slices
from ..bem import MOST_POINTS, CauchyData, Probes, points_off_the_mesh
from ..bem.curves import CurveDofs, CurveIntegration, potential_gradients
from ..cq import ConvolutionQuadrature
from ..geometry import Interfaces

_SPECTRAL_VALUES = 20_000_000  # nodes times points held at a time
_GRADIENT_ENTRIES = 300_000  # points times unknowns whose gradients are integrated at a time

DataByRegion = Complex[np.ndarray, "node region unknown"]


@dataclass(frozen=True, eq=False)
class Waves:
    """Turns each region's Cauchy data into its wave, by Kirchhoff's formula (3.4): `u = S du/dn - D u`."""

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

    def values(self, cauchy_data: DataByRegion, probes: Probes) -> Complex[np.ndarray, "node point"]:
        return self.integration.potentials_of(CauchyData.of_each(cauchy_data[..., None]), self.sigma, probes)[..., 0]

    def gradients(self, cauchy_data: DataByRegion, probes: Probes) -> Complex[np.ndarray, "node point 2"]:
        return potential_gradients(self.integration, cauchy_data, probes)


@dataclass(frozen=True, eq=False)
class Solution:
    """The traces that `TransmissionProblem.solve` has found, and the waves that they represent.

    The traces are `psi = u` and `phi = kappa du/dn`, where `n` is the normal of the mesh. They are given by their
    coefficients in the problem's spaces.

    Attributes:
        dirichlet_stages: The coefficients of `psi` at the stage times.
        neumann_stages: The coefficients of `phi` at the stage times.
    """

    dirichlet_stages: Float[np.ndarray, "step stage dirichlet"]
    neumann_stages: Float[np.ndarray, "step stage neumann"]
    _waves: Waves = field(repr=False)
    _cauchy_data: DataByRegion = field(repr=False)  # the traces less each region's data, still with kappa

    @property
    def dirichlet(self) -> Float[np.ndarray, "time dirichlet"]:
        """The coefficients of `psi` at `cq.times`, as in the paper's (4.4e)."""
        return np.asarray(self._waves.cq.step_values(self.dirichlet_stages))

    @property
    def neumann(self) -> Float[np.ndarray, "time neumann"]:
        """The coefficients of `phi` at `cq.times`, as in the paper's (4.4e)."""
        return np.asarray(self._waves.cq.step_values(self.neumann_stages))

    def evaluate(self, points: ArrayLike, quantity: str = "u", *, stages: bool = False) -> Float[np.ndarray, "..."]:
        """Evaluate, at each point, the wave of the region in which it lies. This is the paper's (4.4d).

        Args:
            points: Points off the mesh, of the shape (n, 2).
            quantity: "u", its time derivative "du_dt", its "gradient", or the paper's "w", for which
                `dw/dt = kappa grad u`.
            stages: Give the values at `cq.stage_times` instead of those at `cq.times`.

        Returns:
            An array of the shape (time, point), or (step, stage, point) with `stages`. The gradient and `w` have one
            more axis, for x and y.
        """
        check.choice("quantity", quantity, ["u", "du_dt", "gradient", "w"])
        waves, cq = self._waves, self._waves.cq
        places = points_off_the_mesh(waves.interfaces, points)
        regions = waves.interfaces.region_at(places)
        s = np.asarray(cq.nodes)[:, None]
        cauchy_data = self._cauchy_data.copy()
        cauchy_data[..., waves.dofs.dirichlet_count :] /= waves.kappa[:, None]  # the paper's Q_kappa^-1

        is_scalar = quantity in ("u", "du_dt")
        potentials = waves.values if is_scalar else waves.gradients
        most_points = _SPECTRAL_VALUES // len(s) if is_scalar else _GRADIENT_ENTRIES // waves.dofs.count
        batches = []
        for some in slices(len(places), min(most_points, MOST_POINTS)):
            at_nodes = potentials(cauchy_data, Probes(places[some], regions[some]))
            if quantity == "du_dt":
                at_nodes = at_nodes * s
            elif quantity == "w":
                at_nodes = at_nodes * (waves.kappa[regions[some]] / s)[..., None]
            stage_values = cq._synthesise(at_nodes)
            batches.append(np.asarray(stage_values if stages else cq.step_values(stage_values)))
        return np.concatenate(batches, axis=2 if stages else 1)
