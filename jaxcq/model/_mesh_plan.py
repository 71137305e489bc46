"""Choose the elements and their degrees: the fewest unknowns that keep each element's error on target."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..geometry._mesh import GRADING_RATIO, Elements, between, break_points, grade, span
from ..scene._settings import MAX_DEGREE, Solver
from ._error_model import EdgeErrors, ErrorModel

_USUAL_MAX_DEGREE = 12
_SMALLEST_FRACTION = 1e-90
UNKNOWNS_FOR_A_FIXED_DEGREE = 4000  # a low fixed degree is not chased beyond this many


class _Element(NamedTuple):
    end: np.ndarray  # break point
    degree: int
    error: float


@dataclass(frozen=True, eq=False)
class MeshPlan:
    elements: Any  # `Elements` or `Triangles`
    degrees: np.ndarray
    shortfall: float  # the largest estimated error of an element, over the target
    notes: tuple[str, ...] = ()


class _TooManyError(Exception):
    pass


def _unknowns(elements: list[_Element]) -> int:
    return sum(2 * element.degree + 2 for element in elements)


def plan_mesh(model: ErrorModel, solver: Solver, target: float, admit: Callable[[float], None]) -> MeshPlan:
    """`admit` is shown a lower bound on the unknowns before the slow part, and raises if it is too many."""
    graph = model.graph
    edges = [model.on_edge(edge) for edge in range(len(graph.ends))]
    usual = _USUAL_MAX_DEGREE - 1
    needed = sum(_pieces(edge, usual, target) - 1 for edge in edges) * 2 * usual
    budget = np.inf
    if solver.mesh_size is not None:
        admit(sum(edge.length / solver.mesh_size for edge in edges) * (2 * (solver.degree or 0) + 2))
    else:
        admit(needed)
        if solver.degree is not None:
            budget = max(UNKNOWNS_FOR_A_FIXED_DEGREE, 3 * needed)

    relaxed = target
    while True:
        try:
            mesher = _Mesher(solver, relaxed, budget if relaxed < 1 else np.inf)
            chosen = [mesher.cover(edge, *model.is_corner[ends]) for edge, ends in zip(edges, graph.ends, strict=True)]
            break
        except _TooManyError:
            relaxed *= 10
    breaks = [np.array([[0.0, 1.0], *(element.end for element in part)]) for part in chosen]
    flat = [element for part in chosen for element in part]
    return MeshPlan(
        Elements.from_breaks(graph, breaks),
        np.array([element.degree for element in flat], int),
        max((element.error for element in flat), default=0.0) / target,
    )


def _pieces(edge: EdgeErrors, degree: int, target: float) -> int:
    """The fewest equal elements of this degree that resolve the waves on an edge."""

    def enough(count: int) -> bool:
        return bool(edge.of_waves(1 / count, np.array([degree]))[0] <= target)

    high = 1
    while not enough(high):
        high *= 2
    low = high // 2
    while high - low > 1 + high // 100:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


class _Mesher:
    def __init__(self, solver: Solver, target: float, budget: float) -> None:
        self.solver, self.target, self.budget = solver, target, budget
        highest = _USUAL_MAX_DEGREE if solver.mesh_size is None else MAX_DEGREE
        self.degrees = np.arange(highest + 1) if solver.degree is None else np.array([solver.degree])

    def cover(self, edge: EdgeErrors, corner_at_start: bool, corner_at_end: bool) -> list[_Element]:
        solver = self.solver
        if solver.mesh_size is None:
            count = _pieces(edge, _USUAL_MAX_DEGREE - 1 if solver.degree is None else solver.degree, self.target)
        else:
            count = max(1, int(np.ceil(edge.length / solver.mesh_size - 1e-9)))
        self._spend(count)
        breaks = break_points(np.linspace(0, 1, count + 1))
        if solver.grading is not None:
            breaks = grade(breaks, solver.grading * corner_at_start, solver.grading * corner_at_end)
        return self._chain(edge, list(breaks), (corner_at_start, corner_at_end))

    def _spend(self, elements: int) -> None:
        self.budget -= elements * (2 * self.degrees[0] + 2)
        if self.budget < 0:
            raise _TooManyError

    def _chain(self, edge: EdgeErrors, breaks: list[np.ndarray], corners: tuple[bool, bool]) -> list[_Element]:
        return [part for k in range(len(breaks) - 1) for part in self._best(edge, breaks[k], breaks[k + 1], corners)]

    def _best(self, edge: EdgeErrors, a: np.ndarray, b: np.ndarray, corners: tuple[bool, bool]) -> list[_Element]:
        """One element if its degree suffices, or its parts if they need fewer unknowns."""
        errors = edge.of_element(a, b, self.degrees)
        enough = bool(errors.min() <= self.target)
        k = int(np.argmax(errors <= self.target)) if enough else len(errors) - 1
        whole = [_Element(b, int(self.degrees[k]), float(errors[k]))]

        at_start, at_end = corners[0] and a[0] == 0, corners[1] and b[1] == 0
        if span(a, b) < _SMALLEST_FRACTION or (enough and (k <= 1 or not (at_start or at_end))):
            return whole
        if at_start or at_end:
            if self.solver.grading is not None:
                return whole
            cuts = [between(p, q, GRADING_RATIO) for p, q, cut in ((a, b, at_start), (b, a, at_end)) if cut]
        elif self.solver.mesh_size is not None:
            return whole
        else:
            cuts = [between(a, b, 0.5)]
        self._spend(len(cuts))
        parts = self._chain(edge, [a, *cuts, b], corners)
        return whole if enough and _unknowns(whole) <= _unknowns(parts) else parts
