"""Choose the triangles and their degrees: few unknowns that keep each triangle's error on target.

Triangles are split until some degree resolves the smooth part of the field on each. Then layers along the sharp edges
are tried, and the splitting goes on for as long as it gives a cheaper mesh.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import PlanError
from ...bem.surfaces import SurfaceDofs, mode_count
from ...calibration import MESHING, SHARES
from ...geometry import GRADING_RATIO
from ...geometry.surfaces import MOST_LAYERS, Surface, Triangles, add_layer, refine, uniform_triangles
from ...scene import Layout, Solver
from ..common import MeshDemand, MeshPlan, first_or_last
from ._error_model import Estimate, SurfaceErrorModel
from ._scans import fit_scans, may_move
from ._waves import HIGHEST_DEGREE

_MOST_ROUNDS = 40
_FIT_IS_NO_CHEAPER = "The given triangles are used instead where they need no more unknowns, as at the top frequency."


class _Needs(NamedTuple):
    degrees: Int[np.ndarray, " triangle"]  # the lowest that is enough, or else the highest
    shortfall: Float[np.ndarray, " triangle"]  # the error at that degree, over the target


class _Choice(NamedTuple):
    mesh: Triangles
    degrees: Int[np.ndarray, " triangle"]
    shortfall: float
    layers: int

    @property
    def work(self) -> float:
        return _unknowns(self.degrees) * MESHING.layer_costs[self.layers]

    @property
    def cost(self) -> tuple[float, float]:
        """Choices are ranked by how far they miss the target, and then by their work."""
        return max(1.0, self.shortfall), self.work


def mesh_surfaces(demand: MeshDemand) -> MeshPlan:
    """A surface that asks to be simplified is, unless its own triangles need no more unknowns."""
    _require_possible(demand.solver)
    if not may_move(demand.layout).any():
        return _plan(demand)
    on_fit, notes = fit_scans(demand)
    plan = _plan(on_fit, is_fitted=on_fit is not demand)
    given = None if on_fit is demand else _plan_if_cheaper(demand, than=plan)
    if given is not None:
        return given._replace(notes=(*notes, _FIT_IS_NO_CHEAPER, *given.notes))
    return plan._replace(notes=notes + plan.notes)


def _plan(demand: MeshDemand, is_fitted: bool = False) -> MeshPlan:
    model = SurfaceErrorModel(demand)
    given = model.interfaces.triangles
    obstacles = demand.layout.obstacles
    if not len(given):
        return MeshPlan(SurfaceDofs.number(given, np.zeros(0, int), obstacles), 0.0)
    best = _Mesher(model, demand).search(_first_mesh(model, demand))
    dofs = SurfaceDofs.number(best.mesh, best.degrees, obstacles)
    return MeshPlan(dofs, best.shortfall, _notes(demand, len(given), best, is_fitted))


def _plan_if_cheaper(demand: MeshDemand, than: MeshPlan) -> MeshPlan | None:
    if fewest_on_each(demand.layout).sum() >= than.dofs.count:
        return None
    try:
        plan = _plan(demand)
    except PlanError:
        return None
    return plan if plan.dofs.count <= than.dofs.count and plan.shortfall <= max(1, than.shortfall) else None


def fewest_on_each(layout: Layout) -> Float[np.ndarray, " triangle"]:
    """The unknowns at the lowest degree, at which a triangle has half a vertex to itself."""
    return layout.has_unknowns @ np.array([0.5, 1])


def has_given_mesh(layout: Layout) -> bool:
    return any(isinstance(region.shape, Surface) for region in layout.parts.regions)


def _require_possible(solver: Solver) -> None:
    for key, value, highest in (("degree", solver.degree, HIGHEST_DEGREE), ("grading", solver.grading, MOST_LAYERS)):
        if value is not None and value > highest:
            raise PlanError(f"'{key}' is {value}; in 3D give at most {highest}, or leave it out.")


def _unknowns(degrees: Int[np.ndarray, " triangle"]) -> float:
    """A triangle has about `(degree + 1)^2 / 2` Dirichlet unknowns to itself, and all of its Neumann unknowns."""
    return float(np.sum(mode_count(degrees) + (degrees + 1) ** 2 / 2))


def _first_mesh(model: SurfaceErrorModel, demand: MeshDemand) -> Triangles:
    """The given triangles, cut to any fixed size. A mesh that cannot fit is refused before it is made."""
    given = model.interfaces.triangles
    mesh_size = demand.solver.mesh_size
    degree = demand.solver.degree or 0
    unknowns_each = demand.layout.has_unknowns.mean(axis=0) @ [(degree + 1) ** 2 / 2, mode_count(degree)]
    if mesh_size is None:
        demand.admit(unknowns_each * len(given))
        demand.admit(model.fewest_unknowns())
        return given
    demand.admit(unknowns_each * max(len(given), 2 * given.area.sum() / mesh_size**2))
    return uniform_triangles(given, mesh_size)


class _Mesher:
    def __init__(self, model: SurfaceErrorModel, demand: MeshDemand) -> None:
        self._model = model
        self._solver = demand.solver
        self._admit = demand.admit
        self._target = SHARES.element * (demand.tolerance / demand.ringing)

    def search(self, mesh: Triangles) -> _Choice:
        best: _Choice | None = None
        for _ in range(_MOST_ROUNDS):
            estimate = self._model.estimate(mesh)
            smooth = self._needs(estimate.smooth)
            unknowns = _unknowns(smooth.degrees)
            if best is not None and best.shortfall <= 1 and unknowns > best.work:
                break
            self._admit(unknowns / MESHING.later_saving)

            is_last = self._must_stop_at(unknowns)
            to_split = smooth.shortfall > 1
            if is_last or not to_split.any():
                choice = min(self._with_layers(mesh, estimate), key=lambda choice: choice.cost)
                if best is None or choice.cost < best.cost:
                    best = choice
                elif choice.cost > best.cost and choice.layers >= best.layers:
                    break
                to_split = self._worth_splitting(estimate, choice)
                if is_last or not to_split.any():
                    break
            mesh = refine(mesh, to_split)
        if best is None:
            raise PlanError(
                "No mesh resolves the field: a source and a receiver are too close to each other and a surface. "
                "Part them."
            )
        return best

    def _needs(self, errors: Float[np.ndarray, "triangle degree"]) -> _Needs:
        if self._solver.degree is None:
            # A degree is enough only if all higher ones are too.
            is_enough = np.minimum.accumulate(errors[:, ::-1] <= self._target, axis=1)[:, ::-1]
            degrees = first_or_last(is_enough)
        else:
            degrees = np.full(len(errors), self._solver.degree)
        return _Needs(degrees, errors[np.arange(len(errors)), degrees] / self._target)

    def _must_stop_at(self, unknowns: float) -> bool:
        """Whether an override forbids more splitting. One more round might double the unknowns."""
        if self._solver.mesh_size is not None:
            return True
        return self._solver.degree is not None and unknowns > MESHING.unknowns_for_a_fixed_degree / 2

    def _worth_splitting(self, estimate: Estimate, choice: _Choice) -> Bool[np.ndarray, " triangle"]:
        """The triangles that miss the target; or, if the best choice of layers meets it, those of the top degrees."""
        full = self._needs(estimate.full)
        nothing = np.zeros(len(full.degrees), bool)
        if choice.shortfall > 1:
            is_too_dear = _unknowns(choice.degrees) > MESHING.unknowns_for_a_fixed_degree
            return nothing if is_too_dear or self._solver.grading is not None else full.shortfall > 1
        if self._solver.degree is not None:
            return nothing
        degrees = self._needs(estimate.smooth).degrees if choice.layers else full.degrees
        return degrees >= max(MESHING.degree_worth_splitting, degrees.max() - 1)

    def _with_layers(self, mesh: Triangles, estimate: Estimate) -> Iterator[_Choice]:
        """The mesh with no layer, then with more and more of them along the edges that call for them."""
        sharp_edges = self._model.sharp.edges
        grading = self._solver.grading
        most_layers = MOST_LAYERS if grading is None else grading
        if not len(sharp_edges) or (grading is None and self._is_beyond_help(estimate)):
            most_layers = 0
        least_work = np.inf  # of the choices that meet the target
        for layers in range(most_layers + 1):
            full = self._needs(estimate.full)
            if grading is None or layers == most_layers:
                choice = _Choice(mesh, _matched(mesh, full.degrees), float(full.shortfall.max()), layers)
                least_work = min(least_work, choice.work if choice.shortfall <= 1 else np.inf)
                yield choice
            edges = self._calling_for_a_layer(estimate, full) if grading is None else sharp_edges
            if layers == most_layers or not len(edges):
                return
            mesh = add_layer(mesh, edges, GRADING_RATIO)
            if _unknowns(np.zeros(len(mesh), int)) > least_work:
                return
            estimate = self._model.estimate(mesh)

    def _is_beyond_help(self, estimate: Estimate) -> bool:
        """Whether a fixed degree misses the waves themselves, which no layer mends, on a mesh too large to split."""
        smooth = self._needs(estimate.smooth)
        is_too_dear = _unknowns(smooth.degrees) > MESHING.unknowns_for_a_fixed_degree
        return self._solver.degree is not None and is_too_dear and bool(smooth.shortfall.max() > 1)

    def _calling_for_a_layer(self, estimate: Estimate, full: _Needs) -> Int[np.ndarray, " edge"]:
        """The sharp edges that make a triangle miss the target, or that raise its degree by much."""
        smooth = self._needs(estimate.smooth)
        much_higher = np.maximum(smooth.degrees + MESHING.rise_worth_a_layer, MESHING.degree_worth_a_layer)
        return estimate.culprit[(full.shortfall > 1) | (full.degrees >= much_higher)]


def _matched(mesh: Triangles, needed: Int[np.ndarray, " triangle"]) -> Int[np.ndarray, " triangle"]:
    """An edge takes the lowest degree of its triangles, so raise those that would spoil a neighbour.

    No side may fall short of what its triangle needs by the allowed drop or more.
    """
    is_long = mesh.sides > MESHING.long_side * mesh.length[:, None]
    drop = np.where(is_long, MESHING.long_side_drop, MESHING.short_side_drop)
    degrees = needed
    while True:
        of_edges = np.zeros(mesh.edges.max() + 1, int)
        np.maximum.at(of_edges, mesh.edges, np.maximum(degrees, needed + 1)[:, None] - drop)
        raised = np.maximum(degrees, of_edges[mesh.edges].max(axis=1))
        if np.array_equal(raised, degrees):
            return degrees
        degrees = raised


def _notes(demand: MeshDemand, given: int, choice: _Choice, is_fitted: bool) -> tuple[str, ...]:
    changes = []
    if demand.solver.degree is None and choice.degrees.max() > 0:
        changes.append(f"its degree was raised to at most {choice.degrees.max()}")
    if demand.solver.mesh_size is None and len(choice.mesh) > given:
        changes.append(f"its {given} triangles were split into {len(choice.mesh)}")
    if changes and has_given_mesh(demand.layout):
        if is_fitted:
            return (f"To resolve the waves on the simplified mesh, {' and '.join(changes)}.",)
        return (f"The given mesh is too coarse for the tolerance, so {' and '.join(changes)}. Its shape is unchanged.",)
    return ()
