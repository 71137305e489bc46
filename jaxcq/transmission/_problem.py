"""The fully discrete single-trace system for arbitrary jump data.

With `A_l` the region's block `[[kappa W, K^T], [K, -V / kappa]]`, `M_l` its mass matrix and `d_l` its data,
the shared traces `x` solve `sum_l A_l x = sum_l (A_l + [[0, -M_l^T], [M_l, 0]] / 2) d_l`, and the region's
wave is the potential of `x - d_l`.
"""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import overload

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from .._support import AccuracyWarning, DevicePolicy, SceneError, check, even_batches, jax_array, stage
from ..bem import (
    TILE,
    Kernel,
    Moments,
    Projector,
    Storage,
    Tiles,
    TraceSpaces,
    checked_accuracy,
    operator_tables,
    panel_terms,
)
from ..bem.curves import CurveDofs, CurveIntegration
from ..cq import ConvolutionQuadrature, deconvolve
from ..scene import MAX_DEGREE
from ..solve import Budget, kappa_factors, operator_bytes
from ._data import JumpData, sample, starts_at_rest
from ._solution import Solution, Waves


@partial(jax.jit, static_argnames="solve")
def _systems(
    tables: tuple[Kernel, Moments, Tiles, Array, Array | None], sigma: Array, data: Array, loads: Array, solve: bool
) -> tuple[Array, ...]:
    """For a batch of frequencies, the solutions; or else the matrices and the right-hand sides."""
    kernel, moments, tiles, factors, kept = tables

    def one(parts: tuple[Array, Array, Array]) -> tuple[Array, ...]:
        entries = parts[0].reshape(-1, TILE, TILE) * factors
        products = tiles.multiply(entries, parts[1][tiles.region[:, None], tiles.runs])
        matrix, load = tiles.matrix(entries), parts[2].at[tiles.runs].add(products)
        if kept is not None:
            matrix, load = matrix[kept[:, None], kept], load[kept]
        return (jnp.linalg.solve(matrix, load),) if solve else (matrix, load)

    return jax.lax.map(one, (moments.contract(kernel(sigma)), data, loads))


