"""Choose the elements and their degrees: the fewest unknowns that keep each element's error on target."""

import itertools
from typing import NamedTuple

import numpy as np

from ...bem.curves import CurveDofs
from ...geometry import GRADING_RATIO
from ...geometry.curves import CurveElements, between, break_points, grade, span
from ...scene import MAX_DEGREE, Solver
from ..common import UNKNOWNS_FOR_A_FIXED_DEGREE, MeshDemand, MeshPlan
from ._error_model import CurveErrorModel
from ._singularities import Pieces

_USUAL_MAX_DEGREE = 12
_SMALLEST_FRACTION = 1e-90
_ELEMENT_SHARE = 2.0  # of the tolerance, for each element's estimated error


class _Element(NamedTuple):
    end: np.ndarray  # break point
    degree: int
    error: float


class _TooManyError(Exception):
    pass


def _unknowns(elements: list[_Element]) -> int:
    return sum(2 * element.degree + 2 for element in elements)


def mesh_curves(demand: MeshDemand) -> MeshPlan:
    model, solver, admit = CurveErrorModel(demand), demand.solver, demand.admit
    target = _ELEMENT_SHARE * demand.tolerance
    interfaces, usual = model.interfaces, _USUAL_MAX_DEGREE - 1
    needed = float(np.sum(_fewest_elements(model, usual, target) - 1)) * 2 * usual
    budget = np.inf
    if solver.mesh_size is not None:
        admit(model.lengths.sum() / solver.mesh_size * (2 * (solver.degree or 0) + 2))
    else:
        admit(needed)
        if solver.degree is not None:
            budget = max(UNKNOWNS_FOR_A_FIXED_DEGREE, 3 * needed)

    relaxed = target
    while True:
        try:
            chosen = _Mesher(model, solver, relaxed, budget if relaxed < 1 else np.inf).cover()
            break
        except _TooManyError:
            relaxed *= 10
    breaks = [np.array([[0.0, 1.0], *(element.end for element in part)]) for part in chosen]
    flat = [element for part in chosen for element in part]
    elements, degrees = (
        CurveElements.from_breaks(interfaces, breaks),
        np.array([element.degree for element in flat], int),
    )
    shortfall = max((element.error for element in flat), default=0.0) / target
    return MeshPlan(CurveDofs.number(elements, degrees, demand.layout.obstacles), shortfall)


def _fewest_elements(model: CurveErrorModel, degree: int, target: float) -> np.ndarray:
    """For each edge, about the fewest equal elements of this degree that resolve the waves. They are floats, as a
    scene in the wrong units can need more than an integer holds."""

    def enough(edges: np.ndarray, count: np.ndarray) -> np.ndarray:
        return model.of_waves(edges, 1 / count, degree) <= target

    high, short = np.ones(len(model.lengths)), np.arange(len(model.lengths))
    while len(short := short[~enough(short, high[short])]):
        high[short] *= 2
    low = high // 2
    while len(edges := np.flatnonzero(high - low > 1 + high // 100)):
        middle = (low[edges] + high[edges]) // 2
        met = enough(edges, middle)
        high[edges[met]], low[edges[~met]] = middle[met], middle[~met]
    return high


class _Chain(NamedTuple):
    """Consecutive parts of one edge."""

    edge: int
    breaks: list[np.ndarray]


class _Mesher:
    """Cuts parts of edges further while that is needed or saves unknowns. Each generation is judged at once."""

    def __init__(self, model: CurveErrorModel, solver: Solver, target: float, budget: float) -> None:
        self.model, self.solver, self.target, self.budget = model, solver, target, budget
        highest = _USUAL_MAX_DEGREE if solver.mesh_size is None else MAX_DEGREE
        self.degrees = np.arange(highest + 1) if solver.degree is None else np.array([solver.degree])
        self.corners = model.is_corner[model.interfaces.ends].tolist()  # (edge, end)

    def cover(self) -> list[list[_Element]]:
        """The elements of each edge."""
        solver, model = self.solver, self.model
        if solver.mesh_size is None:
            degree = _USUAL_MAX_DEGREE - 1 if solver.degree is None else solver.degree
            counts = _fewest_elements(model, degree, self.target)
        else:
            counts = np.maximum(1, np.ceil(model.lengths / solver.mesh_size - 1e-9))
        self._spend(counts.sum())
        chains = []
        for edge, (count, (at_start, at_end)) in enumerate(zip(counts, self.corners, strict=True)):
            breaks = break_points(np.linspace(0, 1, int(count) + 1))
            if solver.grading is not None:
                breaks = grade(breaks, solver.grading * at_start, solver.grading * at_end)
            chains.append(_Chain(edge, list(breaks)))
        return self._best(chains)

    def _spend(self, elements: float) -> None:
        self.budget -= elements * (2 * self.degrees[0] + 2)
        if self.budget < 0:
            raise _TooManyError

    def _best(self, chains: list[_Chain]) -> list[list[_Element]]:
        """For each part of each chain, one element if its degree suffices, or its parts if they need fewer unknowns."""
        if not chains:
            return []
        parts = [(chain.edge, a, b) for chain in chains for a, b in itertools.pairwise(chain.breaks)]
        edges, starts, ends = map(np.array, zip(*parts, strict=True))
        pieces = Pieces(edges, starts, ends, span(starts, ends) * self.model.lengths[edges])
        wholes = list(map(_Element, ends, *self.model.lowest_degrees(pieces, self.degrees, self.target)))

        cuts = [self._cuts(edge, a, whole) for (edge, a, _), whole in zip(parts, wholes, strict=True)]
        self._spend(sum(map(len, cuts)))
        finer = iter(self._best([_Chain(e, [a, *own, b]) for (e, a, b), own in zip(parts, cuts, strict=True) if own]))
        chosen = (
            self._cheaper(whole, next(finer)) if own else [whole] for whole, own in zip(wholes, cuts, strict=True)
        )
        return [[element for _ in chain.breaks[1:] for element in next(chosen)] for chain in chains]

    def _cuts(self, edge: int, a: np.ndarray, whole: _Element) -> list[np.ndarray]:
        """Where it is worth trying to cut an element that starts at `a`."""
        b, (corner_at_start, corner_at_end) = whole.end, self.corners[edge]
        at_start, at_end = corner_at_start and a[0] == 0, corner_at_end and b[1] == 0
        is_cheap = whole.degree <= self.degrees[0] + 1
        if span(a, b) < _SMALLEST_FRACTION or (whole.error <= self.target and (is_cheap or not (at_start or at_end))):
            return []
        if at_start or at_end:
            if self.solver.grading is not None:
                return []
            return [between(p, q, GRADING_RATIO) for p, q, cut in ((a, b, at_start), (b, a, at_end)) if cut]
        return [between(a, b, 0.5)] if self.solver.mesh_size is None else []

    def _cheaper(self, whole: _Element, parts: list[_Element]) -> list[_Element]:
        return [whole] if whole.error <= self.target and _unknowns([whole]) <= _unknowns(parts) else parts
