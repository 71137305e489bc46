"""Cut the parameters of each pair into cells on which a product rule converges quickly.

Integrated round the rings, the kernel is `A log|x - y| + B`, and it is also singular where `x` meets the mirror image
of `y` in the axis. Cells shrink towards both. A logarithm along a cell's own edge is left to a rule that integrates it.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float, Int

from ..._support import join
from ...geometry.curves import bernstein, velocity_change
from ..common import exactness, take
from ..curves import Path
from ._pairs import APART, SAME, Meeting, RingPairs, meet

_LEAST_ELLIPSE = 2.5
_MOST_PHASE = 60.0  # radians across a cell
_MOST_LOGARITHMIC_PHASE = 6.0  # `A` and `B` grow exponentially with it, and cancel
_GRADED_CUT = 0.25  # of a cell, from the side that faces a singularity
_THIN = 0.1  # of a cell's width: a singularity so near to it is followed by a slanting cut
_SLIVER = 0.02  # no thinner part is cut off
_MOST_GENERATIONS = 80
_SAMPLES = np.array([1e-6, 0.5, 1.0])


class Resolution(NamedTuple):
    """What the rule of each pair must integrate."""

    wavenumber: Float[np.ndarray, " pair"]
    test_degree: Int[np.ndarray, " pair"]  # of the shape functions times the radius
    trial_degree: Int[np.ndarray, " pair"]
    highest_mode: int
    digits: float  # in nepers


class Cells(NamedTuple):
    """Trapezoids: as `u` crosses its range, the range of `v` moves from its first value to its second."""

    pair: Int[np.ndarray, " cell"]
    u: Float[np.ndarray, "cell 2"]
    v: Float[np.ndarray, "cell side 2"]

    def at(
        self, along: Float[np.ndarray, "*#cell node"], across: Float[np.ndarray, "*#cell node"]
    ) -> tuple[Float[np.ndarray, "cell node"], Float[np.ndarray, "cell node"], Float[np.ndarray, "cell node"]]:
        """`u`, `v` and the Jacobian, at some fractions of the two ranges."""
        low, high = (self.v[:, :1, end] + along * (self.v[:, 1:, end] - self.v[:, :1, end]) for end in (0, 1))
        width = self.u[:, 1:] - self.u[:, :1]
        return self.u[:, :1] + along * width, low + across * (high - low), width * (high - low)


class Rules(NamedTuple):
    """Along `u`, and along `v`."""

    degree: Int[np.ndarray, "cell 2"]  # up to which polynomials are integrated
    is_logarithmic: Bool[np.ndarray, "cell 2"]  # if so, so are their products with the logarithm at the lower end
    decay: Float[np.ndarray, " cell"]  # about the least, as in a `Meeting`


class _Survey(NamedTuple):
    roots: Complex[np.ndarray, "cell 2 line"]  # the nearest singularity on three lines along each parameter
    ellipse: Float[np.ndarray, "cell 2"]
    excess: Float[np.ndarray, "cell 2"]  # a cell is cut where this is above 1
    rules: Rules


def cut_into_cells(pairs: RingPairs, resolution: Resolution) -> tuple[Cells, Rules]:
    count = len(pairs.gap)
    cells = Cells(np.arange(count), np.tile([0.0, 1.0], (count, 1)), np.tile([0.0, 1.0], (count, 2, 1)))
    done = []
    for generation in range(_MOST_GENERATIONS + 1):
        own = take(pairs, cells.pair)
        survey = _survey(own, cells, resolution)
        is_cut = (survey.excess.max(axis=1) > 1) & (generation < _MOST_GENERATIONS)
        done.append(take((cells, survey.rules), ~is_cut))
        if not is_cut.any():
            break
        cells = _cut(*take((cells, survey, own.relation), is_cut))
    return join(done)


def _survey(pairs: RingPairs, cells: Cells, resolution: Resolution) -> _Survey:
    u, v, _ = cells.at(_SAMPLES.repeat(3), np.tile(_SAMPLES, 3))
    meeting = meet(pairs, u, v)
    is_joined, is_same = pairs.relation != APART, pairs.relation == SAME
    is_pole = is_joined & (pairs.test_radius == 0)

    # Duffy's map factors out the zeros at u = 0 and v = 0, which leave logarithms. At a pole the kernel has no scale.
    has_logarithm = np.stack([is_joined & ~is_pole, is_same], axis=1)
    direct = meeting.gap / np.where(is_joined[:, None], u, 1) / np.where(is_same[:, None], v, 1)
    mirrored = (meeting.test_radius + meeting.trial_radius + 1j * meeting.gap.imag) / np.where(is_pole[:, None], u, 1)
    ranges = np.stack([cells.u, cells.v[:, 0]], axis=1)
    is_logarithmic = has_logarithm & (ranges[..., 0] == 0)
    origin = np.where(has_logarithm & ~is_logarithmic, -ranges[..., 0] / (np.diff(ranges)[..., 0] + 1e-300), -1e6)
    of_origin = np.broadcast_to(origin[..., None, None], (*origin.shape, 3, 1))
    candidates = np.concatenate([_roots(direct), _roots(mirrored), of_origin], axis=3)
    ellipses = bernstein(candidates)
    roots = np.take_along_axis(candidates, ellipses.argmin(axis=3)[..., None], axis=3)[..., 0]
    ellipse = ellipses.min(axis=(2, 3))

    phase, degree = _demands(pairs, cells, meeting, resolution, ellipse, is_logarithmic)
    excess = np.maximum(
        _LEAST_ELLIPSE / ellipse, phase / np.where(is_logarithmic, _MOST_LOGARITHMIC_PHASE, _MOST_PHASE)
    )
    return _Survey(roots, ellipse, excess, Rules(degree, is_logarithmic, meeting.decay.min(axis=1)))


def _lines(values: np.ndarray) -> np.ndarray:
    """From (cell, sample) to (cell, parameter, line, sample on the line)."""
    lattice = values.reshape(-1, 3, 3)
    return np.stack([lattice.swapaxes(1, 2), lattice], axis=1)


def _roots(values: Complex[np.ndarray, "cell 9"]) -> Complex[np.ndarray, "cell 2 line 2"]:
    """By the secant through each half of each line, as fractions of the line."""
    lines = _lines(values)
    change = np.diff(lines)
    is_level = np.abs(change) <= 1e-6 * np.abs(lines[..., :2])
    return np.asarray(np.where(is_level, -1e6, _SAMPLES[:2] - 0.5 * lines[..., :2] / np.where(is_level, 1, change)))


def _demands(
    pairs: RingPairs,
    cells: Cells,
    meeting: Meeting,
    resolution: Resolution,
    ellipse: Float[np.ndarray, "cell 2"],
    is_logarithmic: Bool[np.ndarray, "cell 2"],
) -> tuple[Float[np.ndarray, "cell 2"], Int[np.ndarray, "cell 2"]]:
    """The phase of the kernel along each parameter, and the degree that matches the whole integrand."""
    wavenumber = resolution.wavenumber[cells.pair]
    phase = np.where(is_logarithmic, resolution.highest_mode * meeting.decay.max(axis=1, keepdims=True), 0)
    of_shapes, as_phase = np.zeros_like(phase), np.zeros_like(phase)
    for path, parameter, degrees in (
        (pairs.test, meeting.s, resolution.test_degree),
        (pairs.trial, meeting.t, resolution.trial_degree),
    ):
        share = np.ptp(_lines(parameter), axis=3).max(axis=2) * np.abs(path.extent[:, None])
        phase += share * _whole_phase(path, wavenumber)[:, None]
        of_shapes += degrees[cells.pair, None] * (share > 0)
        as_phase += 2 * degrees[cells.pair, None] * np.sqrt(share)  # on a part of an element, they look like a wave

    def matching(phase: Float[np.ndarray, "cell 2"]) -> Float[np.ndarray, "cell 2"]:
        return exactness(ellipse.ravel(), phase.ravel(), resolution.digits).reshape(phase.shape)

    degree = np.minimum(of_shapes + matching(phase), matching(phase + as_phase)) + 1  # for the Jacobian
    return phase, np.where(of_shapes > 0, np.ceil(degree), 0).astype(int)


def _whole_phase(path: Path[np.ndarray], wavenumber: Float[np.ndarray, " cell"]) -> Float[np.ndarray, " cell"]:
    change = np.minimum(velocity_change(path.polynomial), 1)
    length = path.length * np.abs(path.tangent) * (1 + change / 2)
    return np.asarray(wavenumber * length + 2 * (np.abs(path.curvature) * path.length + change))


def _cut(cells: Cells, survey: _Survey, relation: Int[np.ndarray, " cell"]) -> Cells:
    """Each cell in two, along the parameter that needs it most."""
    rows, parameter = np.arange(len(relation)), survey.excess.argmax(axis=1)
    roots = survey.roots[rows, parameter]
    nearest = roots[rows, bernstein(roots).argmin(axis=1)].real
    is_singular = survey.ellipse[rows, parameter] < _LEAST_ELLIPSE
    towards_root = np.where(
        nearest < _GRADED_CUT / 2, _GRADED_CUT, np.where(nearest > 1 - _GRADED_CUT / 2, 1 - _GRADED_CUT, 0.5)
    )
    fraction = np.where(
        is_singular, towards_root, np.where(survey.rules.is_logarithmic[rows, parameter], _GRADED_CUT, 0.5)
    )
    fractions = np.stack([fraction, fraction], axis=1)

    # Across a thin gap the singularities form a slanting line. The cell is cut where that leaves it, and then along it.
    first, middle, last = survey.roots[:, 1].T
    slope, depth = (last - first).real, np.abs(survey.roots[:, 1].imag).max(axis=1)
    is_straight = np.abs(first + last - 2 * middle) < _THIN
    slants = (relation == APART) & is_straight & (depth < _THIN) & (np.abs(slope) > 2 * depth)
    exits = (np.array([0, 1]) - first.real[:, None]) / np.where(slants, slope, 1)[:, None]
    is_exit = slants[:, None] & (np.abs(exits - 0.5) < 0.5 - _SLIVER)
    leaves = is_exit.any(axis=1)
    crosses = slants & ~leaves & (np.abs(middle.real - 0.5) < 0.5 - _SLIVER)
    parameter[leaves], fractions[leaves] = 0, exits[rows, is_exit.argmax(axis=1), None][leaves]
    parameter[crosses], fractions[crosses] = 1, np.clip(np.stack([first.real, last.real], axis=1)[crosses], 0, 1)

    along, across = (take((cells, fractions), parameter == k) for k in (0, 1))
    return join([*_cut_along(*along), *_cut_across(*across)])


def _cut_along(cells: Cells, fractions: Float[np.ndarray, "cell 2"]) -> list[Cells]:
    u = cells.u[:, 0] + fractions[:, 0] * (cells.u[:, 1] - cells.u[:, 0])
    v = cells.v[:, 0] + fractions[:, :1] * (cells.v[:, 1] - cells.v[:, 0])
    return [
        Cells(cells.pair, np.stack([cells.u[:, 0], u], axis=1), np.stack([cells.v[:, 0], v], axis=1)),
        Cells(cells.pair, np.stack([u, cells.u[:, 1]], axis=1), np.stack([v, cells.v[:, 1]], axis=1)),
    ]


def _cut_across(cells: Cells, fractions: Float[np.ndarray, "cell side"]) -> list[Cells]:
    low, high = cells.v[..., 0], cells.v[..., 1]
    v = low + fractions * (high - low)
    return [cells._replace(v=np.stack(ends, axis=2)) for ends in ((low, v), (v, high))]
