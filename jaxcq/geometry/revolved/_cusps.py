"""Where a meridian closes to a cusp on the axis, which triangles cannot follow."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..._support import ContactError
from ..common import place
from ..curves import CurveInterfaces
from ._axis import Axis
from ._bands import is_pole

_TANGENT = 1e-6  # radians
_TOUCHING = 8  # snap distances
_BISECTION_STEPS = 0.5 ** np.arange(2, 45)

_Cusps = Iterator[tuple[np.integer, complex]]  # an edge, and the place


def require_no_cusp(axis: Axis, meridian: CurveInterfaces, names: Sequence[str]) -> None:
    cusp = next(itertools.chain(_at_poles(meridian), _within_edges(meridian)), None)
    if cusp is not None:
        edge, where = cusp
        raise ContactError(
            f"Region '{names[meridian.regions[edge].max() - 1]}' touches its axis, or another region on that axis, at "
            f"a tangent near {place(axis.point(np.array(where)))}. The general 3D solver does not support that; "
            "leave a gap there, or let them meet at an angle."
        )


def _at_poles(meridian: CurveInterfaces) -> _Cusps:
    """An edge that leaves a pole along the axis, or along another edge."""
    for vertex in np.flatnonzero(is_pole(meridian)):
        edges, ends = np.nonzero(meridian.ends == vertex)
        bearings = np.angle(meridian.arcs[edges].tangent(ends) * (1 - 2 * ends))
        for edge, bearing in zip(edges, bearings, strict=True):
            if np.cos(bearing) < _TANGENT or np.count_nonzero(np.abs(bearings - bearing) < _TANGENT) > 1:
                yield edge, meridian.vertices[vertex]


def _within_edges(meridian: CurveInterfaces) -> _Cusps:
    """An edge that touches the axis between its ends. Bisection finds where its radius stops falling."""
    arcs, near = meridian.arcs, _TOUCHING * meridian.snap
    fraction = np.full(len(arcs), 0.5)
    for step in _BISECTION_STEPS:
        fraction -= step * np.sign(arcs.velocity(fraction).real)
    nearest = arcs.point(fraction)
    is_inner = np.abs(nearest[:, None] - meridian.vertices[meridian.ends]).min(axis=1) > near
    for edge in np.flatnonzero(is_inner & (nearest.real <= near)):
        yield edge, nearest[edge]
