"""The orthonormal harmonics of the azimuth, in their order: the cosines of all modes from 0, then the sines from 1."""

import numpy as np
from jaxtyping import Float, Int

from ..._support import Values, namespace


def modes_of_harmonics(modes: int) -> Int[np.ndarray, " harmonic"]:
    return np.append(np.arange(modes), np.arange(1, modes))


def harmonics_at(azimuth: Float[Values, " point"], modes: int) -> Float[Values, "point harmonic"]:
    mode = modes_of_harmonics(modes)
    is_sine = np.arange(len(mode)) >= modes
    return namespace(azimuth).cos(azimuth[:, None] * mode - np.pi / 2 * is_sine) / np.sqrt(np.where(mode, 1, 2) * np.pi)
