"""Choose the contour, the time scheme and the frequencies to solve at.

A signal is a sum of terms `exp(s t)` with `s` on the contour. The time scheme turns each term into a few nodes, at
which the system is solved, with a share for each. With a fine step the first node is nearly `s`, and the others, the
minor ones, have shares so small that they need no solve.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float, Int
from scipy.special import erfcinv

from ..calibration import CONTOUR, SHARES
from ..cq import MAX_STAGES, SCHEMES, Contour, RadauIIA, Scheme, keep_largest, nodes_and_shares
from ..scene import MAX_SUBSTEPS, Solver, Time
from ._sampling import damping_for, filter_edge, sample_count, taper_steepness
from ._spectrum import Spectrum

_HOPELESS_PHASE = 100  # radians in one step; the scheme's error is then not even estimated
_NODE_ROUNDING = 1e-14  # the relative error with which a node is computed


@dataclass(frozen=True, eq=False)
class TimePlan:
    contour: Contour
    scheme: Scheme
    substeps: int
    index: Int[np.ndarray, " frequency"]  # the term of the contour that each node belongs to
    nodes: Complex[np.ndarray, " frequency"]
    shares: Complex[np.ndarray, " frequency"]
    weights: Complex[np.ndarray, "frequency channel"]
    sizes: Float[np.ndarray, " frequency"]  # the most that a unit response at each node adds to a relative trace
    stepping_error: float


class _Stepping(NamedTuple):
    scheme: Scheme
    substeps: int
    step: float
    error: float


class _Candidate(NamedTuple):
    contour: Contour
    values: Float[np.ndarray, "channel sample"]
    excess: float  # the amplified rounding errors over their share of the tolerance, or 1 if they are within it
    solves: int


def plan_time(spectrum: Spectrum, time: Time, solver: Solver, tolerance: float) -> TimePlan:
    contour, values, sizes = _contour_and_sizes(spectrum, tolerance)
    index = np.flatnonzero(_worth_solving(sizes, tolerance))
    s = contour.s[index]
    sizes = sizes[index]

    for stepping in _steppings(spectrum, contour, time, solver):
        if stepping.error <= SHARES.stepping * tolerance and _minor_size(stepping, s, sizes) <= _skippable(tolerance):
            break  # one solve for each term of the contour is enough

    nodes, shares = nodes_and_shares(stepping.scheme, stepping.step, s)
    is_kept = np.ones(nodes.shape, bool)
    is_kept[:, 1:] = _worth_solving(sizes[:, None] * np.abs(shares[:, 1:]), tolerance)
    term, _ = np.nonzero(is_kept)
    coefficients = contour.coefficients(values)[:, index[term]] * spectrum.levels[:, None]
    return TimePlan(
        contour=contour,
        scheme=stepping.scheme,
        substeps=stepping.substeps,
        index=index[term],
        nodes=nodes[is_kept],
        shares=shares[is_kept],
        weights=(coefficients * shares[is_kept]).T,
        sizes=sizes[term] * np.abs(shares[is_kept]),
        stepping_error=stepping.error,
    )


def _skippable(tolerance: float) -> float:
    """What the terms that are left out may sum to, and again the minor nodes."""
    return SHARES.skipping * tolerance / 2


def _worth_solving(sizes: Float[np.ndarray, "*shape"], tolerance: float) -> Bool[np.ndarray, "*shape"]:
    return keep_largest(sizes, _skippable(tolerance))


# The time scheme


def _steppings(spectrum: Spectrum, contour: Contour, time: Time, solver: Solver) -> Iterator[_Stepping]:
    """Ever finer choices, as far as the overrides allow. Neither stages nor substeps cost anything by themselves."""

    def stepping(scheme: Scheme, substeps: int) -> _Stepping:
        step = time.end / (time.steps * substeps)
        return _Stepping(scheme, substeps, step, _stepping_error(scheme, step, spectrum, contour))

    scheme = SCHEMES[solver.scheme]() if solver.scheme else RadauIIA(CONTOUR.default_stages)
    if solver.substeps is None:
        for doublings in range(MAX_SUBSTEPS.bit_length()):
            yield stepping(scheme, 2**doublings)
        return
    yield stepping(scheme, solver.substeps)
    if solver.scheme is None:
        for stages in range(scheme.stages + 1, MAX_STAGES + 1):
            yield stepping(RadauIIA(stages), solver.substeps)


def _stepping_error(scheme: Scheme, step: float, spectrum: Spectrum, contour: Contour) -> float:
    """The scheme's error for a transfer function that delays by up to the record's length `T`.

    At each `s` it is `sum_j |share_j| min(2, |node_j - s| T) + |sum_j share_j - 1|`. The spectrum weighs those.
    """
    s = contour.damping + 1j * spectrum.frequencies
    if step * abs(s[-1]) > _HOPELESS_PHASE:
        return 1.0
    nodes, shares = nodes_and_shares(scheme, step, s)
    offset = np.maximum(np.abs(nodes - s[:, None]) - _NODE_ROUNDING * np.abs(s[:, None]), 0)
    drift = offset * (contour.end - contour.start)
    of_nodes = np.sum(np.abs(shares) * np.minimum(2, drift), axis=1)
    of_shares = np.abs(shares.sum(axis=1) - 1)
    return float(spectrum.weights @ (of_nodes + of_shares))


def _minor_size(stepping: _Stepping, s: Complex[np.ndarray, " term"], sizes: Float[np.ndarray, " term"]) -> float:
    """The most that all minor nodes together add to a relative trace."""
    _, shares = nodes_and_shares(stepping.scheme, stepping.step, s)
    return float(sizes @ np.abs(shares[:, 1:]).sum(axis=1))


# The contour


def _contour_and_sizes(
    spectrum: Spectrum, tolerance: float
) -> tuple[Contour, Float[np.ndarray, "channel sample"], Float[np.ndarray, " term"]]:
    """The contour, the signals' samples on it, and the most that a unit response at each term adds to a trace."""
    if spectrum.low_pass is None:
        best = _best_contour(spectrum, tolerance)
        return best.contour, best.values, best.contour.sizes(best.values) * best.contour.amplification
    contour = spectrum.low_pass
    gain = np.abs(contour.gain())
    return contour, spectrum.sample(contour), gain / gain.sum() * contour.amplification


