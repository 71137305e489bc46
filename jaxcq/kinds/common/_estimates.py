"""The ideas that the error estimates of all kinds of geometry share."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool, Float, Int

from ...calibration import ERRORS
from ...geometry import Star
from ...scene import Layout
from ._demand import Band

_NEGLIGIBLE = 1e-100  # stands for zero in a divisor


# Waves


def field_scales(
    layout: Layout, band: Band, density_range: Float[np.ndarray, "2 region"], size: Float[np.ndarray, " region"]
) -> Float[np.ndarray, " region"]:
    """For each region, the length `min(1 / k, size / monopole)` over which the field beside it changes by its own size.

    That is a wavelength, unless the region is a soft or light speck, which acts as a point source. Its strength is
    `monopole = min(1, (k size)^2 heaviest density / own density)`.
    """
    size = np.maximum(size, _NEGLIGIBLE)
    heaviest = density_range[1, layout.is_fluid].max()
    monopole = (band.typical * size) ** 2 * heaviest / density_range[0]
    monopole[_yielding_obstacles(layout)] = 1
    monopole[list(layout.obstacles.hard)] = _NEGLIGIBLE
    return np.minimum(1 / band.typical, size / np.clip(monopole, _NEGLIGIBLE, 1))


def felt_wavenumber(
    wavenumber: Float[np.ndarray, "..."], distance: Float[np.ndarray, "..."]
) -> Float[np.ndarray, "..."]:
    """`k exp(-k distance / reach)`: a slow region sends evanescent waves of its own short length across a gap."""
    return wavenumber * np.exp(-wavenumber * distance / ERRORS.evanescent_reach)


# Sources and receivers


def lightest_densities(layout: Layout, density_range: Float[np.ndarray, "2 region"]) -> Float[np.ndarray, " region"]:
    """A hard obstacle reflects as an infinite density does, and the others at worst as a density of zero."""
    lightest = np.where(layout.is_fluid, density_range[0], np.inf)
    lightest[_yielding_obstacles(layout)] = 0
    return lightest


def left_by_image(
    distance_in_scales: Float[np.ndarray, "..."], density_ratio: Float[np.ndarray, "..."]
) -> Float[np.ndarray, "..."]:
    """`distance / scale + 2 rho_beyond / rho_own`: the share of a point's field that its image in an interface leaves.

    Beside a much lighter medium or a soft wall the image nearly cancels the point.
    """
    return distance_in_scales + ERRORS.image_residue * density_ratio


def point_strengths(in_free_space: float, left: Float[np.ndarray, " point"]) -> Float[np.ndarray, " point"]:
    """`in_free_space / min(1, left)`: if its image leaves little of a point, it is strong beside the traces."""
    return in_free_space / np.clip(left, ERRORS.least_residue, 1)


def leaks_between(layout: Layout, sides: Int[np.ndarray, "part 2"]) -> Float[np.ndarray, " part"]:
    """The share of an error that passes from one element to the next, on the interfaces between these regions."""
    return np.where(np.isin(sides, layout.obstacles.impedance).any(axis=1), ERRORS.impedance_leak, ERRORS.leak)


def leaked(
    missed_beneath: Float[np.ndarray, "..."], elements_away: Float[np.ndarray, "..."], leak: Float[np.ndarray, "..."]
) -> Float[np.ndarray, "..."]:
    """`missed_beneath leak^(1 + elements_away)`: what the element beneath a point misses spreads to the others."""
    return missed_beneath * leak ** (1 + np.maximum(elements_away, 0))


# Corners and gaps


def corner_scales(stars: Sequence[Star], scales: Float[np.ndarray, " region"]) -> Float[np.ndarray, " wedge"]:
    """The shortest of the `field_scales` of the regions that meet at each corner."""
    return np.array([scales[star.regions].min() for star in stars])


def leading_strengths(
    layout: Layout,
    stars: Sequence[Star],
    exponents: Float[np.ndarray, " wedge"],
    kinks: Float[np.ndarray, " wedge"],
    steepening: Float[np.ndarray, " wedge"] | float = 1.0,
) -> Float[np.ndarray, " wedge"]:
    """`min(1, slope |1 - lambda|) steepening`: the strength of each corner's leading term `r^lambda`.

    The term fades as its exponent nears 1, where it is a polynomial. But an impedance turns that polynomial into
    `r log r`, so beside one the term is at least as strong as the kink of the interfaces.
    """
    faded = np.minimum(1, ERRORS.fading_slope * np.abs(1 - exponents)) * steepening
    has_impedance = np.isin(np.arange(layout.interfaces.region_count), layout.obstacles.impedance)
    beside_impedance = np.array([has_impedance[star.regions].any() for star in stars], bool)
    return np.maximum(faded, np.where(beside_impedance, kinks, 0))


def resolved_radius(
    distance: Float[np.ndarray, "..."], width: Float[np.ndarray, "..."], modes: Float[np.ndarray, "..."]
) -> Float[np.ndarray, "..."]:
    """`sqrt(d (d + h)) / n + h / n^2`: the finest detail that `n` modes across a width `h` resolve of a singularity at
    the distance `d`. The second term is the spacing of the modes' zeros at the element's end."""
    return np.sqrt(distance * (distance + width)) / modes + width / modes**2


def term_size(
    strength: Float[np.ndarray, "..."],
    exponent: Float[np.ndarray, "..."],
    radius: Float[np.ndarray, "..."],
    scale: Float[np.ndarray, "..."],
) -> Float[np.ndarray, "..."]:
    """`strength min(1, r / scale)^exponent`: a singular term at the radius `r`."""
    return strength * np.minimum(1, radius / scale) ** exponent


def image_depth(gap: Float[np.ndarray, " gap"], opening: Float[np.ndarray, " gap"]) -> Float[np.ndarray, " gap"]:
    """`sqrt(gap^2 + 2 gap / opening)`: how far from a gap repeated reflection across it piles up images.

    `opening` is the sum of the two curvatures, each counted positive if it bends away from the other side.
    """
    return np.sqrt(gap**2 + 2 * gap / opening)


# From errors to degrees


def weighed(
    weights: Float[np.ndarray, " bin"],
    of_bins: Float[np.ndarray, "bin element degree"],
    response_weight: float,
    of_response: Float[np.ndarray, "element degree"],
) -> Float[np.ndarray, "element degree"]:
    """`max(sum_b weight_b error_b, response_weight error_response)`: the traces and the response must both be met."""
    of_traces = np.tensordot(weights, of_bins, 1)
    return np.maximum(of_traces, response_weight * of_response)


def first_or_last(is_enough: Bool[np.ndarray, "element degree"]) -> Int[np.ndarray, " element"]:
    """The index of the first degree that is enough, or else of the last."""
    return np.where(is_enough.any(axis=1), is_enough.argmax(axis=1), is_enough.shape[1] - 1)


def _yielding_obstacles(layout: Layout) -> list[int]:
    """Those that are soft, or have an impedance and so may act as soft."""
    return [*layout.obstacles.soft, *layout.obstacles.impedance]
