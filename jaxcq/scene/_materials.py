"""One material as a user gives it, and all of a scene's materials as arrays."""

from dataclasses import dataclass
from types import ModuleType
from typing import TypeVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Complex, Float

from .._support import SceneError, check, require_x64

Numbers = TypeVar("Numbers", np.ndarray, Array)

_BOTH_FORMS = "Give 'speed' and 'density', or 'c' and 'kappa', but not a mixture of the two pairs."


@dataclass(frozen=True, init=False)
class Material:
    """A fluid in which `c^-2 u'' - div(kappa grad u) = f`.

    Give `speed = c sqrt(kappa)` and `density = 1 / kappa` (default 1), or else `c` and `kappa`.
    `quality` with `reference_frequency`, at which the phase speed is `speed`, adds constant-Q loss.
    """

    speed: float
    density: float
    quality: float | None
    reference_frequency: float | None

    def __init__(
        self,
        speed: float | None = None,
        density: float | None = None,
        *,
        c: float | None = None,
        kappa: float | None = None,
        quality: float | None = None,
        reference_frequency: float | None = None,
    ) -> None:
        if (speed is not None or density is not None) and (c is not None or kappa is not None):
            raise SceneError(_BOTH_FORMS)
        if speed is None and c is None:
            raise SceneError("'speed' is missing; give the speed of sound, or 'c' and 'kappa'.")
        if c is not None:
            kappa = check.positive("kappa", 1.0 if kappa is None else kappa)
            speed, density = check.positive("c", c) * kappa**0.5, 1 / kappa
        if (quality is None) != (reference_frequency is None):
            raise SceneError("'quality' and 'reference_frequency' go together; give both or neither.")
        if quality is not None:
            quality = check.positive("quality", quality)
            reference_frequency = check.positive("reference_frequency", reference_frequency)
        check.store(
            self,
            speed=check.positive("speed", speed),
            density=check.positive("density", 1.0 if density is None else density),
            quality=quality,
            reference_frequency=reference_frequency,
        )


class Materials(eqx.Module):
    """A pytree of arrays with one entry for the background, then one for each region in order.

    `quality` is None in a scene without loss, and infinite for a lossless region of a lossy scene.
    The entries of soft and hard regions have no effect, and an impedance is `speed * density`.
    Get one from `Scene.materials`.
    """

    speed: Float[Array, " region"]
    density: Float[Array, " region"]
    quality: Float[Array, " region"] | None = None

    @property
    def kappa(self) -> Array:
        """`1 / density`."""
        return 1 / self.density

    @property
    def c(self) -> Array:
        """`speed sqrt(density)`."""
        return self.speed * jnp.sqrt(self.density)

    def replace(
        self,
        *,
        speed: ArrayLike | None = None,
        density: ArrayLike | None = None,
        c: ArrayLike | None = None,
        kappa: ArrayLike | None = None,
        quality: ArrayLike | None = None,
    ) -> "Materials":
        """A copy with new values. The other member of the pair (speed, density) or (c, kappa) is kept."""
        require_x64()

        def new(key: str, value: ArrayLike | None, old: Array) -> Array:
            if value is None:
                return old
            value = jnp.asarray(value, float)
            if value.shape[-1:] != self.speed.shape[-1:]:
                raise SceneError(
                    f"'{key}' has shape {value.shape}; give {self.speed.shape[-1]} values: "
                    "the background's, then one for each region."
                )
            return value

        if quality is not None and self.quality is None:
            raise SceneError("The scene has no loss. Give a region 'quality' and 'reference_frequency' first.")
        if c is not None or kappa is not None:
            if speed is not None or density is not None:
                raise SceneError(_BOTH_FORMS)
            kappa = new("kappa", kappa, self.kappa)
            speed, density = new("c", c, self.c) * jnp.sqrt(kappa), 1 / kappa
        return Materials(
            new("speed", speed, self.speed),
            new("density", density, self.density),
            None if self.quality is None else new("quality", quality, self.quality),
        )


def wavenumbers(
    s: Complex[Numbers, " frequency"],
    speed: Float[Numbers, " region"],
    quality: Float[Numbers, " region"] | None,
    reference_frequency: Float[Numbers, " region"] | None,
    xp: ModuleType = np,
) -> Complex[Numbers, "frequency region"]:
    """`sigma = s / speed`. Kjartansson's constant-Q loss multiplies it by

    (s / (2 pi reference_frequency))^-g / cos(pi g / 2),    g = atan(1 / quality) / pi.
    """
    sigma = s[:, None] / speed
    if quality is None or reference_frequency is None:
        return sigma
    g = xp.arctan(1 / quality) / np.pi
    return sigma * xp.exp(-g * xp.log(s[:, None] / (2 * np.pi * reference_frequency))) / xp.cos(np.pi * g / 2)
