"""Choose the contour, the time scheme and the frequencies to solve at."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcinv

from ..cq import MAX_STAGES, SCHEMES, Contour, RadauIIA, Scheme, keep_largest, nodes_and_shares
from ..scene import MAX_SUBSTEPS, Solver, Time
from ._spectrum import ALIASING, Spectrum, filter_edge, sample_count, taper_steepness

_OVERSAMPLING = (1.25, 1.5, 2.0, 3.0, 5.0)
_DEFAULT_STAGES = 5
_SOLVE_NOISE = 1e-14  # relative rounding error of one frequency's response

# Shares of the tolerance
_SKIPPING, _STEPPING, _ROUNDING = 0.1, 0.02, 0.1


@dataclass(frozen=True, eq=False)
class TimePlan:
    contour: Contour
    scheme: Scheme
    substeps: int
    index: np.ndarray  # (frequency,) the term of the contour that each node belongs to
    nodes: np.ndarray  # (frequency,)
    shares: np.ndarray  # (frequency,)
    weights: np.ndarray  # (frequency, source)
    sizes: np.ndarray  # (frequency,) the most that a unit response at each node adds to a relative trace
    stepping_error: float


def plan_time(spectrum: Spectrum, time: Time, solver: Solver, tolerance: float) -> TimePlan:
    if spectrum.low_pass is None:
        contour, values = _choose_contour(spectrum, tolerance)
        sizes = contour.sizes(values) * contour.amplification
    else:
        contour, values = spectrum.low_pass, spectrum.sample(spectrum.low_pass)
        sizes = np.abs(contour.gain()) / np.abs(contour.gain()).sum() * contour.amplification
    index = np.flatnonzero(keep_largest(sizes, _SKIPPING * tolerance / 2))
    s, sizes = contour.s[index], sizes[index]

    for scheme, substeps in _steppings(solver):
        step = time.end / (time.steps * substeps)
        error = _stepping_error(scheme, step, spectrum, contour)
        if error <= _STEPPING * tolerance:
            minor = np.abs(nodes_and_shares(scheme, step, s)[1][:, 1:])
            if sizes @ minor.sum(axis=1) <= _SKIPPING * tolerance / 2:
                break  # one solve for each term of the contour is enough

    nodes, shares = nodes_and_shares(scheme, step, s)
    kept = np.ones(nodes.shape, bool)
    kept[:, 1:] = keep_largest(sizes[:, None] * np.abs(shares[:, 1:]), _SKIPPING * tolerance / 2)
    term = np.nonzero(kept)[0]
    weights = (contour.coefficients(values)[:, index[term]] * spectrum.levels[:, None] * shares[kept]).T
    return TimePlan(
        contour,
        scheme,
        substeps,
        index[term],
        nodes[kept],
        shares[kept],
        weights,
        sizes[term] * abs(shares[kept]),
        error,
    )


def _steppings(solver: Solver) -> Iterator[tuple[Scheme, int]]:
    """Ever finer choices. Neither stages nor substeps cost anything by themselves."""
    scheme = SCHEMES[solver.scheme]() if solver.scheme else RadauIIA(_DEFAULT_STAGES)
    if solver.substeps is None:
        yield from ((scheme, 2**k) for k in range(MAX_SUBSTEPS.bit_length()))
    else:
        yield scheme, solver.substeps
        if solver.scheme is None:
            yield from ((RadauIIA(stages), solver.substeps) for stages in range(scheme.stages + 1, MAX_STAGES + 1))


def _stepping_error(scheme: Scheme, step: float, spectrum: Spectrum, contour: Contour) -> float:
    """The scheme's error for a transfer function that delays by up to the whole record."""
    s = contour.damping + 1j * spectrum.frequencies
    if step * abs(s[-1]) > 100:
        return 1.0
    nodes, shares = nodes_and_shares(scheme, step, s)
    drift = np.maximum(np.abs(nodes - s[:, None]) - 1e-14 * np.abs(s[:, None]), 0) * (contour.end - contour.start)
    return float(
        spectrum.weights @ (np.sum(np.abs(shares) * np.minimum(2, drift), axis=1) + abs(shares.sum(axis=1) - 1))
    )


def _choose_contour(spectrum: Spectrum, tolerance: float) -> tuple[Contour, np.ndarray]:
    """The contour with the fewest solves among those that keep rounding errors small, and the samples on it."""
    best: tuple[tuple[float, int], Contour, np.ndarray] | None = None
    for oversampling in _OVERSAMPLING:
        period = oversampling * (spectrum.end - spectrum.start)
        damping = -np.log(ALIASING * tolerance / spectrum.overshoot) / period
        # A sharp filter or taper adds frequencies up to this far beyond the signals' own.
        rate = spectrum.rate + 20 * damping / (1 - 1 / oversampling)
        plain = Contour(spectrum.start, spectrum.end, period, damping, sample_count(period, rate))
        values = spectrum.sample(plain)
        tapered = dataclasses.replace(plain, taper=taper_steepness(tolerance / spectrum.overshoot))
        for contour in (plain, tapered, _filtered(plain, spectrum, tolerance)):
            sizes = contour.sizes(values) * contour.amplification
            excess = max(1.0, _SOLVE_NOISE * sizes.sum() / (_ROUNDING * tolerance))
            cost = excess, int(keep_largest(sizes, _SKIPPING * tolerance / 2).sum())
            if best is None or cost < best[0]:
                best = cost, contour, values
        assert best is not None
        if best[0][0] == 1 and best[0][1] < 0.2 * period * spectrum.frequencies[-1]:
            break  # a longer period would need more solves for the band alone
    assert best is not None
    return best[1], best[2]


def _filtered(contour: Contour, spectrum: Spectrum, tolerance: float) -> Contour:
    """For signals with slowly falling spectra, whose tails the contour would otherwise amplify."""
    roll_off = filter_edge(contour.start + contour.period - contour.end, tolerance / spectrum.overshoot)
    margins = erfcinv(np.minimum(1, 0.01 * tolerance / np.maximum(spectrum.weights, 1e-300)))
    cutoff = float(np.max(spectrum.frequencies + roll_off * margins))
    return dataclasses.replace(contour, cutoff=cutoff, roll_off=roll_off)
