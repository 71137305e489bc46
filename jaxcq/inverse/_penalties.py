"""Penalties on the jumps of a material's logarithm between neighbouring regions.

Each is `weight` times a mean over the interfaces between regions, by length. The background and
obstacles take no part.
"""

from dataclasses import dataclass

import numpy as np

from .._support import SceneError, check
from ..scene import Scene, layout_of

_ROUNDED_BELOW = 1e-3


@dataclass(frozen=True)
class _Penalty:
    weight: float
    quantity: str = "speed"

    def __post_init__(self) -> None:
        check.store(self, weight=check.positive("weight", self.weight))
        check.choice("quantity", self.quantity, ["speed", "density"])


@dataclass(frozen=True)
class Smoothing(_Penalty):
    """`weight * mean(jump^2) / 2`."""

    def _evaluate(self, jump: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The loss, and its derivative over `jump`."""
        return jump * jump / 2, np.ones_like(jump)


@dataclass(frozen=True)
class TotalVariation(_Penalty):
    """`weight * mean(|jump|)`, rounded off below jumps of 0.1%. It keeps sharp contrasts."""

    def _evaluate(self, jump: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = np.hypot(jump, _ROUNDED_BELOW)
        return size - _ROUNDED_BELOW, 1 / size


Penalty = Smoothing | TotalVariation


def neighbours(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """The media (edge, 2) on the two sides of each interface that counts, and its share of their length or area."""
    interfaces = layout_of(scene).interfaces
    inner = np.all((interfaces.regions > 0) & layout_of(scene).is_fluid[interfaces.regions], axis=1)
    if not np.any(inner):
        raise SceneError("A penalty needs regions that share an interface, and this scene has none. Leave it out.")
    return interfaces.regions[inner], interfaces.measures[inner] / interfaces.measures[inner].sum()
