"""The forward map as arrays and pure functions. It checks nothing, so its compiled code is shared by
all models of one size."""

import dataclasses
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .._arrays import jax_array
from ..bem._assembly import Form, integrate
from ..bem._kernel import PanelIndex
from ..bem._moments import Moments
from ..bem._moving import MovingMoments, prepare
from ..cq._synthesis import Synthesis
from ..scene._geometry import Geometry
from ..scene._materials import Materials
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
        moving: list[MovingMoments | None] = []

        def moments_of(form: Form, panels: PanelIndex) -> Moments:
            if not request.movable:
                return integrate(form, panels, advance)
            layout, rule = prepare(form, panels)
            moving.append(rule)
            return layout

        transfer = Transfer.build(plan, moments_of)
        arrays = time.nodes, time.contour.s[time.index], time.weights, request.times - time.contour.start
        mover = Mover.build(plan, transfer, moving) if request.movable else None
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

    def _at(self, geometry: Geometry | None) -> Transfer:
        return self.transfer if self.mover is None else self.mover.move(self.transfer, geometry)
