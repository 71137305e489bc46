"""Far-field patterns of concentric discs and spheres, as the limits of their series."""

import numpy as np
from jaxtyping import Complex, Float

import jaxcq

from . import disc_series, sphere_series

# The limit's error falls as one over the distance, and the rounding error of the phase grows with it.
_DISTANCES = {2: 1e7, 3: 1e6}


def pattern(
    scene: jaxcq.Scene,
    s: Complex[np.ndarray, " frequency"],
    directions: Float[np.ndarray, "direction dimension"],
    orders: int = 30,
) -> Complex[np.ndarray, "frequency source direction"]:
    """The limit of `u_scattered(r d) exp(sigma r) r^((dimension - 1) / 2)` as `r` grows, for unit directions `d`."""
    dimension = directions.shape[1]
    distance = _DISTANCES[dimension]
    series = disc_series if dimension == 2 else sphere_series
    scattered = series.response(scene.replace(receivers=distance * directions), s, orders, scattered=True)
    sigma = s / scene.background.speed
    return scattered * distance ** ((dimension - 1) / 2) * np.exp(sigma * distance)[:, None, None]
