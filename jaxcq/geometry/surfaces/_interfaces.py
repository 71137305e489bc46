"""The skeleton of 3D shapes: every interface once, as conforming triangles."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._support import MOST_TRIANGLES, Advance, ContactError, at_most, check, groups, join, merge_points, step
from ..common import GRADING_RATIO, Star, covered_sides, held_points, innermost, place, require_resolved, snap_distance
from ._closed import first_contact
from ._overlay import conform
from ._patches import CORNERS, Patches, lattice
from ._refinement import MOST_LAYERS, add_layer, uniform_triangles
from ._solids import Solid, Surface, boundary, holds, volume
from ._triangles import Triangles, loose_triangles

_SINGLE_PRECISION = 2.5e-7  # mesh files often hold no more digits
_FLAT = 1e-6  # radians from a straight angle


@dataclass(frozen=True, eq=False)
class SurfaceInterfaces:
    triangles: Triangles
    shapes: Sequence[Solid]
    snap: float
    bounds: np.ndarray  # (shape, 2, 3): the corners of a box around each
    volumes: Sequence[float]

    dimension: ClassVar[int] = 3
    part_name: ClassVar[str] = "triangles"

    @classmethod
    def of(cls, shapes: Sequence[Solid], names: Sequence[str]) -> "SurfaceInterfaces":
        if not shapes:
            nothing = loose_triangles(np.zeros((0, 3), int), Patches.of(np.zeros((0, 3, 3))))
            return cls(nothing, (), 0.0, np.zeros((0, 2, 3)), ())
        bodies = [boundary(shape) for shape in shapes]
        count = sum(map(len, bodies))
        at_most("triangles in the surfaces", count, MOST_TRIANGLES, "Mesh them more coarsely.")
        with step(f"Finding the regions on both sides of {count:,} triangles", count) as advance:
            return cls._joined(shapes, bodies, names, advance)

    @classmethod
    def _joined(
        cls, shapes: Sequence[Solid], bodies: list[Triangles], names: Sequence[str], advance: Advance
    ) -> "SurfaceInterfaces":
        volumes, bounds = [volume(shape) for shape in shapes], np.array([_bounds(body) for body in bodies])
        extremes = np.vstack([body.corners.reshape(-1, 3) for body in bodies])
        snap = snap_distance(extremes)
        require_resolved(names, np.cbrt(volumes).tolist(), snap)
        merging = snap
        if any(isinstance(shape, Surface) for shape in shapes):
            shortest = min(body.sides.min() for body in bodies)
            merging = max(snap, min(_SINGLE_PRECISION * np.abs(extremes).max(), 1e-3 * shortest))
        vertices, patches, owner = _conforming(bodies, merging)
        advance(0.4)

        # Coincident triangles become one, and each shape that has it covers one of its sides.
        _, kept, which = np.unique(np.sort(vertices), axis=0, return_index=True, return_inverse=True)
        mesh, which = loose_triangles(vertices[kept], patches.take(kept)), which.ravel()
        agrees = np.sum(vertices < np.roll(vertices, -1, axis=1), axis=1) == mesh.forward.sum(axis=1)[which]
        own = which, np.where(agrees, 0, 1), owner
        covered = covered_sides(mesh.centres, bounds, lambda k, some: holds(shapes[k], mesh.centres[some]), own)
        regions = innermost(covered, mesh.centres, volumes, names)
        advance(0.2)
        if len(shapes) > 1 and (contact := first_contact(mesh, merging)) is not None:
            first, second = (names[k] for k in sorted(owner[kept[list(contact[:2])]]))
            raise ContactError(
                f"Regions '{first}' and '{second}' partly overlap, or touch in a way that is not supported, near "
                f"{place(contact[2])}. Solids may share flat faces, edges, or triangles of one mesh; leave a gap "
                "at any other contact, or mesh both together."
            )
        return cls(Triangles(mesh.vertices, mesh.patches, regions, mesh.edges), tuple(shapes), snap, bounds, volumes)

    @property
    def region_count(self) -> int:
        return len(self.shapes) + 1

    @property
    def regions(self) -> np.ndarray:
        return self.triangles.regions

    @property
    def corner_points(self) -> np.ndarray:
        return self.triangles.corners

    @property
    def measures(self) -> np.ndarray:
        return self.triangles.area

    @property
    def contact(self) -> float:
        """A point this close to an interface is on it: rounding would spoil the double layer."""
        return self.snap

    @cached_property
    def stars(self) -> list[Star]:
        """The section across each edge. Its `edges` are triangles, and its `ends` their sides."""
        side, _, angle, ahead = self.triangles.sectors
        triangle = side // 3
        region = self.regions[triangle, ahead.astype(int)]
        return [Star(triangle[k], side[k] % 3, region[k], angle[k]) for k in groups(self.triangles.edges.ravel()[side])]

    def corners(self, straight_too: bool = False) -> list[int]:
        """The stars at which the field can be singular."""
        side, _, angle, _ = self.triangles.sectors
        return np.unique(self.triangles.edges.ravel()[side[np.abs(angle - np.pi) > _FLAT]]).tolist()

    def uniform_mesh(self, size: float, grading: int) -> Triangles:
        elements = uniform_triangles(self.triangles, size)
        for _ in range(check.integer("grading", grading, 0, MOST_LAYERS)):
            elements = add_layer(elements, np.array(self.corners(), int), GRADING_RATIO)
        return elements

    def outline(self) -> np.ndarray:
        """Points that cover the interfaces closely enough to find their extent."""
        steps = 8 if self.triangles.patches.curved.any() and len(self.triangles) < 2000 else 1
        return self.triangles.patches.points(lattice(steps)[0]).reshape(-1, 3)

    def region_at(self, points: np.ndarray) -> np.ndarray:
        found = np.zeros(len(points), int)
        held = held_points(points, self.bounds, lambda k, some: holds(self.shapes[k], points[some]))
        for k in np.argsort(np.negative(self.volumes)).tolist():
            found[held[k]] = k + 1
        return found

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From each point to the nearest interface."""
        return self.triangles.distance(points)

    def touches(self, points: np.ndarray) -> np.ndarray:
        return np.isin(np.arange(len(points)), self.triangles.near(points, limit=self.contact)[0])

    def regions_near(self, point: np.ndarray) -> np.ndarray:
        return self.regions[self.triangles.near(point[None])[1][0]]


