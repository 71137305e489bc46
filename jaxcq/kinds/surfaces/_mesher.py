"""Choose the triangles and their degrees: few unknowns that keep each triangle's error on target."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support import PlanError
from ...bem.surfaces import SurfaceDofs, size
from ...geometry import GRADING_RATIO
from ...geometry.surfaces import MOST_LAYERS, Surface, Triangles, add_layer, refine, uniform_triangles
from ...scene import Solver
from ..common import UNKNOWNS_FOR_A_FIXED_DEGREE, MeshDemand, MeshPlan
from ._error_model import HIGHEST_DEGREE, SurfaceErrorModel

_TRIANGLE_SHARE = 2.0  # of the tolerance, for each triangle's estimated error
_LAYER_COST = 1.0, 1.15, 1.7, 3.5  # slender triangles are slow to integrate, so layers must save this factor
_WORTH_SPLITTING = 4  # a triangle of this degree may need fewer unknowns in parts
_MOST_ROUNDS = 40


class _Choice(NamedTuple):
    mesh: Triangles
    degrees: np.ndarray
    shortfall: float
    layers: int

    @property
    def unknowns(self) -> float:
        return float(np.sum(size(self.degrees) + (self.degrees + 1) ** 2 / 2))

    @property
    def cost(self) -> tuple[float, float]:
        return max(1.0, self.shortfall), self.unknowns * _LAYER_COST[self.layers]


def mesh_surfaces(demand: MeshDemand) -> MeshPlan:
    model, solver, admit = SurfaceErrorModel(demand), demand.solver, demand.admit
    tolerance, obstacles = demand.tolerance / demand.ringing, demand.layout.obstacles
    given, target = model.interfaces.triangles, _TRIANGLE_SHARE * tolerance
    for key, highest in (("degree", HIGHEST_DEGREE), ("grading", MOST_LAYERS)):
        if (getattr(solver, key) or 0) > highest:
            raise PlanError(f"'{key}' is {getattr(solver, key)}; in 3D give at most {highest}, or leave it out.")
    if not len(given):
        return MeshPlan(SurfaceDofs.number(given, np.zeros(0, int), obstacles), 0.0)
    mesh, best, lowest = given, None, solver.degree or 0
    each = model.layout.has_unknowns.mean(axis=0) @ [(lowest + 1) ** 2 / 2, size(lowest)]
    admit(each * max(len(mesh), 0 if solver.mesh_size is None else 2 * mesh.area.sum() / solver.mesh_size**2))
    if solver.mesh_size is None:
        admit(model.fewest_unknowns())
    else:
        mesh = uniform_triangles(mesh, solver.mesh_size)

    for _ in range(_MOST_ROUNDS):
        estimate = model.estimate(mesh)
        smooth, reached = _degrees(estimate[0], solver, target)
        plain = _Choice(mesh, smooth, 0.0, 0)
        if best is not None and best.shortfall <= 1 and plain.unknowns > best.cost[1]:
            break
        admit(plain.unknowns / 2)
        last = solver.mesh_size is not None or (
            solver.degree is not None and plain.unknowns > UNKNOWNS_FOR_A_FIXED_DEGREE / 2
        )
        chosen = reached > 1
        if last or not chosen.any():
            choice = min(_graded(model, mesh, estimate, solver, target), key=lambda choice: choice.cost)
            if best is not None and choice.cost > best.cost and choice.layers >= best.layers:
                break
            best = choice if best is None or choice.cost < best.cost else best
            wanted = _degrees(estimate[1], solver, target)
            if choice.shortfall > 1:
                chosen, last = (
                    wanted[1] > 1,
                    last or solver.grading is not None or choice.unknowns > UNKNOWNS_FOR_A_FIXED_DEGREE,
                )
            elif solver.degree is None:
                degrees = smooth if choice.layers else wanted[0]
                chosen = degrees >= max(_WORTH_SPLITTING, degrees.max() - 1)
            if last or not chosen.any():
                break
        mesh = refine(mesh, chosen)
    if best is None:
        raise PlanError(
            "No mesh resolves the field: a source and a receiver are too close to each other and a surface. Part them."
        )
    return MeshPlan(SurfaceDofs.number(best.mesh, best.degrees, obstacles), best.shortfall, _notes(model, best, solver))


def _degrees(errors: np.ndarray, solver: Solver, target: float) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's lowest degree that is enough, or else the highest, and its error over the target."""
    enough = np.minimum.accumulate(errors[:, ::-1] <= target, axis=1)[:, ::-1]
    degrees = np.where(enough.any(axis=1), enough.argmax(axis=1), HIGHEST_DEGREE)
    degrees = degrees if solver.degree is None else np.full(len(errors), solver.degree)
    return degrees, errors[np.arange(len(errors)), degrees] / target


def _graded(
    model: SurfaceErrorModel, mesh: Triangles, estimate: tuple[np.ndarray, ...], solver: Solver, target: float
) -> Iterator[_Choice]:
    """The mesh with no layer, then with more and more of them along the edges that call for them."""
    for layers in range(MOST_LAYERS + 1):
        (smooth, _), (degrees, reached) = (_degrees(errors, solver, target) for errors in estimate[:2])
        if solver.grading in (None, layers) or not len(model.edges):
            yield _Choice(mesh, _matched(mesh, degrees), float(reached.max()), layers)
        edges = estimate[2][(reached > 1) | (degrees > np.maximum(smooth, 2) + 1)]
        edges = edges if solver.grading is None else model.edges
        if (
            not len(edges)
            or not len(model.edges)
            or layers == (MOST_LAYERS if solver.grading is None else solver.grading)
        ):
            return
        mesh = add_layer(mesh, edges, GRADING_RATIO)
        estimate = model.estimate(mesh)


def _matched(mesh: Triangles, degrees: np.ndarray) -> np.ndarray:
    """An edge takes the lowest degree of its triangles, so raise those that would spoil a neighbour."""
    allowed, own = np.where(mesh.sides > 0.4 * mesh.length[:, None], 1, 3), degrees
    while True:
        needed = np.zeros(mesh.edges.max() + 1, int)
        np.maximum.at(needed, mesh.edges, np.maximum(degrees, own + 1)[:, None] - allowed)
        raised = np.maximum(degrees, needed[mesh.edges].max(axis=1))
        if np.array_equal(raised, degrees):
            return degrees
        degrees = raised


def _notes(model: SurfaceErrorModel, choice: _Choice, solver: Solver) -> tuple[str, ...]:
    given, changes = len(model.interfaces.triangles), []
    if solver.degree is None and choice.degrees.max() > 0:
        changes.append(f"its degree was raised to at most {choice.degrees.max()}")
    if solver.mesh_size is None and len(choice.mesh) > given:
        changes.append(f"its {given} triangles were split into {len(choice.mesh)}")
    if changes and any(isinstance(shape, Surface) for shape in model.interfaces.shapes):
        return (f"The given mesh is too coarse for the tolerance, so {' and '.join(changes)}. Its shape is unchanged.",)
    return ()
