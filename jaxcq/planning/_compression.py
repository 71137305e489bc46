"""What a compression must hold for: samples of the wavenumbers and the materials that a system may meet."""

import numpy as np
from jaxtyping import Complex, Float
from scipy.stats.qmc import Halton

from ..bem import ClusterTree, Wavenumbers
from ..calibration import COMPRESSION
from ..scene import material_values, wavenumbers
from ..solve import Compression, Media
from ._request import Request

_STATIC = 1e-9  # of the largest wavenumber


def plan_compression(
    request: Request,
    tree: ClusterTree,
    s: Complex[np.ndarray, " frequency"],
    importance: Float[np.ndarray, " frequency"],
    accuracy: float,
    target: float,
    is_fixed: bool,
) -> Compression:
    """For solves at `s`, whose entries may err by the `accuracy` over their `importance`.

    If the workload `is_fixed`, nothing but `s` will be asked for, with the scene's own materials.
    """
    typical = np.sqrt(np.average(np.abs(s) ** 2, weights=importance))
    own = own_media(request, s[[np.abs(np.abs(s) - typical).argmin()]])
    return Compression(
        tree=tree,
        green=request.kind.green(accuracy / 10),
        dimension=request.scene.dimension,
        accuracy=accuracy,
        wavenumbers=_only_these(request, s) if is_fixed else _all_smaller(request, s, importance),
        energy=Media(np.abs(own.sigma[0]) + 0j, own.kappa[0]),
        samples=_like_the_solves(request, s),
        threshold=COMPRESSION.threshold,
        target=max(target, COMPRESSION.finest_residual),
    )


def _only_these(request: Request, s: Complex[np.ndarray, " frequency"]) -> Wavenumbers:
    """Mostly the solves' own. The solver's bases also need their moduli, and the row sums the static limit."""
    rng, count = np.random.default_rng(0), COMPRESSION.wavenumber_samples
    sigma = own_media(request, rng.choice(s, count, p=np.abs(s) / np.abs(s).sum())).sigma
    real = np.abs(sigma) * rng.choice([_STATIC, _STATIC, 1], (count, 1))
    return Wavenumbers(np.where(rng.random((count, 1)) < COMPRESSION.damped_share, real, sigma), np.ones(count))


def _all_smaller(
    request: Request, s: Complex[np.ndarray, " frequency"], importance: Float[np.ndarray, " frequency"]
) -> Wavenumbers:
    """Faster materials and lower frequencies may be asked for, down to the static limit.

    An error that is analytic is largest on the imaginary axis, so most samples lie there.
    """
    rng, count = np.random.default_rng(0), COMPRESSION.wavenumber_samples
    rising = np.argsort(np.abs(s))
    moduli, envelope = np.abs(s[rising]), np.maximum.accumulate(importance[rising][::-1])[::-1]
    shares = np.clip(1.2 * rng.random(count) ** 0.7 - 0.1, _STATIC, 1)  # both ends come often, and the top most
    angles = np.where(rng.random(count) < COMPRESSION.damped_share, rng.random(count), 1) * np.pi / 2
    sigma = np.abs(request.largest_wavenumbers(1j * moduli[-1] * shares)) * np.exp(1j * angles)[:, None]
    return Wavenumbers(sigma, np.interp(moduli[-1] * shares, moduli, envelope))


def _like_the_solves(request: Request, s: Complex[np.ndarray, " frequency"]) -> Media:
    """From the highest frequency on, each with random speeds of their ranges."""
    count = COMPRESSION.media_samples
    spread = Halton(1, scramble=False).random(count)[:, 0]
    own = own_media(request, s[np.argsort(-np.abs(s))][(spread * len(s)).astype(int)])
    slowest, fastest = request.speed_range
    speeds = np.random.default_rng(0).uniform(slowest, fastest, own.sigma.shape)
    change = np.where(request.layout.is_fluid, material_values(request.scene, "speed") / speeds, 1)
    return Media(own.sigma * change, own.kappa)


def own_media(request: Request, s: Complex[np.ndarray, " frequency"]) -> Media:
    """With the scene's materials."""
    speed, density, quality = (material_values(request.scene, key) for key in ("speed", "density", "quality"))
    sigma = wavenumbers(s, speed, quality, material_values(request.scene, "reference_frequency", 1.0))
    return Media(sigma, np.broadcast_to(density[0] / density, sigma.shape))
