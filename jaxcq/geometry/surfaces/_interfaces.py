"""The interfaces of 3D shapes, as conforming triangles."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import check, groups
from ..common import GRADING_RATIO, OpenShape, OwnSides, Star, held_points, snap_distance, touching_screen
from ._arrangement import arrange
from ._barycentric import lattice
from ._contacts import first_contact
from ._coverings import cover_screen
from ._leeway import Allowance
from ._patches import Patches
from ._refinement import MOST_LAYERS, add_layer, uniform_triangles
from ._simplification import Simplified, simplify
from ._solids import AnySolid, holds
from ._triangles import Triangles, loose_triangles

_FLAT = 1e-6  # radians from a straight angle
_OUTLINE_STEPS = 8  # along each side of a curved triangle
_FINE = 2000  # triangles: the corners of so many show the outline by themselves


@dataclass(frozen=True, eq=False)
class SurfaceInterfaces:
    """The `Interfaces` of 3D shapes."""

    triangles: Triangles
    shapes: Sequence[AnySolid]
    snap: float
    bounds: Float[np.ndarray, "shape 2 3"]  # the corners of a box around each
    volumes: Sequence[float]
    owners: OwnSides  # the shapes on whose boundaries the triangles lie
    numbers: Int[np.ndarray, " shape+1"]  # of the background and of the shapes, as regions
    region_count: int

    dimension: ClassVar[int] = 3
    part_name: ClassVar[str] = "triangles"

    @classmethod
    def of(cls, shapes: Sequence[AnySolid], names: Sequence[str], layers: Sequence[int] = ()) -> "SurfaceInterfaces":
        if not shapes:
            nothing = loose_triangles(np.zeros((0, 3), int), Patches.of(np.zeros((0, 3, 3))))
            owners = OwnSides(*np.zeros((3, 0), int))
            return cls(
                triangles=nothing,
                shapes=(),
                snap=0.0,
                bounds=np.zeros((0, 2, 3)),
                volumes=(),
                owners=owners,
                numbers=np.zeros(1, int),
                region_count=1,
            )
        arrangement = arrange(shapes, names, layers)
        return cls(
            triangles=arrangement.triangles,
            shapes=tuple(shapes),
            snap=arrangement.snap,
            bounds=arrangement.bounds,
            volumes=arrangement.volumes,
            owners=arrangement.owners,
            numbers=np.arange(len(shapes) + 1),
            region_count=len(shapes) + 1,
        )

    def least_of_owners(self, values: Float[np.ndarray, " shape"]) -> Float[np.ndarray, " triangle"]:
        """For each triangle, the least value of the shapes that have it; zero on a screen."""
        least = np.zeros(len(self.triangles))
        least[self.owners.part] = np.inf
        np.minimum.at(least, self.owners.part, values[self.owners.shape])
        return least

    def simplified(self, allowance: Allowance) -> Simplified:
        """A fit takes long, and a scene is often planned again, so each is kept."""
        key = hashlib.sha256(b"".join(values.tobytes() for values in allowance)).digest()
        if key not in self._fits:
            self._fits[key] = simplify(self.triangles, allowance, self.snap)
        return self._fits[key]

    @cached_property
    def _fits(self) -> dict[bytes, Simplified]:
        return {}

    def with_triangles(self, fit: Simplified) -> "SurfaceInterfaces":
        """The fitted interfaces, for meshing. `region_at` still asks the given shapes."""
        heir = np.full(len(self.triangles), -1)
        heir[fit.ancestor] = np.arange(len(fit.ancestor))
        has_heir = heir[self.owners.part] >= 0
        part, side, shape = (values[has_heir] for values in self.owners)
        return replace(self, triangles=fit.triangles, owners=OwnSides(heir[part], side, shape))

    def opened(
        self, is_kept: Bool[np.ndarray, " triangle"], numbers: Int[np.ndarray, " region"], count: int
    ) -> "SurfaceInterfaces":
        mesh, kept = self.triangles, np.flatnonzero(is_kept)
        vertices = np.unique(mesh.vertices[kept], return_inverse=True)[1].reshape(-1, 3)
        triangles = replace(loose_triangles(vertices, mesh.patches.take(kept)), regions=numbers[mesh.regions[kept]])
        part, side, shape = (values[is_kept[self.owners.part]] for values in self.owners)
        owners = OwnSides(np.searchsorted(kept, part), side, shape)
        return replace(self, triangles=triangles, owners=owners, numbers=numbers, region_count=count)

    def with_screen(self, shape: OpenShape, region: int, name: str) -> "SurfaceInterfaces":
        mesh, screen = self.triangles, cover_screen(shape, name)
        vertices = np.vstack([mesh.vertices, screen.vertices + mesh.vertices.max(initial=-1) + 1])
        both = loose_triangles(vertices, Patches.join([mesh.patches, screen.patches]))
        snap, hosts = max(self.snap, snap_distance(both.corners.reshape(-1, 3))), self.region_at(screen.centres)
        if np.ptp(hosts) or (len(mesh) and first_contact(both, snap) is not None):
            raise touching_screen(name)
        regions = np.vstack([mesh.regions, np.tile([hosts[0], region], (len(screen), 1))])
        return replace(self, triangles=replace(both, regions=regions), snap=snap)

    @property
    def regions(self) -> Int[np.ndarray, "triangle 2"]:
        return self.triangles.regions

    @property
    def corner_points(self) -> Float[np.ndarray, "triangle 3 3"]:
        return self.triangles.corners

    @property
    def measures(self) -> Float[np.ndarray, " triangle"]:
        return self.triangles.area

    @property
    def contact(self) -> float:
        """A point this close to an interface is on it: rounding would spoil the double layer."""
        return self.snap

    @cached_property
    def stars(self) -> list[Star]:
        """The section across each edge. Its `edges` are triangles, and its `ends` their sides."""
        sectors = self.triangles.sectors
        triangle, side = np.divmod(sectors.side, 3)
        region = self.regions[triangle, sectors.ahead.astype(int)]
        return [
            Star(parts=triangle[around], ends=side[around], regions=region[around], angles=sectors.angle[around])
            for around in groups(self.triangles.edges[triangle, side])
        ]

    def corners(self, straight_too: bool = False) -> list[int]:
        """The stars at which the field can be singular. These interfaces never move, so `straight_too` adds none."""
        sectors = self.triangles.sectors
        bent_sides = sectors.side[np.abs(sectors.angle - np.pi) > _FLAT]
        return np.unique(self.triangles.edges.ravel()[bent_sides]).tolist()

    def uniform_mesh(self, size: float, grading: int) -> Triangles:
        elements = uniform_triangles(self.triangles, size)
        layers = check.integer("grading", grading, 0, MOST_LAYERS)
        for _ in range(layers):
            elements = add_layer(elements, np.array(self.corners(), int), GRADING_RATIO)
        return elements

    def outline(self) -> Float[np.ndarray, "point 3"]:
        """Points that cover the interfaces closely enough to find their extent."""
        patches = self.triangles.patches
        corners_suffice = not patches.curved.any() or (len(self.triangles) >= _FINE and not patches.swept.any())
        at, _ = lattice(1 if corners_suffice else _OUTLINE_STEPS)
        return patches.points(at).reshape(-1, 3)

    def region_at(self, points: Float[np.ndarray, "point 3"]) -> Int[np.ndarray, " point"]:
        """That of the smallest shape that holds each point."""
        held = held_points(points, self.bounds, lambda shape, some: holds(self.shapes[shape], points[some]))
        largest_first = np.argsort(np.negative(self.volumes)).tolist()
        found = np.zeros(len(points), int)
        for shape in largest_first:
            found[held[shape]] = self.numbers[shape + 1]
        return found

    def distance(self, points: Float[np.ndarray, "point 3"]) -> Float[np.ndarray, " point"]:
        """From each point to the nearest interface."""
        return self.triangles.distance(points)

    def touches(self, points: Float[np.ndarray, "point 3"]) -> Bool[np.ndarray, " point"]:
        touching = self.triangles.near(points, limit=self.contact).point
        return np.isin(np.arange(len(points)), touching)

    def regions_near(self, point: Float[np.ndarray, " 3"]) -> Int[np.ndarray, " 2"]:
        nearest = self.triangles.near(point[None]).triangle[0]
        return self.regions[nearest]