class TransmissionProblem:
    """Galerkin boundary elements in `spaces`, and the convolution quadrature `cq`, with no planning.

    `speed` and `density` hold one value for each region, the background first. The data are projected on
    spaces of `data_degree`, by default the same ones; raise it for data that vary faster than the traces do.
    `accuracy` is that of the integrals.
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
        own = spaces._dofs
        if not isinstance(own, CurveDofs):
            raise SceneError("Jump data are solved on 2D meshes only. In 3D use a Scene, or BoundaryOperators.")
        elements, count = own.elements, spaces._interfaces.region_count
        media = [
            [check.positive(key, x) for x in check.sequence(key, given, "numbers")]
            for key, given in (("speed", speed), ("density", density))
        ]
        if any(len(values) != count for values in media):
            raise SceneError(f"Give {count} speeds and {count} densities: the background's, then one for each region.")
        richest = 0 if data_degree is None else check.integer("data_degree", data_degree, 0, MAX_DEGREE)
        dofs = CurveDofs.number(elements, np.maximum(own.degree, richest))
        signs = np.array([elements.signs(region) for region in range(count)])
        sigma = np.asarray(cq.nodes)[:, None] / media[0]
        accuracy = checked_accuracy(accuracy)
        self._kept, self._split = own.within(dofs), own.dirichlet_count
        self._projectors = {region: Projector(dofs, sign) for region, sign in enumerate(signs) if sign.any()}

        terms = panel_terms(accuracy, float(np.median(np.abs(sigma).max(axis=1))) * elements.length.max())
        integration = CurveIntegration(dofs, signs, sigma, accuracy, terms, DevicePolicy.of())
        self._waves = Waves(cq, spaces._interfaces, integration, 1 / np.array(media[1]))
        fixed, each = operator_bytes(integration, Storage(dofs, signs), np.zeros(count), 3.5 * dofs.count**2)
        remedy = "Use a coarser mesh, a lower degree or fewer steps."
        budget, fixed = Budget.find(None, integration.devices), fixed.plus(both=96.0 * sigma.size * dofs.count)
        budget.admit(fixed.plus(device=each), f"{dofs.count} unknowns", remedy)
        self._batch = budget.batch(fixed, each)
        kernel, moments, tiles = operator_tables(integration)
        factors = kappa_factors(
            tiles, jax_array(np.arange(dofs.count) < dofs.dirichlet_count), jax_array(self._waves.kappa)
        )
        self._tables = (
            kernel,
            moments,
            tiles,
            factors,
            None if dofs.count == own.count else jax_array(self._kept),
        )

    @overload
    def solve(self, data: JumpData, *, march: bool = ..., progress: bool = ...) -> Solution: ...
    @overload
    def solve(self, data: Sequence[JumpData], *, march: bool = ..., progress: bool = ...) -> list[Solution]: ...

    def solve(
        self, data: JumpData | Sequence[JumpData], *, march: bool = False, progress: bool = False
    ) -> Solution | list[Solution]:
        """Solve for one set of data, or for a list of them with the same factorisations.

        `march` steps through time with the convolution weights, and holds a matrix for every step and node.
        """
        sets, cq = [data] if isinstance(data, JumpData) else list(data), self._waves.cq
        if march:
            needed = 8.0 * len(self._kept) ** 2 * (8 * len(cq.nodes) + 3 * cq.steps * cq.scheme.stages**2)
            Budget.find(None, self._waves.integration.devices).admit(
                needed, "the weights of marching", "Solve all steps at once, with march=False."
            )
        given = np.stack([self._coefficients(one) for one in sets], axis=-1)  # (node, region, unknown, set)
        loads = np.zeros_like(given[:, 0])
        for region, projector in self._projectors.items():
            mass, part = projector.mass(), given[:, region].swapaxes(0, 1)
            loads += ((mass - mass.T) @ part.reshape(len(part), -1) / 2).reshape(part.shape).swapaxes(0, 1)

        count, parts = len(given), []
        batches = even_batches(count, self._batch)
        with stage(f"Solving {count} frequencies with {len(self._kept)} unknowns", progress) as advance:
            for batch in batches:
                result = _systems(self._tables, self._waves.sigma[batch], given[batch], loads[batch], solve=not march)
                parts.append(jax.tree.map(np.asarray, result))
                advance(1 / len(batches))
        results = [np.concatenate(values)[:count] for values in zip(*parts, strict=True)]
        if march:
            stages = deconvolve(cq._weights(jnp.asarray(results[0])), cq._synthesise(results[1]))
            solved = np.asarray(cq._analyse(stages))
        else:
            solved, stages = results[0], cq._synthesise(results[0])

        cauchy_data = np.negative(given, out=given)
        cauchy_data[:, :, self._kept] += solved[:, None]
        dirichlet, neumann = np.split(np.asarray(stages), [self._split], axis=2)
        solutions = [
            Solution(dirichlet[..., k], neumann[..., k], self._waves, cauchy_data[..., k]) for k in range(len(sets))
        ]
        return solutions[0] if isinstance(data, JumpData) else solutions

    def _coefficients(self, data: JumpData) -> np.ndarray:
        """(node, region, unknown). Dividing by the node is the scheme's own integration in time."""
        cq, dofs = self._waves.cq, self._waves.dofs
        if not starts_at_rest(data, self._projectors, cq.times):
            message = "The Dirichlet data do not vanish at t = 0, which the scheme assumes. Delay them."
            warnings.warn(message, AccuracyWarning, stacklevel=4)
        found = np.zeros((*self._waves.sigma.shape, dofs.count), complex)
        for region, projector in self._projectors.items():
            found[:, region] = cq._analyse(sample(data, region, projector, cq.stage_times))
        if data.differentiated:
            found[..., : dofs.dirichlet_count] /= np.asarray(cq.nodes)[:, None, None]
        return found
