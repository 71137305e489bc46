"""The forward map as arrays and pure functions. It checks nothing, so its compiled code is shared by
all models of one size."""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .._arrays import jax_array
from ..bem._assembly import OperatorForm, PointForm
from ..bem._moving import MovingMoments, prepare
from ..cq._synthesis import Synthesis
from ..scene._geometry import Geometry
from ..scene._materials import Materials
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
        return cls(transfer, Synthesis(*map(jax_array, arrays)), Drive.build(plan), mover)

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
    details = plan._details
    recipe: Any = details.recipe
    layout, storage, panels = details.request.scene._layout, details.storage, recipe.panels()
    if details.request.movable:
        forms = (
            OperatorForm(recipe.dofs, recipe.signs, storage),
            PointForm(recipe.dofs, recipe.signs, *probe_points(layout)),
        )
        moments, moving = zip(*(prepare(form, panels) for form in forms), strict=True)
    else:
        moments = recipe.operators(storage, panels, advance), recipe.potentials(*probe_points(layout), panels)
        moving = ()
    return build_system(layout, recipe, storage, (panels.kernel(), *moments), details.fronts, details.batch), list(
        moving
    )
