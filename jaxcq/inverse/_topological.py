"""The topological derivative: how a small inclusion at each point would change the misfit.

An inclusion of area or volume `V` changes `1 / (density speed^2)` by the share `a`, and `1 / density` by the share `b`.
To first order the field of a source at a receiver then changes by

    dU = -V (a sigma^2 u g + b grad u . grad g) / density,

where `u` is the source's wave at the inclusion, and `g` that of a unit point source at the receiver. The misfit is
`|F w (prediction - data)|^2 / (2 |F w data|^2)`, with the weights `w` and a low pass `F`. It is linear in `dU` to first
order, so its sum over the receivers is one wave for each source: the residual, sent back.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int
from scipy.spatial import KDTree

from .._support import DataError, even_batches, in_parallel, slices, stage
from ..model import RoundTrip
from ..scene import Scene, layout_of, material_values
from ._data import Observed
from ._residual import Tones, experiment_for

Points = Float[np.ndarray, "point dimension"]

_LIT_VALUES = 5e5  # tones times probes times points, held at a time


class Sensitivity(NamedTuple):
    """Of the misfit, for each unit of an inclusion's area or volume.

    All are zero inside a wall, on an interface, and on a point source or receiver.
    """

    by_compressibility: Float[np.ndarray, " point"]  # by a relative change of 1 / (density speed^2)
    by_density: Float[np.ndarray, " point"]  # by a relative change of 1 / density
    illumination: Float[np.ndarray, " point"]  # the Gauss-Newton second derivative by the first, for direct waves


class Correlations(NamedTuple):
    """The monopole's term, and then the dipole's."""

    analytic: Complex[np.ndarray, "2 point"]  # the real part is the derivative, and the modulus its envelope
    illumination: Float[np.ndarray, "2 point"]  # the dipole's is a bound, reached where both waves run along one line
    wavelength: float  # a typical one, in the medium of the first source


def topological_derivative(
    scene: Scene,
    observed: Observed,
    points: Points,
    tolerance: float = 1e-2,
    cutoff: float | None = None,
    progress: bool = False,
) -> Sensitivity:
    """The misfit is the cost of a least-squares fit: half the square of its relative residual.

    So the best monopole at a point has `a V = -by_compressibility / illumination`, and explains the share
    `by_compressibility^2 / illumination` of the data's energy. The `cutoff` is that of `Observed.low_pass`.
    """
    found = correlations(scene, observed, points, tolerance, cutoff, progress)
    return Sensitivity(found.analytic[0].real, found.analytic[1].real, found.illumination[0])


def correlations(
    scene: Scene, observed: Observed, points: Points, tolerance: float | None, cutoff: float | None, progress: bool
) -> Correlations:
    """Of each source's wave with its residual, sent back from the receivers."""
    if observed.field == "incident":
        raise DataError("The data hold the incident field, which no scatterer changes. Give the total field.")
    experiment = experiment_for(scene, observed, points, tolerance, cutoff, progress)
    waves = experiment.trip.waves(experiment.signals, experiment.sent_back, experiment.amplification)
    illumination = _Illumination(experiment.trip, experiment.tones)
    density, sigma = material_values(scene, "density"), waves.field.sigma
    in_compact_runs = KDTree(points).indices
    reached = in_compact_runs[waves.reaches(points)[in_compact_runs]]
    speed = material_values(scene, "speed")[layout_of(scene).emitter_region[0]]
    wavelength = float(2 * np.pi * speed / np.median(np.abs(experiment.tones.s)))
    found = Correlations(np.zeros((2, len(points)), complex), np.zeros((2, len(points))), wavelength)

    def evaluate(some: slice) -> None:
        own = reached[some]
        sent, back, regions = waves.at(points[own])
        products = np.einsum("fscp,fscp->cfp", sent, back)
        monopole, dipole = np.sum(sigma[:, regions] ** 2 * products[0], axis=0), products[1:].sum(axis=(0, 1))
        found.analytic[:, own] = -np.stack([monopole, dipole]) / density[regions]
        found.illumination[:, own] = illumination.at(points[own], regions) / density[regions] ** 2

    if len(reached):
        pieces = list(slices(len(reached), even_batches(len(reached), waves.points_at_a_time).shape[1]))
        with stage(f"Imaging {len(points)} points", progress) as advance:
            for _ in in_parallel(evaluate, pieces, min(2, len(pieces))):
                advance(1 / len(pieces))
    return found


class _Illumination:
    """The weighted sums of `|sigma^2 u g|^2` and of `|grad u|^2 |grad g|^2`, with the direct waves alone."""

    def __init__(self, trip: RoundTrip, tones: Tones) -> None:
        self._emitters, self._receivers = trip.of_emitters, trip.of_receivers
        self._sigma, strengths = trip.media_and_strengths(tones.s)
        self._firing = trip.firing(tones.signals * strengths)
        self._squared_weights = self._receivers.by_sender(tones.squared_weights)

    def at(self, points: Points, regions: Int[np.ndarray, " point"]) -> Float[np.ndarray, "2 point"]:
        sigma, receivers, lit = self._sigma, self._receivers, np.zeros((2, len(points)))
        sent = _powers(self._emitters.at(sigma, points, None, self._firing))
        calls = max(1, int(_LIT_VALUES / (len(sigma) * len(receivers.sender) * receivers.points_at_a_time)))
        for some in slices(len(points), calls * receivers.points_at_a_time):
            heard = self._squared_weights @ _powers(receivers.at(sigma, points[some], None, None))
            monopole, dipole = np.sum(sent[..., some] * heard, axis=2)
            lit[:, some] = np.sum(np.abs(sigma[:, regions[some]]) ** 4 * monopole, axis=0), dipole.sum(axis=0)
        return lit


def _powers(waves: Complex[np.ndarray, "tone row 1+dimension point"]) -> Float[np.ndarray, "2 tone row point"]:
    """The squared moduli of the values, and of the gradients."""
    squares = waves.real**2 + waves.imag**2
    return np.stack([squares[:, :, 0], squares[:, :, 1:].sum(axis=2)])
