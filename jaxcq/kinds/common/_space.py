"""What all kinds of 3D geometry have in common."""

from typing import NoReturn

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from ..._support import SceneError
from ...bem import AnyIntegration, Green, Storage, SurfaceGreen
from ...scene import Layout
from ._kind import GeometryKind


class InSpace(GeometryKind):
    def point_field(self, sigma: Complex[Array, "..."], r: Float[Array, "..."]) -> Complex[Array, "..."]:
        """`exp(-sigma r) / (4 pi r)`."""
        return jnp.exp(-sigma * r) / (4 * np.pi * r)

    def green(self, accuracy: float) -> Green:
        return SurfaceGreen()

    def far_field_factor(self, sigma: Complex[Array, "..."]) -> float:
        return 1 / (4 * np.pi)

    def require_movable(self, layout: Layout) -> NoReturn:
        raise SceneError("Only 2D scenes can move. In 3D, differentiate by the materials or the signals.")

    def deformation(self, layout: Layout, integration: AnyIntegration, storage: Storage) -> NoReturn:
        self.require_movable(layout)
