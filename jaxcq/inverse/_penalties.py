"""Penalties on the jumps of a material's logarithm between neighbouring regions.

Each is `weight` times a mean over the interfaces between regions, by length or area. The background and
obstacles take no part.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from .._support import SceneError, check
from ..scene import Scene, layout_of

_ROUNDED_BELOW = 1e-3

ByPart = Float[np.ndarray, " part"]


@dataclass(frozen=True)
class _Penalty:
    weight: float
    quantity: str = "speed"

    def __post_init__(self) -> None:
        check.store(self, weight=check.positive("weight", self.weight))
        check.choice("quantity", self.quantity, ["speed", "density"])


@dataclass(frozen=True)
class Smoothing(_Penalty):
    """A penalty that favours gradual changes from region to region: `weight * mean(jump^2) / 2`.

    A jump is the difference between the logarithms of the quantity in two neighbouring regions. The mean is taken
    over their interfaces, by length or area. The background and obstacles take no part.

    Attributes:
        weight: How much the penalty counts beside the misfit.
        quantity: "speed" or "density".
    """

    def _evaluate(self, jump: ByPart) -> tuple[ByPart, ByPart]:
        """The loss `rho(jump)`, and `rho'(jump) / jump`."""
        return jump * jump / 2, np.ones_like(jump)


@dataclass(frozen=True)
class TotalVariation(_Penalty):
    """A penalty that favours few changes, but lets them be sharp: `weight * mean(|jump|)`.

    The jumps and their mean are those of `Smoothing`. The modulus is rounded off below jumps of 0.1%.

    Attributes:
        weight: How much the penalty counts beside the misfit.
        quantity: "speed" or "density".
    """

    def _evaluate(self, jump: ByPart) -> tuple[ByPart, ByPart]:
        size = np.hypot(jump, _ROUNDED_BELOW)
        return size - _ROUNDED_BELOW, 1 / size


Penalty = Smoothing | TotalVariation


class Neighbours(NamedTuple):
    """The parts of the interfaces that a penalty counts."""

    regions: Int[np.ndarray, "part 2"]  # on the two sides
    shares: ByPart  # of their total length or area

    @classmethod
    def of(cls, scene: Scene) -> "Neighbours":
        layout = layout_of(scene)
        sides = layout.interfaces.regions
        is_inner_fluid = (sides > 0) & layout.is_fluid[sides]
        counts = is_inner_fluid.all(axis=1)
        if not counts.any():
            raise SceneError("A penalty needs regions that share an interface, and this scene has none. Leave it out.")
        measures = layout.interfaces.measures[counts]
        return cls(sides[counts], measures / measures.sum())
