"""The echo of a soft or hard prolate spheroid, from multipoles on the line between its foci.

The scattered field continues analytically up to that line. So its mode cos(m phi) is a sum of the multipoles
(rho / R)^m h_m(k R), where rho is the distance from the axis and R that from a point of the line. Their weights are
fitted to the boundary condition along the meridian, by least squares. The time factor is exp(-i omega t).
"""

import numpy as np
from scipy.special import jv, jvp, spherical_jn, spherical_yn

_MULTIPOLES = 200  # of each mode
_MOST_RESIDUAL = 1e-9  # of the boundary condition, over the incident wave's size


def _chebyshev_angles(count: int) -> np.ndarray:
    return np.pi * (np.arange(count) + 0.5) / count


def spheroid_echoes(
    half_length: float, radius: float, wavenumber: float, degrees: np.ndarray, is_hard: bool
) -> np.ndarray:
    """The target strength at each angle of incidence, of which 0 is end on."""
    k, angles = wavenumber, np.radians(degrees)
    centres = np.sqrt(half_length**2 - radius**2) * np.cos(_chebyshev_angles(_MULTIPOLES))
    latitude = _chebyshev_angles(3 * _MULTIPOLES)[:, None]
    rho, z = radius * np.sin(latitude), half_length * np.cos(latitude)
    normal = np.array([half_length * np.sin(latitude), radius * np.cos(latitude)])
    normal_rho, normal_z = normal / np.hypot(*normal)
    distance = np.hypot(rho, z - centres)
    distance_slope = (rho * normal_rho + (z - centres) * normal_z) / distance
    across, along = k * np.sin(angles), k * np.cos(angles)

    echo = np.zeros(len(angles), complex)
    for m in range(int(k * radius + 4 * (k * radius) ** (1 / 3)) + 6):
        hankel, hankel_slope = (
            spherical_jn(m, k * distance, derivative) + 1j * spherical_yn(m, k * distance, derivative)
            for derivative in (False, True)
        )
        if is_hard:
            outgoing = hankel * m * (normal_rho / rho - distance_slope / distance) / k + hankel_slope * distance_slope
            incident = (across * normal_rho * jvp(m, across * rho) + 1j * along * normal_z * jv(m, across * rho)) / k
        else:
            outgoing, incident = hankel, jv(m, across * rho)
        outgoing = outgoing * (rho / distance) ** m
        incident = incident * (2 if m else 1) * 1j**m * np.exp(1j * along * z)
        sizes = np.linalg.norm(outgoing, axis=0)
        weights = np.linalg.lstsq(outgoing / sizes, -incident, rcond=1e-14)[0] / sizes[:, None]
        if np.abs(outgoing @ weights + incident).max() > _MOST_RESIDUAL:
            raise ValueError("The multipoles do not meet the boundary condition. Take more of them.")
        backwards = (-np.sin(angles)) ** m * (-1j) ** (m + 1) / k * np.exp(1j * along * centres[:, None])
        echo += (backwards * weights).sum(axis=0)
    return 20 * np.log10(np.abs(echo))
