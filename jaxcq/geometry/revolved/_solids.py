"""Revolved shapes as solids among others, for scenes that have no axis of their own.

Those that share an axis are arranged together in its half-plane, so they have the same triangles where they touch.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import within
from ..common import snap_distance
from ..curves import Arcs, CurveInterfaces, Outline, as_pairs
from ..surfaces import CORNERS, AnySolid, CoveredSolid, Solid, Triangles, loose_triangles
from ._axis import Axis
from ._bands import is_off_axis
from ._covering import revolved_triangles, swept_edges
from ._cusps import require_no_cusp
from ._shape import Revolved

_VOLUME_RULE = np.polynomial.legendre.leggauss(18)  # exact for the polynomial edges
_COINCIDENT = 8  # snap distances, from the middle of an edge to an outline that has it


def as_solids(shapes: Sequence[Solid | Revolved], names: Sequence[str]) -> list[AnySolid]:
    revolved = {k: shape for k, shape in enumerate(shapes) if isinstance(shape, Revolved)}
    covered: dict[int, CoveredSolid] = {}
    for family in _coaxial_families(revolved):
        solids = _covered_together([revolved[k] for k in family], [names[k] for k in family])
        covered |= dict(zip(family, solids, strict=True))
    return [covered[k] if isinstance(shape, Revolved) else shape for k, shape in enumerate(shapes)]


def _coaxial_families(shapes: dict[int, Revolved]) -> Iterator[list[int]]:
    """A shape joins a family if the stretch of its axis beside it lies on that of the family's first member."""
    numbers = np.array(list(shapes))
    stretches = np.array([_stretch_of_axis(shape) for shape in shapes.values()])
    while len(numbers):
        strays = shapes[numbers[0]]._axis.place(stretches).real.max(axis=1)
        belongs = strays <= max(strays[0], snap_distance(stretches[0]))
        yield numbers[belongs].tolist()
        numbers, stretches = numbers[~belongs], stretches[~belongs]


def _stretch_of_axis(shape: Revolved) -> Float[np.ndarray, "2 3"]:
    """The ends of one that passes the whole shape, and is longer than that is wide."""
    edges = shape._meridian
    reach = edges.start.real.max() + edges.length.sum()
    return shape._axis.point(1j * (edges.start[0].imag + np.array([-reach, reach])))


def _covered_together(shapes: Sequence[Revolved], names: Sequence[str]) -> list[CoveredSolid]:
    axis = shapes[0]._axis
    outlines = [_outline_about(axis, shape) for shape in shapes]
    with within(f"In (radius, height) about the axis of '{names[0]}'"):
        halves = CurveInterfaces.of([Outline._of(outline) for outline in outlines], names)
    meridian = halves.opened(is_off_axis(halves), np.arange(halves.region_count), halves.region_count)
    require_no_cusp(axis, meridian, names)
    triangles, edge = revolved_triangles(axis, meridian), swept_edges(meridian)
    return [
        CoveredSolid(
            boundary=_outwards(triangles, _directions(meridian, outline)[edge]),
            volume=_volume(outline),
            holds=partial(_holds, axis, outline),
        )
        for outline in outlines
    ]


def _outline_about(axis: Axis, shape: Revolved) -> Arcs:
    """The shape's meridian, with the heights of an axis that may start elsewhere or point the other way."""
    edges = shape._meridian
    if shape._axis.direction @ axis.direction < 0:
        edges = Arcs(edges.start.conj(), edges.end.conj(), -edges.turn, edges.polynomial.conj()).backwards()
    shift = 1j * axis.place(shape.origin).imag
    return replace(edges, start=edges.start + shift, end=edges.end + shift)


def _directions(meridian: CurveInterfaces, outline: Arcs) -> Int[np.ndarray, " edge"]:
    """+1 for the edges that run along an outline, -1 for those that run against it, and 0 for the rest."""
    middles = meridian.arcs.point(0.5)
    edge, own = np.nonzero(np.abs(middles[:, None] - outline.point(0.5)) < outline.length)
    coincide = outline[own].distance(middles[edge]) <= _COINCIDENT * meridian.snap
    edge, own = edge[coincide], own[coincide]
    own_tangent = outline[own].tangent(outline[own].fraction(middles[edge]).real)
    directions = np.zeros(len(middles), int)
    directions[edge] = np.sign((meridian.arcs[edge].tangent(0.5) / own_tangent).real)
    return directions


def _outwards(mesh: Triangles, directions: Int[np.ndarray, " triangle"]) -> Triangles:
    """The triangles that have a direction, turned over where it is negative."""
    own = np.flatnonzero(directions)
    order = np.where(directions[own, None] > 0, [0, 1, 2], [0, 2, 1])
    vertices = np.take_along_axis(mesh.vertices[own], order, axis=1)
    return loose_triangles(vertices, mesh.patches.take(own).parts(CORNERS[order]))


def _volume(outline: Arcs) -> float:
    """`pi integral radius^2 d height`."""
    nodes, weights = _VOLUME_RULE
    edges, fractions = outline[:, None], (nodes + 1) / 2
    integrand = edges.point(fractions).real ** 2 * edges.velocity(fractions).imag
    return float(np.pi * outline.length @ integrand @ weights / 2)


def _holds(axis: Axis, outline: Arcs, points: Float[np.ndarray, "point 3"]) -> Bool[np.ndarray, " point"]:
    """By the winding number of the whole section, in which a point on the axis is like any other.

    The mirror image of the edges winds around a place as they do around its image. Those along the axis cancel.
    """
    swept = outline[outline.point(0.5).real > snap_distance(as_pairs(outline.start))]
    z = axis.place(points)
    return swept.winding(z) + swept.winding(-z.conj()) > 0.5