def _best_contour(spectrum: Spectrum, tolerance: float) -> _Candidate:
    """The contour with the fewest solves among those that keep rounding errors small."""
    leaders: list[_Candidate] = []
    for records in CONTOUR.periods:
        candidates = _candidates(spectrum, records, tolerance)
        best = min([*leaders, *candidates], key=lambda candidate: (candidate.excess, candidate.solves))
        leaders = [best]
        period = records * (spectrum.end - spectrum.start)
        if best.excess == 1 and best.solves < CONTOUR.band_solves * period * spectrum.frequencies[-1]:
            break  # a longer period would need more solves for the band alone
    return best


def _candidates(spectrum: Spectrum, records: float, tolerance: float) -> Iterator[_Candidate]:
    """The contours whose period is so many records: a plain one, a tapered one and a filtered one."""
    period = records * (spectrum.end - spectrum.start)
    damping = damping_for(period, tolerance, spectrum.overshoot)
    spare_share = 1 - 1 / records
    rate = spectrum.rate + CONTOUR.widening * damping / spare_share
    plain = Contour(spectrum.start, spectrum.end, period, damping, sample_count(period, rate))
    tapered = dataclasses.replace(plain, taper=taper_steepness(tolerance / spectrum.overshoot))
    values = spectrum.sample(plain)
    for contour in (plain, tapered, _filtered(plain, spectrum, tolerance)):
        sizes = contour.sizes(values) * contour.amplification
        excess = max(1.0, CONTOUR.solve_noise * sizes.sum() / (SHARES.rounding * tolerance))
        yield _Candidate(contour, values, excess, solves=int(_worth_solving(sizes, tolerance).sum()))


def _filtered(contour: Contour, spectrum: Spectrum, tolerance: float) -> Contour:
    """For signals with slowly falling spectra, whose tails the contour would otherwise amplify.

    The cutoff is the lowest for which `weight erfc((cutoff - frequency) / roll_off)` is negligible in every bin.
    """
    spare = contour.start + contour.period - contour.end
    roll_off = filter_edge(spare, tolerance / spectrum.overshoot)
    allowed_change = np.minimum(1, SHARES.filter * tolerance / np.maximum(spectrum.weights, 1e-300))
    cutoff = float(np.max(spectrum.frequencies + roll_off * erfcinv(allowed_change)))
    return dataclasses.replace(contour, cutoff=cutoff, roll_off=roll_off)
