"""The traces of a transmission problem, and the waves that they represent."""

import dataclasses
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from .. import _checks as check
from .._arrays import slices
from ..bem._assembly import PointForm
from ..bem._dofs import Dofs
from ..bem._fields import MOST_POINTS, FieldSampler
from ..bem._kernel import Kernel, PanelIndex
from ..bem._moments import Moments
from ..bem._moving import Motion, MovingMoments, prepare
from ..bem._operators import points_off_the_mesh
from ..bem._panels import Resolution, term_count
from ..cq import ConvolutionQuadrature

_SPECTRAL_VALUES = 20_000_000  # nodes times points held at a time
_GRADIENT_ENTRIES = 300_000  # points times unknowns whose gradients are integrated at a time


@dataclass(frozen=True, eq=False)
class Waves:
    """What is needed to turn densities (node, region, unknown) into values (node, point)."""

    cq: ConvolutionQuadrature
    dofs: Dofs
    signs: np.ndarray
    sigma: np.ndarray  # (node, region)
    kappa: np.ndarray
    accuracy: float

    def values(self, densities: np.ndarray, z: np.ndarray, regions: np.ndarray) -> np.ndarray:
        sampler = FieldSampler.build(self.dofs, self.signs, self.sigma, self.accuracy, z, regions)
        return sampler.sample(self.sigma, densities[..., None])[..., 0]

    def gradients(self, densities: np.ndarray, z: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """The potentials' derivatives by the points' positions, on a last axis."""
        accuracy = max(self.accuracy / 100, 1e-14)  # differentiating a panel costs digits
        panels = PanelIndex([Resolution(column, accuracy, term_count(accuracy, 8.0)) for column in self.sigma.T])
        moments, moving = prepare(PointForm(self.dofs, self.signs, z, regions), panels)
        graph = self.dofs.elements.graph
        is_point = np.append(np.zeros(len(graph.vertices)), np.ones(len(z))) + 0j
        rest = Motion(0 * is_point, np.zeros(len(graph.ends) + 1, complex))
        return np.asarray(_slopes(panels.kernel(), moments, moving, rest, is_point, self.sigma, densities, regions))


@jax.jit
def _slopes(
    kernel: Kernel,
    moments: Moments,
    moving: MovingMoments,
    rest: Motion,
    is_point: Array,
    sigma: Array,
    densities: Array,
    regions: Array,
) -> Array:
    def along(direction: Array) -> Array:
        weights = jax.jvp(
            lambda shift: moving.weights(rest._replace(shift=shift)), (rest.shift,), (direction * is_point,)
        )[1]
        slopes = dataclasses.replace(moments, weights=weights)

        def at(node: tuple[Array, Array]) -> Array:
            return jnp.sum(slopes.contract(kernel(node[0][None])).reshape(len(regions), -1) * node[1][regions], axis=1)

        return jax.lax.map(at, (sigma, densities))

    return jnp.moveaxis(jax.lax.map(along, jnp.array([1, 1j])), 0, -1)


@dataclass(frozen=True, eq=False)
class Solution:
    """The shared traces `psi = u` and `phi = kappa du/dn`, as coefficients (step, stage, unknown).

    `phi` refers to the mesh's normals. Get a solution from `TransmissionProblem.solve`.
    """

    dirichlet_stages: np.ndarray
    neumann_stages: np.ndarray
    _waves: Waves = field(repr=False)
    _densities: np.ndarray = field(repr=False)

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
        z, nodes = points_off_the_mesh(dofs.elements.graph, points), np.asarray(waves.cq.nodes)[:, None]
        regions, densities = dofs.elements.graph.region_at(z), self._densities.copy()
        densities[..., dofs.dirichlet_count :] /= waves.kappa[:, None]
        scalar = quantity in ("u", "du_dt")
        method, most = (
            (waves.values, _SPECTRAL_VALUES // len(nodes))
            if scalar
            else (waves.gradients, _GRADIENT_ENTRIES // dofs.count)
        )
        parts = []
        for some in slices(len(z), min(most, MOST_POINTS)):
            values = method(densities, z[some], regions[some])
            if quantity == "du_dt":
                values = values * nodes
            elif quantity == "w":
                values = values * (waves.kappa[regions[some]] / nodes)[..., None]
            result = waves.cq._synthesise(values)
            parts.append(np.asarray(result if stages else waves.cq.step_values(result)))
        return np.concatenate(parts, axis=2 if stages else 1)
