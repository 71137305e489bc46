"""The derivatives of a scene's traces by any changes of its shapes."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from jaxtyping import Float, Inexact
from numpy.typing import ArrayLike

from .._support import SceneError, check
from ..geometry import OpenShape, boundary_of, is_closed
from ..kinds import Tracing
from ..model import Motion, TracedModel, with_settled_sponge
from ..planning import FINEST_TOLERANCE, Request
from ..scene import Outlines, Scene, layout_of, materials_of
from ._differentiated import sharpest_exponent
from ._parameters import SHAPE_QUANTITIES, Parameters, listed
from ._scalars import labels_of
from ._unknowns import Unknowns
from ._vertices import Points

Velocity = Callable[[Points], ArrayLike]

# Shares of the tolerance, since the traces are less accurate than the response
_SMOOTH_SHARE, _SHARP_SHARE = 0.3, 0.05  # for the whole mesh, without and with singular corners
_CORNER_SHARE = 2.0  # for the derivative's error at each corner that moves
_SMOOTH_EXPONENT = 0.99
_LOOSEST_AT_CORNERS = 0.1
_USUAL_ORDER = 2  # of the normal velocity round an axis, which serves any shift, turn or stretch


@dataclass(frozen=True, eq=False)
class ShapeJacobian:
    """The result of `shape_jacobian`.

    Attributes:
        names: What each unknown is, such as "radius of core".
        values: The derivatives (source, time, receiver, unknown), or (frequency, source, receiver, unknown) in the
            steady state. Those by an angle are for one degree.
    """

    names: tuple[str, ...]
    values: Inexact[np.ndarray, "_ _ receiver unknown"]


def shape_jacobian(
    scene: Scene,
    moves: Parameters | Mapping[str, Velocity],
    *,
    frequencies: ArrayLike | Sequence[complex] | None = None,
    tolerance: float | None = None,
) -> ShapeJacobian:
    """Differentiate the traces by any number of changes of shape, in one sweep over the frequencies.

    Args:
        scene: The scene at which to differentiate.
        moves: Quantities of shapes such as "radius", as `fit` takes them. Or, by the name of each region that moves,
            a function from points (point, dimension) on its outline to their velocities (point, dimension, unknown).
        frequencies: Differentiate the steady state at these, in place of the traces.
        tolerance: The default is the scene's. The derivatives err by up to about ten times it.

    Returns:
        The derivatives, which are those of the total and of the scattered field alike.
    """
    request = Request.for_model(scene, tolerance, frequencies=frequencies)
    if request.is_steady and not len(request.s):
        raise SceneError("The scene has no record. Give it a [time] and signals, or give 'frequencies'.")
    names, motion = _given(scene, moves) if isinstance(moves, Mapping) else _named(scene, moves)
    at_corners = min(_LOOSEST_AT_CORNERS, _CORNER_SHARE * request.tolerance)
    tracing = Tracing(frozenset(motion.velocities), at_corners, _USUAL_ORDER)
    is_smooth = sharpest_exponent(scene) > _SMOOTH_EXPONENT
    finer = max(FINEST_TOLERANCE, (_SMOOTH_SHARE if is_smooth else _SHARP_SHARE) * request.tolerance)
    request = with_settled_sponge(dataclasses.replace(request.without_room(), tolerance=finer, has_far_field=False))
    while True:
        model = TracedModel.build(dataclasses.replace(request, tracing=tracing))
        sampled = model.sampled(motion)
        order = max(own.azimuthal_order for own in sampled)
        if order <= tracing.azimuthal_order:
            break
        tracing = tracing._replace(azimuthal_order=order)
    linearised = model.linearise(materials_of(scene), {}, sampled, "scattered")
    terms = linearised.derivatives(slice(None), slice(None))
    return ShapeJacobian(names, terms if request.is_steady else linearised.in_time(request.times, terms))


def _named(scene: Scene, parameters: Parameters) -> tuple[tuple[str, ...], Motion]:
    for parameter in listed(parameters):
        if parameter.quantity == "shape" or parameter.quantity not in SHAPE_QUANTITIES:
            remedy = "Give a velocity for each of its modes" if parameter.quantity == "shape" else "Use Model.jacobian"
            raise SceneError(f"shape_jacobian has no derivative by the {parameter.quantity}. {remedy}.")
    unknowns = Unknowns.of(scene, listed(parameters))
    motion, slopes = unknowns.motion(unknowns.start, scene), unknowns.map.slopes(unknowns.start)
    by_values = {
        region: lambda points, directions, own=own: own(points, directions) / slopes
        for region, own in motion.velocities.items()
    }
    return unknowns.names, motion._replace(velocities=by_values)


def _given(scene: Scene, velocities: Mapping[str, Velocity]) -> tuple[tuple[str, ...], Motion]:
    labels = labels_of(scene)
    regions = {labels.index(check.choice("region", name, labels[1:]), 1): own for name, own in velocities.items()}
    if not regions:
        raise SceneError("Nothing moves. Give a velocity for at least one region.")
    counts = set()
    for region, velocity in regions.items():
        shape = scene.regions[region - 1].shape
        if isinstance(shape, OpenShape):
            raise SceneError(f"'{labels[region]}' is a screen, which cannot move. Give it a thickness.")
        points = boundary_of(shape).points if is_closed(shape) else layout_of(scene).extent
        counts.add(_along(labels[region], velocity, points, points).shape[1])
    if len(counts) > 1:
        raise SceneError(f"The velocities have {min(counts)} and {max(counts)} unknowns. Give each the same ones.")
    (count,) = counts
    along = {region: partial(_along, labels[region], own) for region, own in sorted(regions.items())}
    return tuple(f"unknown {k}" for k in range(count)), Motion(count, Outlines(layout_of(scene)), along)


def _along(name: str, velocity: Velocity, points: Points, directions: Points) -> Float[np.ndarray, "point unknown"]:
    values = np.asarray(velocity(points.copy()), float)
    if values.shape[:2] != points.shape or values.ndim > 3 or not values.size or not np.isfinite(values).all():
        raise SceneError(
            f"The velocity of '{name}' has the shape {values.shape} for points of the shape {points.shape}, or is not "
            "finite. Return finite values (point, dimension, unknown)."
        )
    return np.einsum("pd,pdk->pk", directions, values.reshape(*points.shape, -1))
