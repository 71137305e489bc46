"""What a fit finds beside single values: outlines and wavelets, each with its error bars."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Inexact

from ..geometry import boundary_of, is_closed
from ..scene import Scene, layout_of
from ._objective import Point
from ._sources import Filters, Spectra
from ._uncertainty import Covariance

_SAMPLES_IN_A_PERIOD = 4  # of a wavelet's highest frequency
_FAINT = 1e-6  # of its peak, at which a signal has ended


@dataclass(frozen=True, eq=False)
class FittedOutline:
    """Points on the outline or the surface of a region that a fit has moved.

    Attributes:
        points: The points (point, dimension). In 2D they run in order round the outline.
        normals: The outward unit normal at each.
        standard_errors: One standard deviation of each point's place along its normal.
    """

    points: Float[np.ndarray, "point dimension"]
    normals: Float[np.ndarray, "point dimension"]
    standard_errors: Float[np.ndarray, " point"]


@dataclass(frozen=True, eq=False)
class FittedWavelets:
    """The signals that the sources sent, according to a fit.

    Attributes:
        axis: Even times, or the frequencies of steady data.
        values: Each source's signal (source, axis); of an array, that of its first element. In the steady state they
            are the complex factors on unit signals.
        standard_errors: One standard deviation of each value.
    """

    axis: Float[np.ndarray, " axis"]
    values: Inexact[np.ndarray, "source axis"]
    standard_errors: Float[np.ndarray, "source axis"]


def fitted_outlines(point: Point, scene: Scene, covariance: Covariance) -> dict[str, FittedOutline]:
    unknowns, found = point.unknowns, {}
    if not unknowns.moving:
        return {}
    of_shapes = covariance.of_x[np.ix_(unknowns.of_shapes, unknowns.of_shapes)]
    for number, velocities in unknowns.motion(point.x[: unknowns.count], scene).velocities.items():
        region = scene.regions[number - 1]
        if is_closed(region.shape):
            points, normals, _ = boundary_of(region.shape)
            found[region.name] = FittedOutline(points, normals, _deviations(velocities(points, normals), of_shapes))
    return found


def fitted_wavelets(point: Point, scene: Scene, covariance: Covariance) -> FittedWavelets | None:
    comparison, wavelets = point.comparison, point.comparison.eliminated
    s, sources = comparison.linearised.s, range(len(scene.sources))
    if isinstance(wavelets, Spectra):
        axis, bases = s.imag / (2 * np.pi), [wavelets.slopes(s, comparison.coefficients[0]) for _ in sources]
    elif isinstance(wavelets, Filters):
        signals = [scene.signals[np.argmax(layout_of(scene).channel_owner == source)] for source in sources]
        first = min(
            comparison.linearised.start or 0.0,
            *(own._onset(comparison.weighing.observed.axis[-1], wavelets.reach) for own in signals),
        )
        interval = 2 * np.pi / (_SAMPLES_IN_A_PERIOD * wavelets.highest)
        times = np.arange(first - wavelets.reach, comparison.weighing.observed.axis[-1] + wavelets.reach, interval)
        sizes = np.max([np.abs(own) / np.abs(own).max() for own in (signal(times) for signal in signals)], axis=0)
        sounding = times[sizes > _FAINT]
        axis = times[(times >= sounding[0] - wavelets.reach) & (times <= sounding[-1] + wavelets.reach)]
        bases = [np.asarray(signal(axis[:, None] - wavelets.taps)) for signal in signals]
    else:
        return None
    values = [basis @ comparison.coefficients[group] for basis, group in zip(bases, wavelets.groups, strict=True)]
    errors = [
        _deviations(basis, covariance.of_group(group)) for basis, group in zip(bases, wavelets.groups, strict=True)
    ]
    return FittedWavelets(axis, np.array(values), np.array(errors))


def _deviations(
    slopes: Inexact[np.ndarray, "value unknown"], covariance: Float[np.ndarray, "unknown unknown"]
) -> Float[np.ndarray, " value"]:
    return np.sqrt(np.abs(np.sum((slopes @ covariance) * slopes.conj(), axis=1)))
