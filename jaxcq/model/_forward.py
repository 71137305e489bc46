"""The forward map as arrays and pure functions. It checks nothing, so its compiled code is shared by
all models of one size."""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import jax_array
from .._cache import stored
from ..bem._assembly import OperatorForm, PointForm
from ..bem._moments import Moments
from ..bem._moving import MovingMoments, prepare
from ..cq._synthesis import Synthesis
from ..scene._geometry import Geometry
from ..scene._materials import Materials
from ..solve._devices import replicate
from ..solve._system import System, build_system, probe_points
from ._drive import Drive
from ._mover import Mover
from ._plan import Plan
from ._transfer import Transfer, select


class Forward(eqx.Module):
    transfer: Transfer
    synthesis: Synthesis
    drive: Drive
    mover: Mover | None

    @classmethod
    def build(cls, plan: Plan, advance: Callable[[float], None] = lambda _: None) -> "Forward":
        """Integrate. `advance` is told each further fraction of the work that is done."""
        request, time = plan._details.request, plan._details.time
        system, moving = _integrate(plan, advance) if plan.unknowns else (None, [None, None])
        transfer = Transfer.build(plan, system)
        arrays = time.nodes, time.contour.s[time.index], time.weights, request.times - time.contour.start
        mover = Mover.build(plan, moving) if request.movable else None
        return replicate(cls(transfer, Synthesis(*map(jax_array, arrays)), Drive.build(plan), mover), request.mesh)

    @property
    def geometry(self) -> Geometry | None:
        """The coordinates planned for, if they may move."""
        return None if self.mover is None else self.mover.original

    def traces(self, materials: Materials, geometry: Geometry | None, weights: Array | None, field: str) -> Array:
        synthesis = self.synthesis if weights is None else dataclasses.replace(self.synthesis, weights=weights)
        return synthesis(select(field, *self._at(geometry)(materials, synthesis.nodes, self.drive.shifts)))

    def response(self, materials: Materials, geometry: Geometry | None, s: Array, field: str) -> Array:
        return select(field, *self._at(geometry)(materials, s, jnp.zeros_like(self.drive.shifts)))

    def far_field(self, materials: Materials, geometry: Geometry | None, s: Array, directions: Array) -> Array:
        return self._at(geometry).far_field(materials, s, directions)

    def _at(self, geometry: Geometry | None) -> Transfer:
        return self.transfer if self.mover is None else self.mover.move(self.transfer, geometry)


def _integrate(plan: Plan, advance: Callable[[float], None]) -> tuple[System, list[MovingMoments | None]]:
    """The system, and for a movable model what computes its operators' and its points' moments."""
    details, moving = plan._details, []
    recipe: Any = details.recipe
    scene, storage, panels = details.request.scene, details.storage, recipe.panels()
    layout, dofs, points = scene._layout, recipe.dofs, probe_points(scene._layout)

    def integrate() -> list[Any]:
        operators, potentials = recipe.operators(storage, panels, advance), recipe.potentials(*points, panels)
        return jax.tree.leaves((panels.kernel(), potentials, operators))

    def key() -> list[Any]:
        shapes, nodes = (
            repr([region.shape for region in scene.regions]),
            dofs.sample(np.arange(plan.elements), 3).points,
        )
        return [
            shapes,
            nodes,
            dofs.dirichlet,
            dofs.neumann,
            recipe.signs,
            storage.starts,
            recipe.wavenumbers,
            recipe.accuracy,
            recipe.terms,
            *points,
        ]

    if details.request.movable:
        forms = OperatorForm(dofs, recipe.signs, storage), PointForm(dofs, recipe.signs, *points)
        (operators, potentials), moving = map(list, zip(*(prepare(form, panels) for form in forms), strict=True))
        kernel = panels.kernel()
    else:
        structure: Any = jax.tree.structure(recipe.panels().kernel())
        arrays, first = stored(key, integrate), structure.num_leaves
        kernel = structure.unflatten(arrays[:first])
        potentials = Moments.of(arrays[first : first + 3], len(points[0]) * dofs.count)
        operators = Moments.of(arrays[first + 3 :], storage.size)
    tables = kernel, operators, potentials
    system = build_system(layout, recipe, storage, details.dissection, tables, details.fronts, details.batch)
    return dataclasses.replace(system, mesh=details.request.mesh), moving
