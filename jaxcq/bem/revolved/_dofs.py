"""The unknowns of a body of revolution."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Complex, Float, Int

from ..._support import slices
from ...geometry import Axis
from ...geometry.curves import CurveElements, as_complex, as_pairs, walk
from ...geometry.revolved import RevolvedInterfaces
from ..common import Obstacles, Sampling, Slopes, TraceRule, evaluation, harmonics_at, modes_of_harmonics
from ..curves import CurveDofs, foot, shape_functions

_PAIRS_AT_A_TIME = 2**17

Points = Float[np.ndarray, "point 3"]


@dataclass(frozen=True, eq=False)
class RingDofs(CurveDofs):
    """Those of the meridian, once for each harmonic.

    All modes share these spaces. A trace of a higher mode vanishes on the axis, but it need not be made to: a point
    is too small to hold any energy. For the same reason, edges that meet on the axis are not tied there.
    """

    axis: Axis
    mode_count: int

    @classmethod
    def about(
        cls,
        interfaces: RevolvedInterfaces,
        elements: CurveElements,
        degree: Int[np.ndarray, " element"],
        obstacles: Obstacles,
        modes: int,
    ) -> "RingDofs":
        of_meridian = CurveDofs.number(elements, degree, obstacles, loose_ends=interfaces.poles.tolist())
        return cls(**vars(of_meridian), axis=interfaces.axis, mode_count=modes)

    @property
    def modes(self) -> int:
        return self.mode_count

    def sample(self, members: Int[np.ndarray, " member"], exactness: int) -> Sampling:
        """At the azimuth 0. The measure holds the radius, so its integrals are those of any one harmonic."""
        flat = super().sample(members, exactness + 1)
        places = as_complex(flat.points)
        normals = self.axis.vector(places.real * as_complex(flat.normals))
        return flat._replace(points=self.axis.point(places), normals=normals, neumann_weight=places.real)

    def slopes(self, members: Int[np.ndarray, " member"], exactness: int) -> Slopes:
        """Along the meridian, and round the ring. The latter leave the derivative by the azimuth to the harmonics."""
        flat, rule = super().slopes(members, exactness + 1), self.sample(members, exactness)
        along = self.axis.vector(as_complex(flat.tangents[0]))
        around = np.broadcast_to(self.axis.frame[1], along.shape)
        radii = rule.neumann_weight[..., None]
        return Slopes(np.stack([along, around]), np.stack([flat.functions[0], rule.dirichlet / radii]))

    def trace_rule(self, members: Int[np.ndarray, " member"], exactness: int, azimuths: int) -> TraceRule:
        """The trapezoidal rule round each ring."""
        rule, angles = super().trace_rule(members, exactness, azimuths), 2 * np.pi * np.arange(azimuths) / azimuths
        ones, frame = np.ones(azimuths), self.axis.frame
        images = self.axis.vector(ones, angles), self.axis.vector(ones, angles + np.pi / 2), self.axis.vector(1j * ones)
        turns = frame.T @ np.stack(images, axis=1)[:, None]  # they act on rows
        values, mode = np.asarray(harmonics_at(angles, self.modes)), modes_of_harmonics(self.modes)
        partner = np.concatenate([[0], self.modes - 1 + mode[1 : self.modes], mode[self.modes :]])
        by_azimuth = values[:, partner] * np.where(np.arange(self.harmonics) < self.modes, -mode, mode)
        return rule._replace(
            points=self.axis.origin + (rule.points - self.axis.origin) @ turns,
            frames=rule.frames @ turns,
            weights=rule.weights * 2 * np.pi / azimuths,
            around=np.stack([values, values, values, by_azimuth]),
        )

    def folded(self, points: Points) -> Points:
        return self.axis.point(self.axis.place(points))

    def around(self, points: Points) -> Float[np.ndarray, "point harmonic"]:
        values = np.asarray(harmonics_at(self.axis.azimuth(points), self.modes))
        values[self.is_on_axis(self.axis.place(points)), 1:] = 0
        return values

    def is_on_axis(self, places: Complex[np.ndarray, " point"]) -> Bool[np.ndarray, " point"]:
        """To within rounding."""
        size = np.abs(self.elements.anchor).max(initial=0) + np.abs(self.axis.origin).max()
        return np.asarray(places.real <= 64 * np.finfo(float).eps * size)

    def traces_at(
        self, points: Float[np.ndarray, "pair 3"], element: Int[np.ndarray, " pair"]
    ) -> tuple[Float[np.ndarray, "pair dirichlet_function"], Float[np.ndarray, " pair"]]:
        return super().traces_at(as_pairs(self.axis.place(points)), element)

    def nearest(self, points: Points) -> tuple[Int[np.ndarray, " point"], Float[np.ndarray, " point"]]:
        """The element that is nearest to each point, and the parameter there."""
        places, count = self.axis.place(points), len(self.elements)
        element, parameter = np.zeros(len(points), int), np.zeros(len(points))
        for some in slices(len(points), _PAIRS_AT_A_TIME // count):
            own = np.arange(some.stop - some.start)
            feet = foot(self.elements, places[some].repeat(count), np.tile(np.arange(count), len(own)))
            element[some] = np.abs(feet.gap).reshape(-1, count).argmin(axis=1)
            parameter[some] = (feet.end + feet.shift).reshape(-1, count)[own, element[some]]
        return element, parameter

    def traces(
        self,
        solution: Complex[np.ndarray, "frequency unknown set"],
        element: Int[np.ndarray, " point"],
        parameter: Float[np.ndarray, " point"],
        points: Points,
    ) -> list[Complex[np.ndarray, "frequency point set"]]:
        """The Dirichlet and the Neumann trace at some points, each of which lies at a parameter of an element."""
        rings, ring = np.unique([element, parameter], axis=1, return_inverse=True)
        element, parameter, ring = rings[0].astype(int), rings[1], ring.ravel()
        neumann, dirichlet = shape_functions(parameter, self.highest_degree)
        speed = np.abs(
            walk(parameter, 1.0, 0.0, self.elements.polynomial[element, 0])[1] * self.elements.tangent[element, 0]
        )
        neumann = neumann / (speed * self.elements.length[element])[:, None]
        by_harmonic = solution.reshape(len(solution), self.harmonics, self.count, -1)
        around, found = self.around(points), []
        for numbers, functions in ((self.dirichlet[element], dirichlet), (self.neumann[element], neumann)):
            on_rings = evaluation(numbers, functions[:, None], self.count)
            trace = np.zeros((len(points), len(solution) * solution.shape[2]), complex)
            for harmonic, values in enumerate(around.T):
                trace += values[:, None] * (on_rings @ np.hstack(list(by_harmonic[:, harmonic])))[ring]
            found.append(trace.reshape(len(points), len(solution), solution.shape[2]).swapaxes(0, 1))
        return found
