"""Choose the elements and their degrees: the fewest unknowns that keep each element's error on target."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ...bem.curves import CurveDofs
from ...calibration import MESHING, SHARES
from ...geometry import GRADING_RATIO
from ...geometry.curves import CurveElements, CurveInterfaces, between, break_points, grade, span
from ...scene import MAX_DEGREE, Solver
from ..common import MeshDemand, MeshPlan
from ._error_model import CurveErrorModel
from ._interfaces import curves_of
from ._singularities import Pieces

_USUAL_DEGREE = MESHING.usual_highest_degree - 1  # of equal elements; it leaves one to spare for singularities
_SMALLEST_FRACTION = 1e-90  # of an edge; no smaller element is cut
_RELAXATION = 10  # the factor by which the target is loosened while a fixed degree needs too many unknowns
_COUNT_RESOLUTION = 100  # the fewest equal elements are found to one part in this many

_BreakPoint = Float[np.ndarray, " 2"]  # its fractions of the edge from both ends


class _Element(NamedTuple):
    end: _BreakPoint
    degree: int
    error: float


class _Piece(NamedTuple):
    edge: int
    start: _BreakPoint
    end: _BreakPoint


class _Chain(NamedTuple):
    """Consecutive pieces of one edge."""

    edge: int
    breaks: list[_BreakPoint]

    @property
    def pieces(self) -> list[_Piece]:
        return [_Piece(self.edge, start, end) for start, end in itertools.pairwise(self.breaks)]


class _TooManyError(Exception):
    """The mesh has outgrown its budget of unknowns."""


def mesh_curves(demand: MeshDemand) -> MeshPlan:
    elements, degrees, shortfall = mesh_edges(demand, curves_of(demand.layout))
    return MeshPlan(CurveDofs.number(elements, degrees, demand.layout.obstacles), shortfall)


def mesh_edges(demand: MeshDemand, meshed: CurveInterfaces) -> tuple[CurveElements, Int[np.ndarray, " element"], float]:
    """The elements, their degrees and their shortfall. The `meshed` edges are all or the first of the layout's."""
    model = CurveErrorModel(demand, len(meshed.ends))
    target = SHARES.element * demand.tolerance
    budget = _admitted_budget(model, demand, target)
    by_edge = _cover_within(model, demand.solver, target, budget)

    breaks = [np.array([[0.0, 1.0], *(element.end for element in own)]) for own in by_edge]
    elements = list(itertools.chain.from_iterable(by_edge))
    degrees = np.array([element.degree for element in elements], int)
    shortfall = max((element.error for element in elements), default=0.0) / target
    return CurveElements.from_breaks(meshed, breaks), degrees, shortfall


def _unknowns(degree: int) -> int:
    """Of one element: `degree + 1` for each of the two traces."""
    return 2 * degree + 2


def _admitted_budget(model: CurveErrorModel, demand: MeshDemand, target: float) -> float:
    """Refuse early a mesh that cannot fit, and say how many unknowns the search may spend."""
    solver = demand.solver
    if solver.mesh_size is not None:
        demand.admit(model.lengths.sum() / solver.mesh_size * _unknowns(solver.degree or 0))
        return np.inf
    # The last element of each edge may need any lower degree, so it is left out of the bound.
    whole_elements = float(np.sum(_fewest_elements(model, _USUAL_DEGREE, target) - 1))
    needed = whole_elements * _unknowns(_USUAL_DEGREE - 1)
    demand.admit(needed)
    if solver.degree is None:
        return np.inf
    return max(MESHING.unknowns_for_a_fixed_degree, MESHING.excess_for_a_fixed_degree * needed)


def _cover_within(model: CurveErrorModel, solver: Solver, target: float, budget: float) -> list[list[_Element]]:
    """The elements of each edge, for a target that is loosened until they keep within the budget."""
    while True:
        try:
            return _Mesher(model, solver, target, budget if target < 1 else np.inf).cover()
        except _TooManyError:
            target *= _RELAXATION


