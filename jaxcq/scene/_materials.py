"""One material as a user gives it, and all of a scene's materials as arrays."""

from dataclasses import dataclass

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from .._support import SceneError, check, require_x64

NEPERS_PER_DECIBEL = np.log(10) / 20
# The arrays of `Materials` that a scene may lack, each with its value in a medium that lacks it
OPTIONAL_ARRAYS = {"quality": np.inf, "attenuation": 0.0, "mass": 0.0, "stiffness": 0.0}

_MOST_DECAY = 0.5  # nepers in a radian, which is 27 dB in a wavelength
_BOTH_FORMS = "Give 'speed' and 'density', or 'c' and 'kappa', but not a mixture of the two pairs."


@dataclass(frozen=True, init=False)
class Material:
    """A fluid in which `c^-2 u'' - div(kappa grad u) = f`.

    Give `speed = c sqrt(kappa)` and `density = 1 / kappa` (default 1), or else `c` and `kappa`.

    Loss is given by a `quality`, which is the same at all frequencies, or by an `attenuation`. Either needs a
    `reference_frequency`, at which the phase speed is `speed`. There a plane wave loses `attenuation` dB in a unit of
    length. That loss goes as the frequency to the `power`, which is from 0 to 2, and 1 by default.
    """

    speed: float
    density: float
    quality: float | None
    reference_frequency: float | None
    attenuation: float | None
    power: float | None

    def __init__(
        self,
        speed: float | None = None,
        density: float | None = None,
        *,
        c: float | None = None,
        kappa: float | None = None,
        quality: float | None = None,
        reference_frequency: float | None = None,
        attenuation: float | None = None,
        power: float | None = None,
    ) -> None:
        if (speed is not None or density is not None) and (c is not None or kappa is not None):
            raise SceneError(_BOTH_FORMS)
        if speed is None and c is None:
            raise SceneError("'speed' is missing; give the speed of sound, or 'c' and 'kappa'.")
        if c is not None:
            kappa = check.positive("kappa", 1.0 if kappa is None else kappa)
            speed, density = check.positive("c", c) * kappa**0.5, 1 / kappa
        check.store(
            self,
            speed=check.positive("speed", speed),
            density=check.positive("density", 1.0 if density is None else density),
        )
        self._store_loss(quality, reference_frequency, attenuation, power)

    def _store_loss(
        self, quality: float | None, frequency: float | None, attenuation: float | None, power: float | None
    ) -> None:
        if quality is not None and attenuation is not None:
            raise SceneError("'quality' and 'attenuation' both give the loss. Remove one.")
        if power is not None and attenuation is None:
            raise SceneError("'power' is that of an 'attenuation'. Give that too, or neither.")
        key = "quality" if attenuation is None else "attenuation"
        if (quality is None and attenuation is None) != (frequency is None):
            raise SceneError(f"'{key}' and 'reference_frequency' go together; give both or neither.")
        check.store(
            self,
            quality=None if quality is None else check.positive("quality", quality),
            reference_frequency=None if frequency is None else check.positive("reference_frequency", frequency),
            attenuation=None if attenuation is None else check.not_negative("attenuation", attenuation),
            power=None if power is None else check.not_negative("power", power),
        )
        if self.power is not None and self.power > 2:
            raise SceneError(f"'power' is {self.power:g}; give a value from 0 to 2. No medium has a higher one.")
        if self.attenuation and self.reference_frequency:
            in_a_wavelength = self.attenuation * self.speed / self.reference_frequency
            if NEPERS_PER_DECIBEL * in_a_wavelength > 2 * np.pi * _MOST_DECAY:
                raise SceneError(
                    f"'attenuation' comes to {in_a_wavelength:.3g} dB in a wavelength, which leaves no wave. Give it "
                    "in dB for each unit of length, and check the units of 'speed' and 'reference_frequency'."
                )

    @property
    def _is_lossy(self) -> bool:
        return self.reference_frequency is not None


class Materials(eqx.Module):
    """A pytree of arrays with one entry for the background, then one for each region in order.

    The entries of soft and hard regions have no effect, and an impedance is `speed * density`. `quality` is None if no
    medium has one, and otherwise infinite for those without. `attenuation`, and the `mass` and `stiffness` of walls,
    are likewise None or zero.
    Get one from `Scene.materials`.
    """

    speed: Float[Array, " region"]
    density: Float[Array, " region"]
    quality: Float[Array, " region"] | None = None
    attenuation: Float[Array, " region"] | None = None
    mass: Float[Array, " region"] | None = None
    stiffness: Float[Array, " region"] | None = None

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
        attenuation: ArrayLike | None = None,
        mass: ArrayLike | None = None,
        stiffness: ArrayLike | None = None,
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

        def optional(key: str, value: ArrayLike | None) -> Array | None:
            old = getattr(self, key)
            if old is None and value is not None:
                lack = "no loss by" if key in ("quality", "attenuation") else "no wall with"
                raise SceneError(f"The scene has {lack} '{key}'. Give one of its media that key first.")
            return None if old is None else new(key, value, old)

        if c is not None or kappa is not None:
            if speed is not None or density is not None:
                raise SceneError(_BOTH_FORMS)
            kappa = new("kappa", kappa, self.kappa)
            speed, density = new("c", c, self.c) * jnp.sqrt(kappa), 1 / kappa
        return Materials(
            new("speed", speed, self.speed),
            new("density", density, self.density),
            *map(optional, OPTIONAL_ARRAYS, (quality, attenuation, mass, stiffness)),
        )
