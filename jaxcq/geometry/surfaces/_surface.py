"""3D shapes that are given by the triangles around them."""

import copy
import reprlib
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._support import MOST_TRIANGLES, Point, SceneError, check, merge_points
from ..common import snap_distance
from ._barycentric import MIDDLES
from ._closed import closed_surface
from ._patches import Patches
from ._proximity import norm
from ._round import checked_triple
from ._triangles import Triangles


@dataclass(frozen=True)
class Surface:
    """The solid inside a closed surface of triangles.

    The surface may have several separate shells. A shell that lies inside another bounds a cavity.

    Attributes:
        vertices: The points `(x, y, z)` to which the triangles refer.
        triangles: For each triangle, the indices of its three corners in `vertices`, counted from 0 and in either
            orientation. Curved triangles have three more indices each: those of the middles of the sides 0-1, 1-2
            and 2-0.
        simplify: Allows the solver to replace the triangles by fewer, curved ones, which keep the sharp edges. Give
            the distance by which the surface may move, or True for a distance that follows from the tolerance and the
            wavelengths. `Plan.notes` tells how far it did move.
    """

    _scene_key: ClassVar[str] = "surface"

    vertices: tuple[Point, ...]
    triangles: tuple[tuple[int, ...], ...]
    simplify: bool | float | None = None

    def __post_init__(self) -> None:
        remedy = "Coarsen the mesh: tens of thousands of triangles are what a workstation can solve."
        rows = check.sequence(
            "triangles", self.triangles, "triangles, such as [[0, 1, 2], ...]", MOST_TRIANGLES, remedy
        )
        vertices = check.points("vertices", self.vertices, 3 * MOST_TRIANGLES)
        checked_triple("vertices", vertices[0] if vertices else ())
        triangles = check.index_rows("triangles", rows, len(vertices))
        if {len(row) for row in triangles} not in ({3}, {6}):
            raise SceneError("'triangles' must hold three indices for every triangle, or six for every one.")
        check.store(self, vertices=vertices, triangles=triangles, simplify=checked_simplify(self.simplify))
        self._mesh  # noqa: B018  (finds any fault now)

    @property
    def dimension(self) -> int:
        return 3

    @cached_property
    def _mesh(self) -> Triangles:
        nodes = np.array(self.vertices)[np.array(self.triangles)]
        snap = snap_distance(nodes.reshape(-1, 3))
        given_corners = nodes[:, :3].reshape(-1, 3)
        distinct, numbers = merge_points(given_corners, snap)
        vertices = numbers.reshape(-1, 3)
        corners = given_corners[distinct][vertices]
        bulge = np.zeros_like(corners)
        if nodes.shape[1] == 6:
            bulge = nodes[:, 3:] - MIDDLES @ corners
            bulge[norm(bulge) <= snap] = 0
        return closed_surface(vertices, Patches.of(corners, bulge), snap)


def checked_simplify(value: object) -> bool | float | None:
    """True, a distance, or None for what is switched off."""
    if value is None or isinstance(value, bool | np.bool_):
        return True if value else None
    try:
        return check.positive("simplify", value)
    except SceneError:
        raise SceneError(
            f"'simplify' is {reprlib.repr(value)}; give true, false, or the positive distance by which the surface "
            "may move, without quotes."
        ) from None


def simplifying(surface: Surface, simplify: object) -> Surface:
    """A copy with another `simplify`, whose triangles are not checked again."""
    same = copy.copy(surface)
    check.store(same, simplify=checked_simplify(simplify))
    return same
