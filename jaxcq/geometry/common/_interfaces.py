"""What the layers above may ask of the interfaces between regions, and of a mesh of them, whatever their kind.

The interfaces come in parts: edges in 2D, and triangles in 3D. A part's normal leaves the first of its two regions
and enters the second. Points are real, with their coordinates on the last axis.
"""

from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from jaxtyping import Bool, Float, Int

from ._open_shapes import OpenShape

GRADING_RATIO = 0.15  # of the widths of successive layers of elements at a corner


class Star(NamedTuple):
    """The parts that meet at one vertex in 2D, or at one edge in 3D: anticlockwise, with the sector after each."""

    parts: Int[np.ndarray, " part"]
    ends: Int[np.ndarray, " part"]  # which end of each edge, or side of each triangle, lies there
    regions: Int[np.ndarray, " part"]
    angles: Float[np.ndarray, " part"]


class Elements(Protocol):
    """A mesh of the interfaces."""

    def __len__(self) -> int: ...

    @property
    def regions(self) -> Int[np.ndarray, "element 2"]: ...

    @property
    def length(self) -> Float[np.ndarray, " element"]: ...

    @property
    def turning(self) -> Float[np.ndarray, " element"]:
        """About the angle by which the tangent changes along each element."""

    def signs(self, region: int) -> Int[np.ndarray, " element"]:
        """+1 where the normal leaves `region`, -1 where it enters, and 0 off its boundary."""


class Interfaces(Protocol):
    """Every interface between two regions, once. Region 0 is the background.

    The face of a layer has free edges, where it is cut off, and so has a screen. A screen has its host on both sides,
    but counts as the second region of its parts. Its unknowns are then the jumps of the traces.
    """

    dimension: ClassVar[int]
    part_name: ClassVar[str]  # for messages, in the plural

    @property
    def region_count(self) -> int: ...

    @property
    def regions(self) -> Int[np.ndarray, "part 2"]: ...

    @property
    def measures(self) -> Float[np.ndarray, " part"]:
        """Lengths or areas."""

    @property
    def corner_points(self) -> Float[np.ndarray, "part corner dimension"]: ...

    @property
    def snap(self) -> float:
        """Given points that were closer than this were taken as one."""

    @property
    def contact(self) -> float:
        """A point this close to an interface is on it."""

    @property
    def stars(self) -> list[Star]: ...

    def corners(self, straight_too: bool = False) -> list[int]:
        """The stars at which the field can be singular. `straight_too` adds those that become so if they move."""

    def outline(self) -> Float[np.ndarray, "point dimension"]:
        """Points that cover the interfaces closely enough to find their extent."""

    def region_at(self, points: Float[np.ndarray, "point dimension"]) -> Int[np.ndarray, " point"]: ...

    def distance(self, points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, " point"]:
        """From each point to the nearest interface."""

    def touches(self, points: Float[np.ndarray, "point dimension"]) -> Bool[np.ndarray, " point"]: ...

    def regions_near(self, point: Float[np.ndarray, " dimension"]) -> Int[np.ndarray, " 2"]:
        """The regions on the two sides of the nearest interface."""

    def opened(
        self, is_kept: Bool[np.ndarray, " part"], numbers: Int[np.ndarray, " region"], count: int
    ) -> "Interfaces":
        """Only some parts, with new `numbers` for the regions, of which there are now `count`."""

    def with_screen(self, shape: OpenShape, region: int, name: str) -> "Interfaces":
        """It must touch nothing."""

    def uniform_mesh(self, size: float, grading: int) -> Elements:
        """Elements no longer than `size`, with `grading` layers towards each corner."""
