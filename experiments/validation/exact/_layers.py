"""A scene of concentric discs or spheres, as layers."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

import jaxcq

from ._radial import ByFrequency, Mode, Modes

_NEAR_THE_CENTRE = 1e-30  # stands in for the radius 0


class Layers:
    """Layer 0 is the background, and rim `k` parts layer `k` from layer `k + 1` inside it. All are lossless."""

    def __init__(
        self, scene: jaxcq.Scene, s: ArrayLike, orders: int, modes: Callable[[ByFrequency, int], Modes]
    ) -> None:
        regions = sorted(scene.regions, key=lambda region: -region.shape.radius)
        self.s = np.asarray(s, complex)
        self.orders = orders
        self.core = regions[-1]  # the only one that may be an obstacle
        self.center = np.array(regions[0].shape.center)
        self.radii = np.array([region.shape.radius for region in regions])
        self.materials = [scene.background, *(region.material or scene.background for region in regions)]
        self._modes = modes

    def sigma(self, layer: int) -> ByFrequency:
        return self.s / self.materials[layer].speed

    def modes(self, layer: int, r: float) -> Modes:
        """At the radius `r`. Each slope is here the flux over the value, `(du/dr) / (density u)`."""
        sigma = self.sigma(layer)
        to_flux = sigma[:, None] / self.materials[layer].density
        of_argument = self._modes(sigma * max(r, _NEAR_THE_CENTRE), self.orders)
        return Modes(*(Mode(mode.log, mode.slope * to_flux) for mode in of_argument))

    def radius_of(self, point: Float[np.ndarray, " dimension"]) -> float:
        return float(np.linalg.norm(point - self.center))

    def layer_at(self, r: float) -> int:
        """A point on a rim, to rounding, lies outside it."""
        return int(np.sum(r < self.radii * (1 - 1e-14)))
