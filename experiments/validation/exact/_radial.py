"""The radial parts of separated solutions, as logarithms, so that high orders neither overflow nor underflow.

On circles they are the modified Bessel functions `I_n` and `K_n`. On spheres they are `i_n` and `k_n`, scaled so that
`i_0 = sinh(z) / z` and `k_0 = exp(-z) / z`.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex
from scipy.special import kve

_SETTLING_ORDERS = 60  # in which the downward recurrence forgets its start
_LARGEST_ARGUMENT = 1e4  # farther out only the outgoing mode is used

ByFrequency = Complex[np.ndarray, " frequency"]
ByOrder = Complex[np.ndarray, "frequency order"]


class Mode(NamedTuple):
    """A function `f_n(z)` for `n = 0, 1, ...`"""

    log: ByOrder  # log f_n(z)
    slope: ByOrder  # f_n'(z) / f_n(z)


class Modes(NamedTuple):
    regular: Mode  # bounded at the centre
    outgoing: Mode  # decaying at infinity


def circular_modes(z: ByFrequency, orders: int) -> Modes:
    """`I_n` and `K_n`."""
    return _modes(z, orders, 0, log_outgoing=np.log(kve(0, z)) - z)


def spherical_modes(z: ByFrequency, orders: int) -> Modes:
    """`i_n = sqrt(pi / (2 z)) I_(n+1/2)` and `k_n = sqrt(2 / (pi z)) K_(n+1/2)`."""
    return _modes(z, orders, 0.5, log_outgoing=-z - np.log(z))


def _modes(z: ByFrequency, orders: int, shift: float, log_outgoing: ByFrequency) -> Modes:
    """From the outgoing mode at order 0, and the ratios of order `n + 1` to order `n`. With `v = n + shift`,

        I_(v-1) - I_(v+1) = (2 v / z) I_v,    K_(v+1) - K_(v-1) = (2 v / z) K_v.

    The first is stable downwards and the second upwards. Then `f_n' / f_n = n / z +- f_(n+1) / f_n`. The regular mode
    follows from the Wronskian `I_v K_(v+1) + I_(v+1) K_v = 1 / z`, since at any one order it may vanish.
    """
    regular_ratios = np.zeros((len(z), orders), complex)
    highest = orders + _SETTLING_ORDERS + 2 * int(min(np.abs(z).max(), _LARGEST_ARGUMENT))
    ratio = np.zeros_like(z)
    for n in range(highest, 0, -1):
        ratio = 1 / (2 * (n + shift) / z + ratio)
        if n <= orders:
            regular_ratios[:, n - 1] = ratio

    outgoing_ratios = np.zeros((len(z), orders), complex)
    outgoing_ratios[:, 0] = kve(shift + 1, z) / kve(shift, z)
    for n in range(1, orders):
        outgoing_ratios[:, n] = 2 * (n + shift) / z + 1 / outgoing_ratios[:, n - 1]

    steps = np.log(outgoing_ratios)
    of_outgoing = log_outgoing[:, None] + np.cumsum(steps, axis=1) - steps
    of_regular = -(1 + 2 * shift) * np.log(z)[:, None] - of_outgoing - np.log(regular_ratios + outgoing_ratios)
    n_over_z = np.arange(orders) / z[:, None]
    return Modes(
        regular=Mode(of_regular, n_over_z + regular_ratios),
        outgoing=Mode(of_outgoing, n_over_z - outgoing_ratios),
    )
