"""What the unknowns of 2D and of 3D meshes have in common."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ...geometry import Elements

DIRICHLET, NEUMANN = range(2)


class Sampling(NamedTuple):
    """One Gauss rule on some elements."""

    points: Float[np.ndarray, "element node dimension"]
    normals: Float[np.ndarray, "element node dimension"]  # times the element's measure
    neumann_weight: np.ndarray  # (element, node): a Neumann function times that measure, over its shape function
    weights: np.ndarray  # (node,)
    dirichlet: np.ndarray  # (node, function) shape functions
    neumann: np.ndarray
    flips: np.ndarray  # (element, function): the signs of the Dirichlet shape functions


class Obstacles(NamedTuple):
    """The regions that carry no sound, by their boundary condition."""

    soft: Sequence[int] = ()  # the Dirichlet trace vanishes on them
    hard: Sequence[int] = ()  # the Neumann trace does
    impedance: Sequence[int] = ()  # neither does

    @property
    def regions(self) -> list[int]:
        return [*self.soft, *self.hard, *self.impedance]

    def marks(self, elements: Elements) -> Bool[np.ndarray, "3 element"]:
        """Whether each element lies on a soft region, on a hard one, and buried between two obstacles."""
        on_soft, on_hard = (np.isin(elements.regions, regions).any(axis=1) for regions in (self.soft, self.hard))
        return np.array([on_soft, on_hard, np.isin(elements.regions, self.regions).all(axis=1)])


NO_OBSTACLES = Obstacles()


@dataclass(frozen=True, eq=False)
class Dofs(abc.ABC):
    """The numbers of the unknowns: all Dirichlet ones, then all Neumann ones. -1 marks none."""

    elements: Elements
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
    def trace_at(self, point: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The Dirichlet unknowns and functions at the place on some elements nearest to a point, and its distance."""

    def of(self, members: np.ndarray) -> np.ndarray:
        """The sorted unknowns that live on some elements."""
        found = np.unique(np.hstack([self.dirichlet[members], self.neumann[members]]))
        return found[found >= 0]

    def on(self, trace: int, members: np.ndarray, degree: int) -> np.ndarray:
        """One trace's unknowns on some elements, as if all were of one degree."""
        return (self.dirichlet, self.neumann)[trace][members, : self.functions(trace, degree)]

    def within(self, richer: "Dofs") -> np.ndarray:
        """The number that each unknown has in spaces of higher degrees, whose bases contain this one."""
        place = np.zeros(self.count, int)
        for own, theirs in ((self.dirichlet, richer.dirichlet), (self.neumann, richer.neumann)):
            place[own[own >= 0]] = theirs[:, : own.shape[1]][own >= 0]
        return place
