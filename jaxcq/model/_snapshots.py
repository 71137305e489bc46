"""The total field on a grid."""

import dataclasses

import jax
import numpy as np
from jax import Array

from .._arrays import jax_array, slices
from .._progress import stage
from ..bem._fields import MOST_POINTS, FieldSampler
from ..cq._synthesis import Synthesis
from ..geometry._skeleton import Graph
from ..scene._grid import Grid, Snapshots
from ..scene._materials import Materials
from ..solve._sweep import source_solutions
from ._forward import Forward
from ._memory import Budget
from ._plan import Plan, make_plan
from ._request import Request
from ._transfer import Transfer, free_paths

_SAMPLER_BYTES = 1.5e9
_SPECTRAL_VALUES = 2e7  # frequencies times sources times points, held at a time


def plan_snapshots(request: Request, grid: Grid) -> Plan:
    scene = request.scene
    x, y = grid._axes(scene._layout)
    times, window = np.linspace(0, scene.time.end, grid.frames), (x[[0, -1]] + 1j * y[[0, -1], None]).ravel()
    plan = make_plan(dataclasses.replace(request, times=times, window=window))
    needed = plan.memory + _SAMPLER_BYTES + 2 * 8.0 * len(scene.sources) * grid.frames * len(x) * len(y)
    Budget.find(scene.solver.memory_limit).admit(needed, "the snapshots", "Ask for fewer frames or pixels.")
    return plan


def take_snapshots(plan: Plan, grid: Grid, progress: bool) -> Snapshots:
    details = plan._details
    scene, dofs = details.request.scene, details.dofs
    layout, materials = scene._layout, scene.materials
    with stage(f"Solving {plan.solves} frequencies with {plan.unknowns} unknowns for snapshots", progress) as advance:
        forward = Forward.build(plan, lambda fraction: advance(fraction / 2))
        sigma, densities = jax.tree.map(np.asarray, _solve(forward.transfer, materials, forward.synthesis.nodes))
    transfer, synthesis, shifts = (
        dataclasses.replace(forward.transfer, system=None),
        forward.synthesis,
        forward.drive.shifts,
    )
    del forward  # frees the moments

    x, y = grid._axes(layout)
    points = _off_the_interfaces(layout.graph, (x + 1j * y[:, None]).ravel())
    total = np.zeros((len(layout.sources), grid.frames, len(points)))
    with stage(f"Evaluating {len(points)} pixels", progress) as advance:
        for some in slices(len(points), min(MOST_POINTS, int(_SPECTRAL_VALUES / (plan.solves * len(total))))):
            regions = layout.graph.region_at(points[some])
            regions, solved = np.where(layout.is_fluid[regions], regions, -1), None
            if densities is not None:
                signs = layout.signs(dofs.elements)
                sampler = FieldSampler.build(dofs, signs, details.wavenumbers, details.accuracy, points[some], regions)
                solved = sampler.sample(sigma, densities).swapaxes(1, 2)
            path = free_paths(layout.is_plane, layout.sources, points[some], details.fronts, np)[1]
            here = dataclasses.replace(
                transfer, path=jax_array(path), direct=jax_array(layout.source_region[:, None] == regions)
            )
            total[..., some] = _in_time(here, synthesis, materials, shifts, solved)
            advance(len(regions) / len(points))
    return Snapshots(details.request.times, x, y, total.reshape(*total.shape[:2], len(y), len(x)))


@jax.jit
def _solve(transfer: Transfer, materials: Materials, s: Array) -> tuple[Array, Array | None]:
    """The wavenumbers, and each region's densities `[psi, phi / kappa]` (frequency, region, unknown, source)."""
    sigma, kappa = transfer.media(materials, s)
    if transfer.system is None:
        return sigma, None
    scale = jax.numpy.where(transfer.system.is_dirichlet, 1, 1 / kappa[:, None])
    return sigma, scale[..., None] * source_solutions(transfer.system, sigma, kappa)[:, None]


@jax.jit
def _in_time(
    transfer: Transfer, synthesis: Synthesis, materials: Materials, shifts: Array, solved: Array | None
) -> Array:
    return synthesis(transfer.combine(materials, synthesis.nodes, shifts, solved)[0])


def _off_the_interfaces(graph: Graph, z: np.ndarray) -> np.ndarray:
    """The field is continuous, so a pixel on an interface is moved off it by a rounding error."""
    stuck = np.arange(len(z))
    for attempt in range(1, 20):
        stuck = stuck[graph.distance(z[stuck]) <= graph.contact]
        z[stuck] += 4 * attempt * graph.contact * np.exp(1j * attempt)
    return z
