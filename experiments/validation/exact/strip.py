"""A plane wave on the soft or hard strip `|x| < a`, `y = 0`, by Mathieu functions.

In elliptic coordinates `x + i y = a cosh(xi + i eta)` the strip is `xi = 0`. With `q = (k a / 2)^2` and the time factor
`exp(-i omega t)`, a wave that travels along the angle `alpha` is

    2 sum_m i^m (ce_m(alpha) ce_m(eta) Mc_m(xi) + se_m(alpha) se_m(eta) Ms_m(xi)).

A soft strip scatters only the terms that are even in `y`, and a hard one only those that are odd.
"""

import numpy as np
from jaxtyping import Complex, Float
from scipy import special

_EXTRA_ORDERS = 12


def scattered(
    half_width: float, is_soft: bool, k: float, angle: float, points: Float[np.ndarray, "point 2"]
) -> Complex[np.ndarray, " point"]:
    """For the time factor `exp(+i omega t)`, as jaxcq has it."""
    q, coordinates = (k * half_width / 2) ** 2, np.arccosh((points @ [1, 1j]) / half_width)
    xi, eta = coordinates.real, np.degrees(coordinates.imag)
    angular, first, second, on_strip = (
        (special.mathieu_cem, special.mathieu_modcem1, special.mathieu_modcem2, 0)  # the value vanishes
        if is_soft
        else (special.mathieu_sem, special.mathieu_modsem1, special.mathieu_modsem2, 1)  # the slope does
    )
    field = np.zeros(len(points), complex)
    for m in range(0 if is_soft else 1, int(k * half_width) + _EXTRA_ORDERS):
        regular = first(m, q, 0.0)[on_strip]
        reflection = -regular / (regular + 1j * second(m, q, 0.0)[on_strip])
        outgoing = first(m, q, xi)[0] + 1j * second(m, q, xi)[0]
        field += 2 * 1j**m * angular(m, q, np.degrees(angle))[0] * angular(m, q, eta)[0] * reflection * outgoing
    return field.conj()
