"""The fully discrete method, (4.4) in the paper, for arbitrary jump data.

The data are sampled at the stages (4.4a) and transformed to the nodes of the convolution quadrature. There the
single-trace system (4.4c) gives the shared traces. Each region's wave is the potential (4.4d) of those traces less
the region's data.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import overload

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from .._support import AccuracyWarning, DevicePolicy, SceneError, check, even_batches, join, stage
from ..bem import Projector, Storage, TraceSpaces, checked_accuracy, panel_terms
from ..bem.curves import CurveDofs, CurveIntegration
from ..cq import ConvolutionQuadrature, deconvolve
from ..solve import Budget, Need, operator_bytes
from ._data import JumpData, sample, starts_at_rest
from ._solution import Solution, Waves
from ._system import NodeData, Outcome, SystemTables, assemble_systems, identity_terms, solve_systems

# For the estimates of memory
_MATRIX_COPIES = 3.5  # that one dense solve holds
_DATA_BYTES = 96.0  # for each node, region and unknown
_MARCHING_BYTES_BY_NODE = 64.0  # for each entry of the matrix
_MARCHING_BYTES_BY_WEIGHT = 24.0  # for each entry of the matrix, step and pair of stages


class TransmissionProblem:
    """The paper's method on a 2D mesh of your choice: Galerkin boundary elements and convolution quadrature.

    Nothing is planned, so the accuracy of the result is that of the spaces and the time steps that you give.

    Args:
        spaces: The spaces of the traces that neighbouring regions share.
        speed: The speed of sound in each region, the background first.
        density: The mass density of each region. The paper's `kappa` is one over it.
        cq: The time scheme and its steps.
        data_degree: The degree of the spaces on which the data are projected. By default they are `spaces`
            themselves. Raise it for data that vary faster than the traces do.
        accuracy: The accuracy of the integrals.
    """

    def __init__(
        self,
        spaces: TraceSpaces,
        speed: ArrayLike,
        density: ArrayLike,
        cq: ConvolutionQuadrature,
        *,
        data_degree: int | None = None,
        accuracy: float = 1e-10,
    ) -> None:
        trace_dofs = spaces._dofs
        if not isinstance(trace_dofs, CurveDofs):
            raise SceneError("Jump data are solved on 2D meshes only. In 3D use a Scene, or BoundaryOperators.")
        elements = trace_dofs.elements
        regions = spaces._interfaces.region_count
        speeds, densities = _checked_materials(speed, density, regions)
        highest = spaces._family.highest_degree
        least_degree = 0 if data_degree is None else check.integer("data_degree", data_degree, 0, highest)
        accuracy = checked_accuracy(accuracy)

        # The operators act on the data too, so they are integrated in the data's spaces, which contain the traces'.
        data_dofs = CurveDofs.number(elements, np.maximum(trace_dofs.degree, least_degree))
        self._kept = trace_dofs.within(data_dofs)
        self._dirichlet_count = trace_dofs.dirichlet_count
        signs = np.array([elements.signs(region) for region in range(regions)])
        self._projectors = {region: Projector(data_dofs, sign) for region, sign in enumerate(signs) if sign.any()}

        sigma = np.asarray(cq.nodes)[:, None] / speeds
        typical_wavenumber = float(np.median(np.abs(sigma).max(axis=1)))
        terms = panel_terms(accuracy, typical_wavenumber * elements.length.max())
        integration = CurveIntegration(data_dofs, signs, sigma, accuracy, terms, DevicePolicy.of())
        self._waves = Waves(cq=cq, interfaces=spaces._interfaces, integration=integration, kappa=1 / densities)
        self._batch_size = _admitted_batch_size(integration)
        self._tables = SystemTables.integrate(integration, self._waves.kappa, self._kept)

    @overload
    def solve(self, data: JumpData, *, march: bool = ..., progress: bool = ...) -> Solution: ...
    @overload
    def solve(self, data: Sequence[JumpData], *, march: bool = ..., progress: bool = ...) -> list[Solution]: ...

    def solve(
        self, data: JumpData | Sequence[JumpData], *, march: bool = False, progress: bool = False
    ) -> Solution | list[Solution]:
        """Solve for one set of data, or for a list of them with the same factorisations.

        Args:
            data: The jumps, or a list of such.
            march: Step through time with the convolution weights, instead of solving all steps at once. The result
                is the same, but a matrix is held for every step and node.
            progress: Report progress on standard error.

        Returns:
            A solution, or a list with one for each set of data.
        """
        sets = [data] if isinstance(data, JumpData) else list(data)
        cq = self._waves.cq
        if march:
            self._admit_marching()
        for one in sets:
            if not starts_at_rest(one, self._projectors, cq.times):
                message = "The Dirichlet data do not vanish at t = 0, which the scheme assumes. Delay them."
                warnings.warn(message, AccuracyWarning, stacklevel=2)
        jumps = np.stack([self._at_nodes(one) for one in sets], axis=-1)
        node_data = NodeData(self._waves.sigma, jumps, identity_terms(self._projectors, jumps))

        if march:
            matrices, right_hand_sides = self._in_batches(assemble_systems, node_data, progress)
            stages = deconvolve(cq._weights(jnp.asarray(matrices)), cq._synthesise(right_hand_sides))
            traces = cq._analyse(stages)
        else:
            traces = self._in_batches(solve_systems, node_data, progress)
            stages = cq._synthesise(traces)

        cauchy_data = np.negative(jumps, out=jumps)  # x - d_l, in place since the array is large
        cauchy_data[:, :, self._kept] += np.asarray(traces)[:, None]
        dirichlet, neumann = np.split(np.asarray(stages), [self._dirichlet_count], axis=2)
        solutions = [
            Solution(dirichlet[..., k], neumann[..., k], self._waves, cauchy_data[..., k]) for k in range(len(sets))
        ]
        return solutions[0] if isinstance(data, JumpData) else solutions

    def _at_nodes(self, data: JumpData) -> Complex[np.ndarray, "node region unknown"]:
        """The data `d_l`. Dividing by the node is the scheme's own integration in time, the `J` of (4.4c)."""
        cq, dofs = self._waves.cq, self._waves.dofs
        jumps = np.zeros((*self._waves.sigma.shape, dofs.count), complex)
        for region, projector in self._projectors.items():
            jumps[:, region] = cq._analyse(sample(data, region, projector, cq.stage_times))
        if data.differentiated:
            jumps[..., : dofs.dirichlet_count] /= np.asarray(cq.nodes)[:, None, None]
        return jumps

    def _in_batches(
        self, function: Callable[[SystemTables, NodeData], Outcome], node_data: NodeData, progress: bool
    ) -> Outcome:
        """What `function` gives for all nodes, gathered on the host."""
        count = len(node_data.sigma)
        batches = even_batches(count, self._batch_size)
        outcomes = []
        with stage(f"Solving {count} frequencies with {len(self._kept)} unknowns", progress) as advance:
            for batch in batches:
                outcome = function(self._tables, NodeData(*(array[batch] for array in node_data)))
                outcomes.append(jax.tree.map(np.asarray, outcome))
                advance(1 / len(batches))
        return jax.tree.map(lambda padded: padded[:count], join(outcomes))

    def _admit_marching(self) -> None:
        cq = self._waves.cq
        weights = cq.steps * cq.scheme.stages**2
        bytes_by_entry = _MARCHING_BYTES_BY_NODE * len(cq.nodes) + _MARCHING_BYTES_BY_WEIGHT * weights
        needed = len(self._kept) ** 2 * bytes_by_entry
        budget = Budget.find(None, self._waves.integration.devices)
        budget.admit(needed, "the weights of marching", "Solve all steps at once, with march=False.")


