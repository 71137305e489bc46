"""The interfaces of 3D shapes that share an axis, as the surfaces that the edges of a meridian sweep out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from jaxtyping import Bool, Float, Int

from ..common import OpenShape, Star
from ..curves import Arcs, CurveElements, CurveInterfaces, as_pairs
from ..surfaces import Triangles
from ._axis import Axis
from ._covering import revolved_triangles
from ._meridians import meridian_figure, meridian_screen, reflected

_AZIMUTHS = 2 * np.pi * np.arange(32) / 32  # of the points of an outline
_OUTLINE_FRACTIONS = np.linspace(0, 1, 9)
_AREA_RULE = np.polynomial.legendre.leggauss(8)
_ON_THE_AXIS = 2  # snap distances

Points = Float[np.ndarray, "point 3"]


@dataclass(frozen=True, eq=False)
class RevolvedInterfaces:
    """The `Interfaces` of bodies of revolution. A part is the band that an edge of the `meridian` sweeps out."""

    axis: Axis
    meridian: CurveInterfaces  # at radii of zero or more; no edge lies along the axis

    dimension: ClassVar[int] = 3
    part_name: ClassVar[str] = "edges"

    @classmethod
    def of(
        cls, axis: Axis, shapes: Sequence[object], names: Sequence[str], layers: Sequence[int] = ()
    ) -> "RevolvedInterfaces":
        halves = CurveInterfaces.of([meridian_figure(shape, axis) for shape in shapes], names, layers)
        near = _ON_THE_AXIS * halves.snap
        on_axis = np.where(halves.vertices.real <= near, 1j * halves.vertices.imag, halves.vertices)
        halves = replace(halves, vertices=on_axis)
        is_swept = halves.arcs.point(0.5).real > near
        meridian = halves.opened(is_swept, np.arange(halves.region_count), halves.region_count)
        return cls(axis, replace(meridian, closed=_with_mirror_image(replace(meridian, closed=None))))

    def opened(
        self, is_kept: Bool[np.ndarray, " edge"], numbers: Int[np.ndarray, " region"], count: int
    ) -> "RevolvedInterfaces":
        closed = self.meridian.closed
        assert closed is not None
        closed = replace(closed, regions=numbers[closed.regions], region_count=count)
        return replace(self, meridian=replace(self.meridian.opened(is_kept, numbers, count), closed=closed))

    def with_screen(self, shape: OpenShape, region: int, name: str) -> "RevolvedInterfaces":
        return replace(self, meridian=self.meridian.with_screen(meridian_screen(shape, self.axis), region, name))

    def uniform_mesh(self, size: float, grading: int) -> CurveElements:
        return self.meridian.uniform_mesh(size, grading)

    @cached_property
    def section(self) -> CurveInterfaces:
        """The cut by a whole plane through the axis. The meridian's vertices and edges come first."""
        return _with_mirror_image(self.meridian)

    @cached_property
    def triangles(self) -> Triangles:
        """For pictures."""
        return revolved_triangles(self.axis, self.meridian)

    @property
    def poles(self) -> Int[np.ndarray, " pole"]:
        """The meridian's vertices on the axis."""
        return np.flatnonzero(self.meridian.vertices.real == 0)

    @property
    def region_count(self) -> int:
        return self.meridian.region_count

    @property
    def regions(self) -> Int[np.ndarray, "edge 2"]:
        return self.meridian.regions

    @cached_property
    def measures(self) -> Float[np.ndarray, " edge"]:
        """By Pappus's theorem."""
        nodes, weights = _AREA_RULE
        arcs, fractions = self.meridian.arcs[:, None], (nodes + 1) / 2
        return np.pi * (arcs.length * np.abs(arcs.velocity(fractions)) * arcs.point(fractions).real) @ weights

    @property
    def corner_points(self) -> Float[np.ndarray, "edge 2 3"]:
        """At the azimuth 0."""
        return self.axis.point(self.meridian.vertices[self.meridian.ends])

    @property
    def snap(self) -> float:
        return max(self.meridian.snap, self._rounding)

    @property
    def contact(self) -> float:
        return self.snap

    @cached_property
    def _rounding(self) -> float:
        """Of a point's place, if the axis is far from the origin."""
        return 16 * float(np.finfo(float).eps * np.abs(self.axis.origin).max())

    @cached_property
    def stars(self) -> list[Star]:
        """Of the `section`, in which the tip of a cone is a corner. An edge's mirror image counts as that edge."""
        count = len(self.regions)
        return [
            star._replace(parts=np.where(star.parts < count, star.parts, 2 * count - 1 - star.parts))
            for star in self.section.stars
        ]

    def corners(self, straight_too: bool = False) -> list[int]:
        """These interfaces never move, so `straight_too` adds none."""
        return [vertex for vertex in self.section.corners() if vertex < len(self.meridian.vertices)]

    def outline(self) -> Points:
        places = self.meridian.arcs[:, None].point(_OUTLINE_FRACTIONS)
        return self.axis.point(places[..., None], _AZIMUTHS).reshape(-1, 3)

    def region_at(self, points: Points) -> Int[np.ndarray, " point"]:
        return self.meridian.region_at(as_pairs(self.axis.place(points)))

    def distance(self, points: Points) -> Float[np.ndarray, " point"]:
        if not len(self.regions):
            return np.full(len(points), np.inf)
        return self.meridian.distance(as_pairs(self.axis.place(points)))

    def touches(self, points: Points) -> Bool[np.ndarray, " point"]:
        return self.distance(points) <= self.contact

    def regions_near(self, point: Float[np.ndarray, " 3"]) -> Int[np.ndarray, " 2"]:
        return self.meridian.regions_near(as_pairs(self.axis.place(point)))


def _with_mirror_image(meridian: CurveInterfaces) -> CurveInterfaces:
    """The two halves share the vertices on the axis. The image's edges come in the opposite order."""
    is_off_axis = meridian.vertices.real > 0
    image = np.where(is_off_axis, len(is_off_axis) - 1 + np.cumsum(is_off_axis), np.arange(len(is_off_axis)))
    arcs = Arcs.join([meridian.arcs, reflected(meridian.arcs, -1)])
    return replace(
        meridian,
        vertices=np.append(meridian.vertices, -meridian.vertices[is_off_axis].conj()),
        ends=np.vstack([meridian.ends, image[meridian.ends][::-1, ::-1]]),
        turns=arcs.turn,
        polynomials=arcs.polynomial,
        regions=np.vstack([meridian.regions, meridian.regions[::-1]]),
    )