def _bounds(body: Triangles) -> np.ndarray:
    reach = 2 * body.sagitta.max()
    return np.stack([body.corners.min(axis=(0, 1)) - reach, body.corners.max(axis=(0, 1)) + reach])


def _conforming(bodies: list[Triangles], snap: float) -> tuple[np.ndarray, Patches, np.ndarray]:
    """All bodies' triangles with one numbering of the vertices, and the body that each belongs to."""
    owner = np.repeat(np.arange(len(bodies)), [len(body) for body in bodies])
    patches = join([body.patches for body in bodies])
    corners = patches.points(CORNERS).reshape(-1, 3)
    # A round body's vertices stay its own: a fourth coordinate keeps them from meeting others.
    apart = np.repeat(10 * snap * (owner + 1) * patches.mask.any(axis=1), 3)
    first, numbers = merge_points(np.column_stack([corners, apart]), snap)
    points, vertices = corners[first], numbers.reshape(-1, 3)
    flat = ~np.isin(owner, owner[patches.curved])
    if len(np.unique(owner[flat])) < 2:
        return vertices, patches, owner
    used, faces = np.unique(vertices[flat], return_inverse=True)
    more, faces, owners = conform(points[used], faces.reshape(-1, 3), owner[flat], snap)
    renumbered = np.append(used, len(points) + np.arange(len(more) - len(used)))
    return (
        np.vstack([vertices[~flat], renumbered[faces]]),
        join([patches.take(~flat), Patches.of(more[faces])]),
        np.append(owner[~flat], owners),
    )
