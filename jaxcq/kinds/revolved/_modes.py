"""How many azimuthal modes meet a tolerance.

Move the azimuth off the real line by `i tau`. That shows the mode `m` of the field between two rings to be at most

    exp(-max (m tau - k sweep sinh(tau))),   over tau from 0 to their `ring_distance`,

where `sweep` is the fastest change of their points' distance with the azimuth. For a plane wave that is the ring's
radius times the sine of the wave's angle. A mode counts only if it gets from a source to some ring of the interfaces,
and from there to a receiver. So it takes one mode if all of the sources, or all of the receivers, are on the axis.
"""

import numpy as np
from jaxtyping import Complex, Float

from ..._support import slices
from ...calibration import REVOLVED_ERRORS, SHARES
from ...scene import OffAxis, meridian_samples, receivers_off_axis, ring_distance, sources_off_axis
from ..common import MeshDemand
from ._interfaces import revolved_of

_PAIRS_AT_A_TIME = 2**20
_LARGEST_TAU = 40.0
_MOST_SAMPLES = 2000
_BINS = 32  # the band is merged into so many


class _Paths:
    """From each ring of the interfaces to whichever of some points and plane waves has the most modes there."""

    def __init__(self, rings: Complex[np.ndarray, " ring"], ends: OffAxis) -> None:
        self.is_empty = not (len(ends.places) or ends.sine)
        self._distance, self._sweep = np.full(len(rings), _LARGEST_TAU), ends.sine * rings.real
        for some in slices(len(ends.places), _PAIRS_AT_A_TIME // len(rings)):
            places = ends.places[some, None]
            self._distance = np.minimum(self._distance, ring_distance(places, rings).min(axis=0))
            sweep = (np.abs(places + rings.conj()) - np.abs(places - rings)) / 2
            self._sweep = np.maximum(self._sweep, sweep.max(axis=0))

    def add_disc(self, rings: Complex[np.ndarray, " ring"], radius: float) -> None:
        """Points anywhere up to this radius."""
        nearest = np.minimum(rings.real, radius)
        self._distance = np.minimum(self._distance, ring_distance(nearest + 1j * rings.imag, rings))
        self._sweep, self.is_empty = np.maximum(self._sweep, nearest), False

    def decay(self, mode: int, wavenumbers: Float[np.ndarray, "bin ring"]) -> Float[np.ndarray, "bin ring"]:
        """In nepers."""
        rate = np.maximum(wavenumbers * self._sweep, 1e-100)
        tau = np.minimum(np.arccosh(np.maximum(mode / rate, 1)), self._distance)
        return np.asarray(mode * tau - rate * np.sinh(tau))


def modes_for(demand: MeshDemand) -> tuple[int, float]:
    """And their estimated error over its target, as for an element. It exceeds 1 only if they would be too many.

    A motion of the interfaces couples modes that differ by up to its order, so its derivatives take that many more.
    """
    modes, shortfall = _modes_of_the_response(demand)
    return modes + (0 if demand.tracing is None else demand.tracing.azimuthal_order), shortfall


def _modes_of_the_response(demand: MeshDemand) -> tuple[int, float]:
    layout, interfaces = demand.layout, revolved_of(demand.layout)
    sources, receivers = sources_off_axis(layout, interfaces), receivers_off_axis(layout, interfaces)
    if not len(interfaces.regions):
        return 1, 0.0
    if demand.sends_back:
        sources = sources._replace(places=np.concatenate([sources.places, receivers.places]))
    if demand.has_far_field and layout.closure is None and layout.is_fluid[0]:
        receivers = receivers._replace(sine=1.0)
    rings, edge = meridian_samples(interfaces, sources.places[:_MOST_SAMPLES], receivers.places[:_MOST_SAMPLES])
    sending, hearing = _Paths(rings, sources), _Paths(rings, receivers)
    if demand.window is not None:
        hearing.add_disc(rings, float(interfaces.axis.place(demand.window).real.max()))
    if sending.is_empty or hearing.is_empty:
        return 1, 0.0

    # A slow region guides its own short waves round the axis, so those count on the way to its rings too.
    in_regions, weights = _merged_band(demand)
    wavenumbers = in_regions[:, interfaces.regions[edge]].max(axis=2)

    def error(first_omitted: int) -> float:
        decay = sending.decay(first_omitted, wavenumbers) + hearing.decay(first_omitted, wavenumbers)
        sizes = np.exp(-decay.min(axis=1))
        return float(max(weights @ sizes[:-1], sizes[-1]))

    target = REVOLVED_ERRORS.mode_share * demand.tolerance
    low, high = 0, int(np.max(wavenumbers * rings.real)) + REVOLVED_ERRORS.most_evanescent_modes
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if error(middle) <= target else (middle, high)
    return high, error(high) / (SHARES.element * demand.tolerance)


def _merged_band(demand: MeshDemand) -> tuple[Float[np.ndarray, "bin+1 region"], Float[np.ndarray, " bin"]]:
    """The largest wavenumbers in a few bins, and then the response's; and the bins' weights. A wall's are zero."""
    band, has_waves = demand.band, demand.layout.has_waves
    rising = np.argsort(band.wavenumbers[:, has_waves].max(axis=1))
    parts = np.array_split(rising, min(_BINS, len(rising)))
    wavenumbers = np.array([*(band.wavenumbers[part].max(axis=0) for part in parts), band.response])
    return np.where(has_waves, wavenumbers, 0), np.array([band.weights[part].sum() for part in parts])
