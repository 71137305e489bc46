"""The total field on a grid, and in 3D on the interfaces too."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from .._arrays import jax_array, slices
from .._progress import stage
from ..bem._fields import MOST_POINTS
from ..cq._synthesis import Synthesis
from ..geometry._skeleton import Graph
from ..geometry.surfaces._patches import lattice
from ..scene._grid import Grid, Snapshots, SurfaceTraces
from ..scene._materials import Materials
from ..solve._sweep import source_solutions
from ._budget import Budget
from ._forward import Forward
from ._plan import Plan, make_plan
from ._request import Request
from ._transfer import Transfer, free_paths

_SAMPLER_BYTES = 1.5e9
_SURFACE_POINTS = 40_000
_SPECTRAL_VALUES = 2e7  # frequencies times sources times points, held at a time


def plan_snapshots(request: Request, grid: Grid) -> Plan:
    scene = request.scene
    x, y = grid._axes(scene._layout)
    times, window = np.linspace(0, scene.time.end, grid.frames), grid._points(scene._layout, x[[0, -1]], y[[0, -1]])
    plan = make_plan(dataclasses.replace(request, times=times, window=window))
    points = 2 * len(x) * len(y) + (scene.dimension == 3) * 4 * max(_SURFACE_POINTS, 3 * plan.elements)
    need = plan._details.need.plus(host=8.0 * len(scene.sources) * grid.frames * points, both=_SAMPLER_BYTES)
    Budget.find(scene.solver.memory_limit, request.mesh).admit(need, "the snapshots", "Ask for fewer frames or pixels.")
    return plan


def take_snapshots(plan: Plan, grid: Grid, progress: bool) -> Snapshots:
    details = plan._details
    scene = details.request.scene
    recipe: Any = details.recipe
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

    def in_time(solved: np.ndarray | None, points: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """From the potentials (frequency, point, emitter) to the total field (source, frame, point)."""
        path = free_paths(layout.is_plane, layout.sources, points, details.fronts, np)[1]
        direct = jax_array(layout.source_region[:, None] == regions)
        here = dataclasses.replace(transfer, path=jax_array(path), direct=direct)
        return np.asarray(
            _in_time(here, synthesis, materials, shifts, None if solved is None else solved.swapaxes(1, 2))
        )

    x, y = grid._axes(layout)
    points, graph = grid._points(layout, x, y), layout.graph
    points = _off_the_interfaces(graph, points) if scene.dimension == 2 else points
    total = np.zeros((len(scene.sources), grid.frames, len(points)))
    with stage(f"Evaluating {len(points)} pixels", progress) as advance:
        for some in slices(len(points), min(MOST_POINTS, int(_SPECTRAL_VALUES / (plan.solves * len(layout.sources))))):
            regions, solved = graph.region_at(points[some]), None
            regions = np.where(layout.is_fluid[regions], regions, -1)
            if densities is not None and scene.dimension == 2:
                solved = recipe.sample(points[some], regions, sigma, densities)
            elif densities is not None:  # a slice may lie along a face, where the trace is the field
                on, triangle, foot, _ = recipe.dofs.elements.near(points[some], limit=graph.contact)
                regions[on] = -1
                solved = recipe.sample(points[some], regions, sigma, densities)
                solved[:, on] = recipe.dofs.traces(densities[:, 0], triangle, foot)[0]
            total[..., some] = in_time(solved, points[some], regions)
            advance(len(regions) / len(points))
    surface = None
    if scene.dimension == 3 and densities is not None:
        surface = _surface_traces(recipe.dofs, densities[:, 0], scene.background.density, in_time)
    pictures = total.reshape(*total.shape[:2], len(y), len(x))
    return Snapshots(details.request.times, x, y, pictures, grid._plane(layout), surface)


def _surface_traces(
    dofs: Any, solution: np.ndarray, density: float, in_time: Callable[..., np.ndarray]
) -> SurfaceTraces:
    """`solution` is (frequency, unknown, emitter), with kappa in units of one over `density`."""
    mesh = dofs.elements
    at, pieces = lattice(int(np.clip(np.sqrt(2 * _SURFACE_POINTS / len(mesh)) - 2, 1, 2 * dofs.degree.max() + 2)))
    points, owner = mesh.patches.points(at).reshape(-1, 3), np.arange(len(mesh)).repeat(len(at))
    traces = dofs.traces(solution, owner, np.tile(at, (len(mesh), 1)))
    total, flux = (in_time(values, points, np.full(len(points), -1)) for values in traces)
    triangles = (len(at) * np.arange(len(mesh))[:, None, None] + pieces).reshape(-1, 3)
    return SurfaceTraces(points, triangles, mesh.regions.repeat(len(pieces), axis=0), total, flux / density)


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
