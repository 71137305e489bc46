"""What the unknowns of 2D and of 3D meshes have in common."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ...geometry import Elements

DIRICHLET, NEUMANN = range(2)


class Sampling(NamedTuple):
    """One Gauss rule on some elements."""

    points: Float[np.ndarray, "element node dimension"]
    normals: Float[np.ndarray, "element node dimension"]  # times the element's measure
    neumann_weight: Float[np.ndarray, "element node"]  # a Neumann function times that measure, over its shape function
    weights: Float[np.ndarray, " node"]
    dirichlet: Float[np.ndarray, "node dirichlet_function"]  # the shape functions
    neumann: Float[np.ndarray, "node neumann_function"]
    flips: Float[np.ndarray, "element dirichlet_function"]  # the signs of the Dirichlet shape functions


class TraceRule(NamedTuple):
    """A Gauss rule on some elements, and how the traces at its nodes follow from the unknowns.

    The traces are `psi`, `phi`, and the slope of `psi` along each tangent. Only bodies of revolution have several
    azimuths and harmonics.
    """

    points: Float[np.ndarray, "azimuth element node dimension"]
    frames: Float[np.ndarray, "dimension azimuth element node dimension"]  # the unit normal, then the unit tangents
    weights: Float[np.ndarray, "element node"]  # with the measure
    functions: Float[np.ndarray, "trace element node function"]
    unknowns: Int[np.ndarray, "trace element function"]  # any, where there is none: that function is zero
    around: Float[np.ndarray, "trace azimuth harmonic"]


class Slopes(NamedTuple):
    """Perpendicular unit tangents at the nodes of a rule, and the Dirichlet shape functions' derivatives along them."""

    tangents: Float[np.ndarray, "tangent element node dimension"]
    functions: Float[np.ndarray, "tangent element node dirichlet_function"]


class Obstacles(NamedTuple):
    """The regions that carry no sound, by their boundary condition."""

    soft: Sequence[int] = ()  # the Dirichlet trace vanishes on them
    hard: Sequence[int] = ()  # the Neumann trace does
    impedance: Sequence[int] = ()  # neither does

    @property
    def regions(self) -> list[int]:
        return [*self.soft, *self.hard, *self.impedance]

    def element_masks(self, elements: Elements) -> Bool[np.ndarray, "3 element"]:
        """Whether each element lies on a soft region, on a hard one, and buried between two obstacles."""
        on_soft = np.isin(elements.regions, self.soft).any(axis=1)
        on_hard = np.isin(elements.regions, self.hard).any(axis=1)
        buried = np.isin(elements.regions, self.regions).all(axis=1)
        return np.array([on_soft, on_hard, buried])


NO_OBSTACLES = Obstacles()


@dataclass(frozen=True, eq=False)
class Dofs(abc.ABC):
    """The numbers of the unknowns: all Dirichlet ones, then all Neumann ones. -1 marks none.

    The spaces are those of the paper's Section 2.3: on each element, a Neumann trace is a polynomial of `degree`, and a
    Dirichlet trace is one of `degree + 1` that is continuous between elements.
    """

    elements: Elements
    degree: Int[np.ndarray, " element"]
    dirichlet: Int[np.ndarray, "element dirichlet_function"]
    neumann: Int[np.ndarray, "element neumann_function"]
    dirichlet_count: int
    count: int

    @abc.abstractmethod
    def functions(self, trace: int, degree: int) -> int:
        """How many shape functions a trace has on an element of this degree."""

    @abc.abstractmethod
    def sample(self, members: Int[np.ndarray, " member"], exactness: int) -> Sampling:
        """A rule on some elements that is exact up to a polynomial degree."""

    @abc.abstractmethod
    def slopes(self, members: Int[np.ndarray, " member"], exactness: int) -> Slopes:
        """At the nodes of `sample`."""

    def trace_rule(self, members: Int[np.ndarray, " member"], exactness: int, azimuths: int) -> TraceRule:
        """`azimuths` counts on a body of revolution alone."""
        rule, slopes = self.sample(members, exactness), self.slopes(members, exactness)
        measure = np.linalg.norm(rule.normals, axis=2)
        more = (0, self.dirichlet.shape[1] - self.neumann.shape[1])  # there are fewer Neumann functions
        dirichlet, neumann = self.dirichlet[members], np.pad(self.neumann[members], ((0, 0), more), constant_values=-1)
        unknowns = np.stack([dirichlet, neumann, *[dirichlet] * len(slopes.tangents)])
        of_neumann = (rule.neumann_weight / measure)[..., None] * np.pad(rule.neumann, ((0, 0), more))
        flips = rule.flips[:, None]
        functions = np.stack([flips * rule.dirichlet, of_neumann, *(flips * slopes.functions)])
        return TraceRule(
            points=rule.points[None],
            frames=np.stack([rule.normals / measure[..., None], *slopes.tangents])[:, None],
            weights=measure * rule.weights,
            functions=functions * (unknowns >= 0)[:, :, None],
            unknowns=np.maximum(unknowns, 0),
            around=np.ones((len(unknowns), 1, 1)),
        )

    @abc.abstractmethod
    def traces_at(
        self, points: Float[np.ndarray, "pair dimension"], element: Int[np.ndarray, " pair"]
    ) -> tuple[Float[np.ndarray, "pair dirichlet_function"], Float[np.ndarray, " pair"]]:
        """The Dirichlet functions at the place on each element that is nearest to its point, and that distance."""

    @property
    def modes(self) -> int:
        """On a body of revolution, each harmonic of these azimuthal modes has a copy of all unknowns."""
        return 1

    @property
    def harmonics(self) -> int:
        return 2 * self.modes - 1

    @property
    def is_dirichlet(self) -> Bool[np.ndarray, " harmonic*unknown"]:
        return np.tile(np.arange(self.count) < self.dirichlet_count, self.harmonics)

    def folded(self, points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, "point dimension"]:
        """On a body of revolution, the points turned into the half-plane in which the elements are sampled."""
        return points

    def around(self, points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, "point harmonic"]:
        """The value of each harmonic at some points."""
        return np.ones((len(points), 1))

    def of(self, members: Int[np.ndarray, " member"]) -> Int[np.ndarray, " own"]:
        """The sorted unknowns that live on some elements."""
        found = np.unique(np.hstack([self.dirichlet[members], self.neumann[members]]))
        return found[found >= 0]

    def on(self, trace: int, members: Int[np.ndarray, "*member"], degree: int) -> Int[np.ndarray, "*member function"]:
        """One trace's unknowns on some elements, as if all were of one degree."""
        numbers = self.dirichlet if trace == DIRICHLET else self.neumann
        return numbers[members, : self.functions(trace, degree)]

    def within(self, richer: "Dofs") -> Int[np.ndarray, " unknown"]:
        """The number that each unknown has in spaces of higher degrees, whose bases contain this one."""
        place = np.zeros(self.count, int)
        for own, theirs in ((self.dirichlet, richer.dirichlet), (self.neumann, richer.neumann)):
            present = own >= 0
            place[own[present]] = theirs[:, : own.shape[1]][present]
        return place


def numbered(present: Bool[np.ndarray, "element function"], first: int) -> Int[np.ndarray, "element function"]:
    """Consecutive numbers from `first` on for the functions that are present, and -1 for the others."""
    return np.where(present, first - 1 + np.cumsum(present).reshape(present.shape), -1)
