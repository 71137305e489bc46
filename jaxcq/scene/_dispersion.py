"""From a frequency to each medium's wavenumber `sigma`, which is all that the system knows of loss or of a wall."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from .._support import Values
from ._materials import NEPERS_PER_DECIBEL, Materials

_SLOWNESS_LOST = 0.8  # at infinite frequency, where a power law has levelled off
_NEARLY_ZERO = 1e-30  # stands for zero where a quotient has a limit there


class LossLaws(NamedTuple):
    """What says how each medium's loss depends on the frequency. It is not among the `Materials`."""

    reference_frequency: Float[Values, " region"]
    power: Float[Values, " region"]


def wavenumbers(
    s: Complex[Values, " frequency"], materials: Materials, laws: LossLaws, xp: ModuleType = np
) -> Complex[Values, "frequency region"]:
    """`sigma = s / speed` without loss. A wall's impedance `Z(s)` enters as the speed `Z / density`."""
    column, speed = s[:, None], materials.speed
    if materials.mass is not None and materials.stiffness is not None:
        speed = speed + (materials.mass * column + materials.stiffness / column) / materials.density
    sigma = column / speed
    reference = 2 * np.pi * laws.reference_frequency
    if materials.quality is not None:
        sigma = sigma * _constant_quality(column / reference, materials.quality, xp)
    if materials.attenuation is not None:
        decay = NEPERS_PER_DECIBEL * materials.attenuation * materials.speed / reference
        sigma = sigma * _power_law(column / reference, decay, laws.power, xp)
    return sigma


def _constant_quality(
    z: Complex[Values, "frequency region"], quality: Float[Values, " region"], xp: ModuleType
) -> Complex[Values, "frequency region"]:
    """Kjartansson's factor `z^-g / cos(pi g / 2)`, with `g = atan(1 / quality) / pi`. `z` is `i` at the reference."""
    g = xp.arctan(1 / quality) / np.pi
    return xp.exp(-g * xp.log(z)) / xp.cos(np.pi * g / 2)


def _power_law(
    z: Complex[Values, "frequency region"],
    decay: Float[Values, " region"],
    power: Float[Values, " region"],
    xp: ModuleType,
) -> Complex[Values, "frequency region"]:
    """The factor `1 - decay (L(z) - Re L(i)) / Im L(i)`, for a wave that loses `decay` nepers in a radian at `z = i`.

    With `L(z) = (z^p - 1) / p` and `p = power - 1` it would be Szabo's law, whose slowness falls without bound. That
    is not causal. So `z / (1 + z / R)` takes the place of `z`, which levels the law off around `|z| = R`. The factor is
    then a Stieltjes function, and the medium a sum of relaxations. `R` is nearly the highest with a positive slowness.
    """
    p = xp.where(power == 1, _NEARLY_ZERO, power - 1)
    half_turn = np.pi * p / 2
    # R^p - 1. Below a power of 1 the law may need no cap at all.
    excess = _SLOWNESS_LOST * xp.sin(half_turn) / xp.maximum(decay, _NEARLY_ZERO) - 2 * xp.sin(half_turn / 2) ** 2
    is_capped = excess > -1
    over_cap = xp.where(is_capped, xp.exp(-xp.log1p(xp.where(is_capped, excess, 0)) / p), 0)

    def law(z: Values | complex) -> Values:
        return xp.expm1(p * xp.log(z / (1 + z * over_cap))) / p

    at_reference = law(1j)
    return 1 - decay * (law(z) - at_reference.real) / at_reference.imag
