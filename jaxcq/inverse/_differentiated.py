"""A model that JAX differentiates by the unknowns of a fit: by a few materials, or exactly by sharp corners."""

from functools import partial

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import JaxcqError, PlanError, modulus, raise_if
from ..kinds import find_wedges, kind_of, smallest_exponents
from ..model import Forward, Linearised, SteadyForward, SteadyTables, checked_against
from ..planning import Request, discretise
from ..scene import Geometry, Materials, Scene, circles_of, coordinates, layout_of, material_values
from ._unknowns import Map, Unknowns, Vector, materials_in

_SHARPEST_TRACED = 0.6  # the exponent of a corner, below which the traces give too few digits of its derivative


def needs_exact_corners(unknowns: Unknowns) -> bool:
    """Whether vertices move at which the field is very singular, in a scene that a movable model can serve."""
    scene, layout = unknowns.bodies.scene, layout_of(unknowns.bodies.scene)
    shifted = set(unknowns.moved_by("centers"))
    if not unknowns.moved_by("vertices") or unknowns.free or unknowns.moved_by("angles"):
        return False
    try:
        kind_of(scene).require_movable(layout)
    except JaxcqError:
        return False
    return sharpest_exponent(scene) < _SHARPEST_TRACED and shifted <= {k + 1 for k in circles_of(layout)}


def sharpest_exponent(scene: Scene) -> float:
    """The least `lambda` of the fields `r^lambda` at its corners, or 1."""
    densities = material_values(scene, "density")
    return float(smallest_exponents(find_wedges(layout_of(scene)), densities, densities).min(initial=1))


class DifferentiatedModel:
    """It is planned for the scene of `x`."""

    def __init__(self, request: Request, unknowns: Unknowns, x: Vector) -> None:
        self._request, self._circles = request, np.array(list(circles_of(request.layout)), int) + 1
        self._map = _in_the_order_of(request, unknowns.map, x) if request.movable else unknowns.map
        self._forward: SteadyForward
        if request.is_steady:
            self._forward, self._limits, _ = SteadyTables.build(request)
            self._start = None
        else:
            plan = discretise(request)
            self._forward, self._limits, self._start = Forward.build(plan), plan.limits, plan.time.contour.start

    def holds_for(self, x: Vector) -> bool:
        try:
            arguments = _arguments(self._forward, self._map, self._circles, x)
            checked_against(self._forward, self._limits, raise_if, *arguments, "total")
        except PlanError:
            return False
        return True

    def linearise(self, x: Vector, field: str) -> Linearised:
        s = self._request.s if self._request.is_steady else None
        found = _linearise(self._forward, self._map, self._circles, x, s, field)
        derivatives, (terms, exponents) = jax.tree.map(np.asarray, self._forward.converged(found, raise_if))
        return Linearised(exponents, self._start, terms, len(x), lambda *traces: derivatives[:, *traces])


def _arguments(
    forward: SteadyForward,
    to_arrays: Map,
    circles: Int[np.ndarray, " circle"],
    x: Float[np.ndarray | Array, " unknown"],
) -> tuple[Materials, Geometry | None]:
    """`circles` are the regions that are circles."""
    arrays, geometry = to_arrays.arrays(x), forward.geometry
    if geometry is not None:
        geometry = geometry.replace(vertices=arrays["vertices"])
        geometry = geometry.replace(centers=arrays["centers"][circles]) if "centers" in arrays else geometry
        geometry = geometry.replace(radii=arrays["radii"][circles, 0]) if "radii" in arrays else geometry
    return materials_in(arrays), geometry


@partial(jax.jit, static_argnames="field")
def _linearise(
    forward: SteadyForward,
    to_arrays: Map,
    circles: Int[np.ndarray, " circle"],
    x: Float[Array, " unknown"],
    s: Complex[Array, " frequency"] | None,
    field: str,
) -> tuple[Complex[Array, "term source receiver unknown"], tuple[Array, Array]]:
    """The derivatives; and the terms with their exponents. It is in time if `s` is None.

    The forward mode shares each factorisation among all unknowns.
    """

    def predict_twice(x: Float[Array, " unknown"]) -> tuple[Array, tuple[Array, Array]]:
        """One copy is differentiated, and the other passed through."""
        materials, geometry = _arguments(forward, to_arrays, circles, x)
        if s is None:
            assert isinstance(forward, Forward)
            terms, exponents = forward.synthesis.terms(forward.at_nodes(materials, geometry, field))
        else:
            terms, exponents = forward.response(materials, geometry, s, field), s
        return terms, (terms, exponents)

    return jax.jacfwd(predict_twice, has_aux=True)(x)


def _in_the_order_of(request: Request, original: Map, x: Vector) -> Map:
    """A side that has bent gains a vertex, which can change the order of the new scene's vertices."""
    old_vertices, new_vertices = original.arrays(x)["vertices"], coordinates(request.layout).vertices
    nearest_old = modulus(new_vertices[:, None] - old_vertices).argmin(axis=1)
    return original._replace(
        fixed=original.fixed | {"vertices": original.fixed["vertices"][nearest_old]},
        spread=original.spread | {"vertices": original.spread["vertices"][nearest_old]},
    )
