"""What a compression must hold for: samples of the wavenumbers and the materials that a system may meet."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from ..bem import ClusterTree, Wavenumbers
from ..calibration import COMPRESSION, KindCompression
from ..scene import loss_laws, material_values, materials_of, wavenumbers
from ..solve import Compression, Media, Subbands, Targets
from ._request import Request
from ._wavenumbers import all_smaller, only_these
from ._workload import Workload


def plan_compression(
    request: Request, tree: ClusterTree, subbands: int, workload: Workload, accuracy: float, contrast: float
) -> Compression:
    """For integrals of this `accuracy`, and densities of this `contrast`, in at most so many `subbands`."""
    s, importance = workload.weighted(accuracy)
    typical = np.sqrt(np.average(np.abs(s) ** 2, weights=importance))
    (sigma, kappa), middle = own_media(request, s), np.abs(np.abs(s) - typical).argmin()
    samples = _like_the_solves(request, s, subbands * COMPRESSION.media_samples)
    envelope = _Envelope.of(s, importance)
    of_entries = distant_accuracy(request, accuracy)
    allowed = COMPRESSION.residual_share * request.tolerance / contrast
    rounding = COMPRESSION.single_rounding * max(1.0, float(np.linalg.norm(workload.sizes)))
    phase_of_a_leaf = np.abs(sigma[:, request.layout.is_fluid]).min() * np.median(tree.levels[0].diameter)
    has_long_waves = bool(not workload.is_fixed or phase_of_a_leaf < COMPRESSION.short_wave_phase)
    return Compression(
        tree=tree,
        green=request.kind.green(of_entries / 10),
        dimension=request.scene.dimension,
        accuracy=of_entries,
        wavenumbers=only_these(sigma, has_long_waves) if workload.is_fixed else _all_smaller(request, envelope),
        has_long_waves=has_long_waves,
        energy=Media(np.abs(sigma[middle]) + 0j, kappa[middle]),
        samples=samples,
        longest=_longest(Media(sigma, kappa), s, typical),
        subbands=_subbands(request, samples, subbands),
        threshold=compression_of(request).threshold,
        targets=_targets(request, workload, envelope, allowed),
        is_single=bool(rounding < allowed and COMPRESSION.single_rounding < of_entries / 4),
    )


def compression_of(request: Request) -> KindCompression:
    constants = request.kind.constants.compression
    assert constants is not None
    return constants


def distant_accuracy(request: Request, accuracy: float) -> float:
    return accuracy * compression_of(request).distant_share


class _Envelope(NamedTuple):
    """A faster material gives a frequency the wavenumbers of a lower one, so each matters as much as any above it."""

    moduli: Float[np.ndarray, " frequency"]  # of `s`, rising
    importance: Float[np.ndarray, " frequency"]

    @classmethod
    def of(cls, s: Complex[np.ndarray, " frequency"], importance: Float[np.ndarray, " frequency"]) -> "_Envelope":
        rising = np.argsort(np.abs(s))
        return cls(np.abs(s[rising]), np.maximum.accumulate(importance[rising][::-1])[::-1])

    def at(self, moduli: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
        return np.interp(moduli, *self)


def _all_smaller(request: Request, envelope: _Envelope) -> Wavenumbers:
    """Faster materials and lower frequencies may be asked for."""
    highest = envelope.moduli[-1]
    return all_smaller(
        moduli=lambda shares: np.abs(request.largest_wavenumbers(1j * highest * shares)),
        importance=lambda shares: envelope.at(highest * shares),
    )


def _targets(request: Request, workload: Workload, envelope: _Envelope, allowed: float) -> Targets:
    """The residuals of different frequencies have nothing in common, so their errors add up as squares. Each gets a
    like share of the `allowed` error."""
    total = np.linalg.norm(workload.sizes / envelope.at(np.abs(workload.s)))
    residual = allowed / (max(1.0, float(total)) * envelope.importance)
    fluid = request.layout.first_fluid
    wavenumber = np.abs(request.largest_wavenumbers(1j * envelope.moduli)[:, fluid])
    return Targets(np.array(fluid), wavenumber, np.maximum(residual, COMPRESSION.finest_residual))


def _longest(own: Media, s: Complex[np.ndarray, " frequency"], typical: float) -> Media:
    """The lowest frequency, and a long wave with a larger kappa; or none, if no wave is that long.

    On a long wave `W` is smaller than at the `typical` frequency, and `V` larger, by the ratio of the frequencies. So
    couplings that are weak at that frequency matter here. The kappa makes those of `W` look as strong as they are.
    """
    ratio, moduli = COMPRESSION.long_wave_ratio, np.abs(s)
    if moduli.min() > typical / ratio:
        return Media(own.sigma[:0], own.kappa[:0])
    chosen = [moduli.argmin(), np.abs(moduli - typical / ratio).argmin()]
    return Media(own.sigma[chosen], own.kappa[chosen] * [[1], [ratio]])


def _subbands(request: Request, samples: Media, count: int) -> Subbands:
    """The higher ones are narrower, since a cluster's rim alone then holds more waves. None is without a sample."""
    fluid = request.layout.first_fluid
    moduli = np.abs(samples.sigma[:, fluid])
    tops = moduli.max() * np.linspace(0, 1, count + 1)[1:] ** (1 / (request.scene.dimension + 1))
    used = np.unique(np.searchsorted(tops, moduli))
    return Subbands(np.array(fluid), tops[used[:-1]])


def _like_the_solves(request: Request, s: Complex[np.ndarray, " frequency"], count: int) -> Media:
    """From the highest frequency on, each with random speeds of their ranges."""
    spread = np.array([int(f"{k:016b}"[::-1], 2) / 2**16 for k in range(count)])  # van der Corput's sequence
    own = own_media(request, s[np.argsort(-np.abs(s))][(spread * len(s)).astype(int)])
    slowest, fastest = request.speed_range
    speeds = np.random.default_rng(0).uniform(slowest, fastest, own.sigma.shape)
    change = np.where(request.layout.is_fluid, material_values(request.scene, "speed") / speeds, 1)
    return Media(own.sigma * change, own.kappa)


def own_media(request: Request, s: Complex[np.ndarray, " frequency"]) -> Media:
    """With the scene's materials."""
    materials = materials_of(request.scene)
    sigma = np.asarray(wavenumbers(s, materials, loss_laws(request.scene)))
    return Media(sigma, np.broadcast_to(materials.density[0] / materials.density, sigma.shape))