def _fewest_elements(model: CurveErrorModel, degree: int, target: float) -> Float[np.ndarray, " edge"]:
    """For each edge, about the fewest equal elements of this degree that resolve the waves. They are floats, as a
    scene in the wrong units can need more than an integer holds."""

    def are_enough(edges: Int[np.ndarray, " some"], count: Float[np.ndarray, " some"]) -> Bool[np.ndarray, " some"]:
        return model.of_waves(edges, 1 / count, degree) <= target

    # Double the counts until they are enough.
    high = np.ones(len(model.lengths))
    edges = np.arange(len(model.lengths))
    while len(edges):
        edges = edges[~are_enough(edges, high[edges])]
        high[edges] *= 2

    # Then bisect.
    low = high // 2
    while True:
        edges = np.flatnonzero(high - low > 1 + high // _COUNT_RESOLUTION)
        if not len(edges):
            return high
        middle = (low[edges] + high[edges]) // 2
        enough = are_enough(edges, middle)
        high[edges[enough]] = middle[enough]
        low[edges[~enough]] = middle[~enough]


class _Mesher:
    """Cuts pieces of edges further while that is needed or saves unknowns. Each generation is judged at once."""

    def __init__(self, model: CurveErrorModel, solver: Solver, target: float, budget: float) -> None:
        self._model = model
        self._solver = solver
        self._target = target
        self._budget = budget
        highest = MESHING.usual_highest_degree if solver.mesh_size is None else MAX_DEGREE
        self._degrees = np.arange(highest + 1) if solver.degree is None else np.array([solver.degree])
        self._ends_are_corners: list[list[bool]] = model.is_corner[model.interfaces.ends].tolist()

    def cover(self) -> list[list[_Element]]:
        """The elements of each edge."""
        counts = self._first_counts()
        self._spend(counts.sum())
        return self._best([self._first_chain(edge, int(count)) for edge, count in enumerate(counts)])

    def _first_counts(self) -> Float[np.ndarray, " edge"]:
        solver = self._solver
        if solver.mesh_size is not None:
            return np.maximum(1, np.ceil(self._model.lengths / solver.mesh_size - 1e-9))
        return _fewest_elements(self._model, _USUAL_DEGREE if solver.degree is None else solver.degree, self._target)

    def _first_chain(self, edge: int, count: int) -> _Chain:
        """Equal pieces, with any layers that the user has fixed."""
        breaks = break_points(np.linspace(0, 1, count + 1))
        if self._solver.grading is not None:
            at_start, at_end = (self._solver.grading if is_corner else 0 for is_corner in self._ends_are_corners[edge])
            breaks = grade(breaks, at_start, at_end)
        return _Chain(edge, list(breaks))

    def _spend(self, elements: float) -> None:
        self._budget -= elements * _unknowns(self._degrees[0])
        if self._budget < 0:
            raise _TooManyError

    def _best(self, chains: list[_Chain]) -> list[list[_Element]]:
        """The elements of each chain. A piece stays whole if a degree suffices, unless cutting it saves unknowns."""
        if not chains:
            return []
        pieces = [piece for chain in chains for piece in chain.pieces]
        wholes = self._as_elements(pieces)
        cuts = [self._cuts(piece, whole) for piece, whole in zip(pieces, wholes, strict=True)]
        self._spend(sum(map(len, cuts)))

        cut = [k for k, own in enumerate(cuts) if own]
        finer = self._best([_Chain(pieces[k].edge, [pieces[k].start, *cuts[k], pieces[k].end]) for k in cut])
        by_piece = [[whole] for whole in wholes]
        for k, elements in zip(cut, finer, strict=True):
            by_piece[k] = self._cheaper(wholes[k], elements)

        remaining = iter(by_piece)
        return [[element for _ in chain.breaks[1:] for element in next(remaining)] for chain in chains]

    def _as_elements(self, pieces: list[_Piece]) -> list[_Element]:
        """Each piece as one element of the lowest degree that is enough."""
        edges, starts, ends = map(np.array, zip(*pieces, strict=True))
        lengths = span(starts, ends) * self._model.lengths[edges]
        judged = Pieces(edges, starts, ends, lengths, self._model.leaks[edges])
        degrees, errors = self._model.lowest_degrees(judged, self._degrees, self._target)
        return list(map(_Element, ends, degrees, errors))

    def _cuts(self, piece: _Piece, whole: _Element) -> list[_BreakPoint]:
        """Where it is worth trying to cut a piece: near each corner that it touches, or else in the middle."""
        edge_starts_at_corner, edge_ends_at_corner = self._ends_are_corners[piece.edge]
        starts_at_corner = edge_starts_at_corner and piece.start[0] == 0
        ends_at_corner = edge_ends_at_corner and piece.end[1] == 0
        is_on_target = whole.error <= self._target
        if span(piece.start, piece.end) < _SMALLEST_FRACTION:
            return []

        if not (starts_at_corner or ends_at_corner):
            if is_on_target or self._solver.mesh_size is not None:
                return []
            return [between(piece.start, piece.end, 0.5)]

        is_cheap = whole.degree <= self._degrees[0] + MESHING.cheap_degrees
        if (is_on_target and is_cheap) or self._solver.grading is not None:
            return []
        cuts = []
        if starts_at_corner:
            cuts.append(between(piece.start, piece.end, GRADING_RATIO))
        if ends_at_corner:
            cuts.append(between(piece.end, piece.start, GRADING_RATIO))
        return cuts

    def _cheaper(self, whole: _Element, finer: list[_Element]) -> list[_Element]:
        is_no_dearer = _unknowns(whole.degree) <= sum(_unknowns(element.degree) for element in finer)
        return [whole] if whole.error <= self._target and is_no_dearer else finer