def _checked_materials(
    speed: ArrayLike, density: ArrayLike, regions: int
) -> tuple[Float[np.ndarray, " region"], Float[np.ndarray, " region"]]:
    speeds = [check.positive("speed", value) for value in check.sequence("speed", speed, "numbers")]
    densities = [check.positive("density", value) for value in check.sequence("density", density, "numbers")]
    if len(speeds) != regions or len(densities) != regions:
        raise SceneError(f"Give {regions} speeds and {regions} densities: the background's, then one for each region.")
    return np.array(speeds), np.array(densities)


def _admitted_batch_size(integration: CurveIntegration) -> int:
    """How many nodes to assemble at a time. It raises a `PlanError` if even one does not fit in memory."""
    dofs, signs = integration.dofs, integration.signs
    no_probes = np.zeros(len(signs))
    moments, each = operator_bytes(integration, Storage(dofs, signs), no_probes)
    data = _DATA_BYTES * integration.wavenumbers.size * dofs.count
    fixed = Need(both=moments + data, device=16 * _MATRIX_COPIES * dofs.count**2)
    budget = Budget.find(None, integration.devices)
    remedy = "Use a coarser mesh, a lower degree or fewer steps."
    budget.admit(fixed.plus(device=each), f"{dofs.count} unknowns", remedy)
    return budget.batch(fixed, each)
