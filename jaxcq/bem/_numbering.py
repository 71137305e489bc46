"""What the unknowns of 2D and of 3D meshes have in common."""

import abc
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

DIRICHLET, NEUMANN = range(2)


class Sampling(NamedTuple):
    """One Gauss rule on some elements. Points and normals are complex in 2D, and have one more axis in 3D."""

    points: np.ndarray  # (element, node)
    normals: np.ndarray  # (element, node), times the element's measure
    density: np.ndarray  # (element, node): a Neumann function times that measure, over its shape function
    weights: np.ndarray  # (node,)
    dirichlet: np.ndarray  # (node, function) shape functions
    neumann: np.ndarray
    flips: np.ndarray  # (element, function): the signs of the Dirichlet shape functions


@dataclass(frozen=True, eq=False)
class Numbering(abc.ABC):
    """The numbers of the unknowns: all Dirichlet ones, then all Neumann ones. -1 marks none."""

    elements: Any
    degree: np.ndarray  # (element,)
    dirichlet: np.ndarray  # (element, function)
    neumann: np.ndarray
    dirichlet_count: int
    count: int

    @abc.abstractmethod
    def functions(self, trace: int, degree: int) -> int:
        """How many shape functions a trace has on an element of this degree."""

    @abc.abstractmethod
    def sample(self, members: np.ndarray, exactness: int) -> Sampling:
        """A rule on some elements that is exact up to a polynomial degree."""

    @abc.abstractmethod
    def trace_at(self, point: Any, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The Dirichlet unknowns and functions at the place on some elements nearest to a point, and its distance."""

    def of(self, members: np.ndarray) -> np.ndarray:
        """The sorted unknowns that live on some elements."""
        found = np.unique(np.hstack([self.dirichlet[members], self.neumann[members]]))
        return found[found >= 0]

    def on(self, trace: int, members: np.ndarray, degree: int) -> np.ndarray:
        """One trace's unknowns on some elements, as if all were of one degree."""
        return (self.dirichlet, self.neumann)[trace][members, : self.functions(trace, degree)]

    def within(self, richer: "Numbering") -> np.ndarray:
        """The number that each unknown has in spaces of higher degrees, whose bases contain this one."""
        place = np.zeros(self.count, int)
        for own, theirs in ((self.dirichlet, richer.dirichlet), (self.neumann, richer.neumann)):
            place[own[own >= 0]] = theirs[:, : own.shape[1]][own >= 0]
        return place
